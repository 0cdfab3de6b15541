"""The reader's options, and the notes that it collects for the user."""

import codecs
import importlib
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import IO

from hdspectra.base.memory import refuse_over_limit
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError, check_count

# The copies of a number that exist at once while a panel is assembled and its gaps are treated.
_BYTES_PER_NUMBER = 32
_CHOICES = {
    "gaps": ("drop", "trim", "fill", "keep", "error"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "decimal": (None, ".", ","),
    "header": (None, True, False),
}


@dataclass(frozen=True)
class Request:
    """The options of ``read_panel``, and its notes so far, each with whether it is a warning."""

    prices: bool
    gaps: str
    max_gap: int | None
    start: object
    end: object
    sheet: str | None
    table: int | str | None
    time_column: str | None
    trial_column: str | None
    name_column: str | None
    value_column: str | None
    exclude: Sequence[str]
    missing: Sequence[str | float]
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    skip_rows: int
    header: bool | None
    transpose: bool
    max_memory_gb: float | None
    notes: dict[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                allowed = listed(choice for choice in choices if choice is not None)
                raise InputError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        check_count("skip_rows", self.skip_rows, smallest=0)
        check_count("max_gap", self.max_gap or 0, smallest=0)
        try:
            codecs.decode(b"", self.encoding or "utf-8")
        except LookupError as error:
            raise InputError(f"encoding {self.encoding!r} is not known") from error

    def note(self, text: str, *, warn: bool = False) -> None:
        """Record a note once. With ``warn``, the user also gets it as a ``DataWarning``."""
        self.notes.setdefault(text, warn)

    def warn(self, text: str) -> None:
        self.note(text, warn=True)

    def left_out(self, what: str, names: Iterable[object], advice: str = "") -> None:
        """Warn that these, which could be series, were not read, unless the user excluded them."""
        if unasked := [name for name in names if name not in self.exclude]:
            self.warn(f"Left out {what}: {listed(unasked, 30)}. {advice}".strip())

    def check_bytes(self, count: float) -> None:
        """Refuse to go on if reading would take this many bytes, and that is over the limit."""
        refuse_over_limit(count / 1e9, "reading it needs at least", self.max_memory_gb)

    def check_cells(self, count: float) -> None:
        """Refuse to go on if a table of this many numbers is over the memory limit."""
        self.check_bytes(_BYTES_PER_NUMBER * count)

    def check_file(self, stream: IO[bytes], copies: float) -> None:
        """Refuse to go on if so many copies of the file are over the limit, and else rewind it."""
        self.check_bytes(copies * stream.seek(0, io.SEEK_END))
        stream.seek(0)


def match_names(wanted: object, names: Sequence[str], option_name: str) -> list[str]:
    """As :func:`match_name`, for an option that may also list several names, with commas."""
    parts = [wanted] if str(wanted) in names else str(wanted).split(",")
    return list(dict.fromkeys(match_name(part, names, option_name) for part in parts))


def match_name(wanted: object, names: Sequence[str], option_name: str) -> str:
    """Find the name that an option asks for: the exact one, or else one in another case."""
    if str(wanted) in names:
        return str(wanted)
    alike = [name for name in names if name.casefold() == str(wanted).strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"{option(option_name)} is {wanted!r}, but there is only {listed(names)}")
    return alike[0]


def import_extra(module: str, extra: str, file_kind: str) -> ModuleType:
    """Import ``module``, or name the optional extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"reading {file_kind} files needs the package {module}; "
            f"install it with: pip install 'hdspectra[{extra}]'"
        ) from error
