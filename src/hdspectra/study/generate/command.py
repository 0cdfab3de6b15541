"""Run any program as an estimator: write the panel, run the command, and read the law."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.result import Fit
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.commands import shell_line, variable
from hdspectra.study.design.sweeps import as_text
from hdspectra.study.generate.processes import DEFAULT_TIME_LIMIT, ending, kill_tree, overdue
from hdspectra.study.generate.user import plain_estimate

_SEEDS = 2**31  # R's set.seed takes no larger number.
_LAST_BYTES_LOGGED, _LAST_LINES_IN_CAUSE, _LONGEST_CAUSE = 100_000, 3, 300


def fit_with_command(estimator: Spec, x: Array, order: Order | str, seed: int) -> Fit:
    """Each fit has a temporary folder of its own, so it can never read another one's law."""
    if np.iscomplexobj(x):
        raise InputError("a command gets its panel as a CSV file, so the panel must be real")
    with TemporaryDirectory(prefix="hdspectra-", ignore_cleanup_errors=True) as folder:
        files = {name: Path(folder, f"{name}.csv") for name in ("panel", "law", "intervals")}
        header = ",".join(f"x{k + 1}" for k in range(x.shape[1]))
        np.savetxt(files["panel"], x, "%.17g", ",", header=header, comments="")
        ar_order, ma_order = (order, order) if isinstance(order, str) else order
        values = {name: str(path) for name, path in files.items()} | estimator["options"]
        values |= {"seed": seed % _SEEDS, "ar_order": ar_order, "ma_order": ma_order}
        _run(estimator, values, Path(folder))
        try:
            law = Law.from_frame(_read_table(files["law"]))
            limits = _read_table(files["intervals"]) if files["intervals"].exists() else None
            return plain_estimate(law, limits, estimator["command"], x)
        except FileNotFoundError:
            raise InputError("the command ended without writing {law}") from None
        except (ValueError, OSError) as error:
            reason = " ".join(str(error).replace(folder, "").split())[:_LONGEST_CAUSE]
            raise InputError(f"what the command wrote cannot be used: {reason}") from None


def _run(estimator: Spec, values: Spec, folder: Path) -> None:
    limit = estimator.get("time_limit", DEFAULT_TIME_LIMIT)
    variables = {variable(name): as_text(value) for name, value in values.items()}
    # A file and not a pipe, which a process that the command leaves behind could hold open.
    with (folder / "printed").open("w+b") as printed:
        process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", shell_line(estimator["command"], values)],
            cwd=estimator["folder"],
            env=os.environ | variables | {"TMPDIR": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
        )
        try:
            fault = ending(status) if (status := process.wait(limit)) else ""
        except subprocess.TimeoutExpired:
            fault = overdue(limit)
        finally:
            if process.poll() is None:
                kill_tree(process.pid)
                process.wait()
        printed.seek(max(printed.seek(0, os.SEEK_END) - _LAST_BYTES_LOGGED, 0))
        text = printed.read().decode(errors="replace")
    sys.stderr.write(text)
    if fault:
        # The folder's name is random, and would make a replay differ from the stored replicate.
        lines = text.replace(str(folder), "").strip().splitlines()[-_LAST_LINES_IN_CAUSE:]
        last_words = " ".join(" ".join(lines).split())[-_LONGEST_CAUSE:]
        raise ChildProcessError(f"the command {fault}" + (last_words and f": {last_words}"))


def _read_table(path: Path) -> pd.DataFrame:
    """Without the row names that R's write.csv and pandas' to_csv put into a first column."""
    table = pd.read_csv(path, dtype=str, skipinitialspace=True)
    if not isinstance(table.index, pd.RangeIndex) or table.empty:
        raise InputError(f"{path.name} needs a header, and rows with as many fields as that has")
    return table.drop(columns="Unnamed: 0", errors="ignore")
