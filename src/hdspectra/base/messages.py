"""What the package tells a user: notes, and the spelling of options and names within them."""

import shlex
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any, Self

# Whether the reader of a message is at the command line. Only the command line sets it.
AT_COMMAND_LINE = ContextVar("at_command_line", default=False)


class Note(str):
    """A message in words, which code tells apart by its ``code`` and never by its wording.

    The text is the ``heading``, which names a problem, the ``detail`` and the ``advice``. A note
    that only says what was done has the detail alone. Scripts read codes, so a code never changes.
    """

    code: str
    detail: str
    heading: str
    advice: str

    def __new__(cls, code: str, detail: str, heading: str = "", advice: str = "") -> Self:
        text = " ".join(filter(None, [heading and f"{heading}.", detail, advice]))
        note = super().__new__(cls, text)
        vars(note).update(code=code, heading=heading, detail=detail, advice=advice)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.detail, self.heading, self.advice)


def in_python_or_flags(python: str, flags: str) -> str:
    """``flags`` for a reader at the command line, and ``python`` for any other."""
    return flags if AT_COMMAND_LINE.get() else python


def option(name: str, value: object = None) -> str:
    """An option, with its value if one is given, as the reader of a message would type it.

    Call it when the message is made, and not on import, when the reader is not yet known.
    """
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return in_python_or_flags(f"{name}={value}", f"--{'' if value else 'no-'}{flag}")
    if value is None:
        return in_python_or_flags(name, f"--{flag}")
    return in_python_or_flags(f"{name}={value!r}", f"--{flag} {shlex.quote(str(value))}")


def matrices_by_name() -> str:
    """The function or command that estimates the matrices with no law, as the reader types it."""
    return in_python_or_flags("spectral_density(x)", "hdspectra density")


def listed(names: Iterable[object], limit: int = 8) -> str:
    """Quote the first ``limit`` names for a message, and count the rest."""
    quoted = [repr(str(name)[:80]) for name in names]
    more = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + more
