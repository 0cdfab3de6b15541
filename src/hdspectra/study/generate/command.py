"""Run any program as an estimator: write the panel, run the command, and read the law.

No value is ever written into the shell's line. A placeholder such as ``{panel}`` becomes a
reference to the variable ``HDSPECTRA_PANEL``, so spaces, quotes and dollar signs stay plain text.
"""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.result import Fit
from hdspectra.process.arma import Order
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law
from hdspectra.study.design.cell import DEFAULT_TIME_LIMIT, Spec, as_text
from hdspectra.study.design.files import QUOTED, WORD, files_named, reading_only, scripts_named
from hdspectra.study.design.functions import declared_files
from hdspectra.study.generate import isolation
from hdspectra.study.generate.user import plain_estimate

_PLACEHOLDERS = ("panel", "law", "intervals", "seed", "ar_order", "ma_order")
_TOKEN = re.compile(r"""\\[^'{]|\\'|['"]|(?<!\$)\{(\w+)\}""")
# How the shell must refer to a variable: outside quotes, in double quotes and in single quotes.
_REFERENCES = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}
_PROGRAM = re.compile(r"\s*([\w./+-]+)\s")
_REDIRECTED = re.compile(r""">\s*["']?([\w./~+-]+)""")
# The (field separator, decimal mark) pairs that are tried in reading a command's output: those of
# R's write.csv, write.csv2 and write.table.
_DIALECTS = ((",", "."), (";", ","), (r"\s+", "."))
_SEED_LIMIT = 2**31  # R's set.seed takes no larger number.
_NOT_FOUND_STATUS = 127
_MAX_BYTES_LOGGED = 100_000
_MAX_LINES_IN_CAUSE = 3
_MAX_CAUSE_LENGTH = 300


def fit_with_command(estimator: Spec, x: Array, order: Order | BaseFamily | str, seed: int) -> Fit:
    """Fit the panel in a temporary folder of its own, where no other fit's law can be found."""
    if np.iscomplexobj(x):
        raise InputError("a command gets its panel as a CSV file, so the panel must be real")
    with TemporaryDirectory(prefix="hdspectra-", ignore_cleanup_errors=True) as folder:
        files = {name: Path(folder, f"{name}.csv") for name in ("panel", "law", "intervals")}
        header = ",".join(f"x{k + 1}" for k in range(x.shape[1]))
        np.savetxt(files["panel"], x, "%.17g", ",", header=header, comments="")
        ar_order, ma_order = order if isinstance(order, tuple) else ("auto", "auto")
        values = {name: str(path) for name, path in files.items()} | estimator["options"]
        values |= {"seed": seed % _SEED_LIMIT, "ar_order": ar_order, "ma_order": ma_order}
        with reading_only(declared_files(estimator), f"`{estimator['command']}`") as read:
            _run(estimator, values, Path(folder))
            read |= _named_inputs(estimator)
        try:
            table = _read_table(files["law"], "variance")
            family = order if isinstance(order, BaseFamily) else None
            has_dynamics = bool(set(table) - {"variance", "weight"})
            law = Law.from_frame(table, family if has_dynamics else None)
            has_intervals = files["intervals"].exists()
            limits = _read_table(files["intervals"], "lower") if has_intervals else None
            return plain_estimate(law, limits, estimator["command"], x)
        except FileNotFoundError:
            raise InputError("the command ended without writing {law}") from None
        except (ValueError, IsADirectoryError) as error:
            reason = " ".join(str(error).replace(folder, "").split())[:_MAX_CAUSE_LENGTH]
            raise InputError(f"what the command wrote cannot be used: {reason}") from None


def check_command(estimator: Spec) -> None:
    """Refuse a command that cannot work, and warn of an option that it seems not to use."""
    command, options = estimator["command"], estimator["options"]
    variables = [_variable(name) for name in (*_PLACEHOLDERS, *options)]
    for name in options:
        if not re.fullmatch(r"\w+", name, re.ASCII) or variables.count(_variable(name)) > 1:
            raise InputError(f"a command's option needs a word of its own as a name, not {name!r}")
    line = shell_line(command, [*_PLACEHOLDERS, *options])
    if _variable("law") not in line:
        raise InputError("the command must write the file {law}, and does not name it")
    for name in options:
        if _variable(name) not in line:
            warnings.warn(f"the command `{command}` does not use {{{name}}}", stacklevel=1)
    if "conda" not in estimator:
        require_program(estimator)


def require_program(estimator: Spec) -> None:
    """Refuse a missing program at once, so that it is not stored as a failure of the estimator."""
    if program := _PROGRAM.match(estimator["command"]):
        lookup = ["bash", "-c", 'command -v -- "$0"', program[1]]
        if subprocess.run(lookup, cwd=estimator["folder"], capture_output=True).returncode:
            remedy = ", or run with --sdm conda" if "conda" in estimator else ""
            raise InputError(f"the program {program[1]} was not found; install it{remedy}")


def shell_line(command: str, names: Collection[str]) -> str:
    """The command with a variable for each of the placeholders ``names``.

    Braces around any other word are an error, except within quotes, where they are the program's.

    >>> print(shell_line("awk '{print}' {panel}", ["panel"]))
    awk '{print}' "${HDSPECTRA_PANEL}"
    """
    quote = ""

    def replacement(match: re.Match[str]) -> str:
        nonlocal quote
        token, name = match[0], match[1]
        if name in names:
            return _REFERENCES[quote] % _variable(name)
        if name and not quote:
            raise InputError(f"{token} is neither an option nor among {', '.join(_PLACEHOLDERS)}")
        if quote and (token == quote or (quote, token) == ("'", "\\'")):
            quote = ""  # Between single quotes, a backslash escapes nothing.
        elif not quote and token in ("'", '"'):
            quote = token
        return token

    return _TOKEN.sub(replacement, command)


def _variable(placeholder: str) -> str:
    return f"HDSPECTRA_{placeholder.upper()}"


def _run(estimator: Spec, values: Spec, folder: Path) -> None:
    limit, mark = estimator.get("time_limit", DEFAULT_TIME_LIMIT), isolation.new_mark()
    variables = {_variable(name): as_text(value) for name, value in values.items()}
    # The output goes to a file. A pipe could be held open by a process that the command leaves.
    with (folder / "printed").open("w+b") as printed:
        process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", shell_line(estimator["command"], values)],
            cwd=estimator["folder"],
            env=os.environ | variables | {"TMPDIR": str(folder), isolation.MARK_VARIABLE: mark},
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
        )
        try:
            status = process.wait(limit)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            isolation.end_processes(process.pid, mark)
            process.wait()
        printed.seek(max(printed.seek(0, os.SEEK_END) - _MAX_BYTES_LOGGED, 0))
        text = printed.read().decode(errors="replace")
    sys.stderr.write(text)
    # Even a command that succeeds may have written only part of its law to a full disk.
    isolation.check_machine(printed=text)
    if status == _NOT_FOUND_STATUS:
        raise isolation.MachineError(f"a program of the command was not found: {text}")
    if status != 0:
        if status is None:
            fault = isolation.overdue("the command", limit)
        else:
            fault = isolation.ending("the command", status)
        # The temporary folder's name is random, so it is removed from the error message. Otherwise
        # a rerun of this replicate would give another message than the stored one.
        lines = text.replace(str(folder), "").strip().splitlines()[-_MAX_LINES_IN_CAUSE:]
        last_words = " ".join(" ".join(lines).split())[-_MAX_CAUSE_LENGTH:]
        raise ChildProcessError(f"{fault}: {last_words}" if last_words else fault)


def _named_inputs(estimator: Spec) -> set[Path]:
    """The files that the command, its options or its scripts name, and so presumably read."""
    command, folders = estimator["command"], [Path(estimator["folder"])]
    names = {*WORD.findall(command), *QUOTED.findall(command)} - {*_REDIRECTED.findall(command)}
    names.update(map(as_text, estimator["options"].values()))
    for script in scripts_named([command], folders):
        names.update(QUOTED.findall(script.read_text(errors="replace")))
    return files_named(names, folders)


def _read_table(path: Path, numbers: str) -> pd.DataFrame:
    """The table in the dialect that gives it the column ``numbers``, without any row names."""
    for separator, decimal in _DIALECTS:
        with suppress(ValueError):
            dialect: Spec = {"sep": separator, "dtype": str, "skipinitialspace": True}
            table = pd.read_csv(path, **dialect).drop(columns="Unnamed: 0", errors="ignore")
            # If the header has a single name, pandas reads the line "1,5" as the value 5 in a row
            # labelled 1. That line is really 1.5 with a decimal comma, as R's write.csv2 writes it,
            # so the next dialect is tried.
            if separator == "," and not isinstance(table.index, pd.RangeIndex):
                continue
            table = table.replace(re.escape(decimal), ".", regex=True)
            if numbers in table and len(table[numbers].astype(float)):
                return table
    raise InputError(f"{path.name} needs a header with the column {numbers}, and numbers under it")
