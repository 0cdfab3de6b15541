"""A job's log file."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path


@contextmanager
def logged(path: str | Path) -> Iterator[None]:
    """Send standard error to a file. An exception is written there, and raised as well."""
    with Path(path).open("w", encoding="utf-8", buffering=1) as log, redirect_stderr(log):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise
