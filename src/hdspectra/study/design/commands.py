"""Turn the ``command`` of an estimator into a line for the shell.

No value is ever written into that line. A placeholder such as ``{panel}`` becomes a reference to
the variable ``HDSPECTRA_PANEL``, so spaces, quotes and dollar signs in a value stay plain text.
"""

import re
import subprocess
import warnings
from collections.abc import Collection

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec

PLACEHOLDERS = ("panel", "law", "intervals", "seed", "ar_order", "ma_order")

_TOKEN = re.compile(r"""\\[^'{]|\\'|['"]|(?<!\$)\{(\w+)\}""")
_REFERENCES = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}  # By the quote that is open.
_PROGRAM = re.compile(r"\s*([\w./+-]+)\s")


def variable(placeholder: str) -> str:
    return f"HDSPECTRA_{placeholder.upper()}"


def shell_line(command: str, names: Collection[str]) -> str:
    """Within quotes, braces around another word are the program's own.

    >>> print(shell_line("awk '{print}' {panel}", ["panel"]))
    awk '{print}' "${HDSPECTRA_PANEL}"
    """
    quote = ""

    def replacement(match: re.Match[str]) -> str:
        nonlocal quote
        token, name = match[0], match[1]
        if name in names:
            return _REFERENCES[quote] % variable(name)
        if name and not quote:
            raise InputError(f"{token} is neither an option nor among {', '.join(PLACEHOLDERS)}")
        if quote and (token == quote or (quote, token) == ("'", "\\'")):
            quote = ""  # Between single quotes, a backslash escapes nothing.
        elif not quote and token in ("'", '"'):
            quote = token
        return token

    return _TOKEN.sub(replacement, command)


def check_command(estimator: Spec) -> None:
    """Refuse a command that cannot work, and warn of an option that it seems not to use."""
    command, options = estimator["command"], estimator["options"]
    variables = [variable(name) for name in (*PLACEHOLDERS, *options)]
    for name in options:
        if not re.fullmatch(r"\w+", name, re.ASCII) or variables.count(variable(name)) > 1:
            raise InputError(f"a command's option needs a word of its own as a name, not {name!r}")
    line = shell_line(command, [*PLACEHOLDERS, *options])
    if variable("law") not in line:
        raise InputError("the command must write the file {law}, and does not name it")
    for name in options:
        if variable(name) not in line:
            warnings.warn(f"the command `{command}` does not use {{{name}}}", stacklevel=1)
    if "conda" not in estimator:
        require_program(estimator)


def require_program(estimator: Spec) -> None:
    """A missing program is the machine's fault, and must not be stored as the estimator's."""
    if program := _PROGRAM.match(estimator["command"]):
        lookup = ["bash", "-c", 'command -v -- "$0"', program[1]]
        if subprocess.run(lookup, cwd=estimator["folder"], capture_output=True).returncode:
            remedy = ", or run with --sdm conda" if "conda" in estimator else ""
            raise InputError(f"the program {program[1]} was not found; install it{remedy}")
