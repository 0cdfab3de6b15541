"""Run one job of the workflow: ``python -m hdspectra.study.run.job FILES LOG``.

Standard input holds, as JSON, the ``function`` to call and its ``arguments``. FILES holds, also as
JSON, the further arguments that name the job's input and output files.
"""

import gc
import json
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from pkgutil import resolve_name


@contextmanager
def logged(path: str | Path) -> Iterator[None]:
    """Send standard error to a file. An exception is written there, and raised as well."""
    with Path(path).open("w", encoding="utf-8", buffering=1) as log, redirect_stderr(log):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise


def main(files: str, log: str) -> None:
    gc.set_threshold(50_000)  # Loading SciPy and pandas would start many futile collections.
    call = json.load(sys.stdin)
    with logged(log):
        resolve_name(call["function"])(**call["arguments"], **json.loads(files))


if __name__ == "__main__":
    main(*sys.argv[1:])
