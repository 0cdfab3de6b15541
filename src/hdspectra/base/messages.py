"""How messages spell options and lists of names."""

import re
import shlex
from collections.abc import Iterable
from contextvars import ContextVar

# Whether the reader of a message is at the command line. Only the command line sets it.
AT_COMMAND_LINE = ContextVar("at_command_line", default=False)


def in_python_or_flags(python: str, flags: str) -> str:
    """The wording that suits the reader."""
    return flags if AT_COMMAND_LINE.get() else python


def option(name: str, value: object = None) -> str:
    """An option as Python and the command line spell it, for a message."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    if value is None:
        return f"{name} (--{flag})"
    return f"{name}={value!r} (--{flag} {shlex.quote(str(value))})"


def flags_only(text: str) -> str:
    """The library spells an option for Python and for the command line; keep the second."""
    return re.sub(r"\b[a-z_]+(?:='[^']*'|=\S+)? \((--[^()]+)\)", r"\1", text)


def listed(names: Iterable[object], limit: int = 8) -> str:
    """Quote the first ``limit`` names for a message, and count the rest."""
    quoted = [repr(str(name)[:80]) for name in names]
    more = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + more
