"""The reader's options, the notes that it collects, and the questions that it asks."""

import importlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from zoneinfo import available_timezones

import pandas as pd

from hdspectra.base import limits
from hdspectra.base.memory import refuse_over_limit
from hdspectra.base.messages import in_python_or_flags, listed, option
from hdspectra.errors import InputError, check_count

# Estimates of the reader's peak memory, in bytes for each cell and for each column of a table of
# text. `check_size` uses them to refuse a table that would exceed the memory limit.
_BYTES_PER_CELL = 100
_BYTES_PER_COLUMN = 6000
_CHOICES = {
    "gaps": ("keep", "drop", "trim", "fill", "error"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "decimal": (None, ".", ","),
    "header": (None, True, False),
    "serial_dates": (None, True, False),
    "sort_rows": (None, True, False),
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
    time_zone: str | None
    serial_dates: bool | None
    sort_rows: bool | None
    skip_rows: int
    header: bool | None
    transpose: bool
    notes: dict[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                allowed = listed(choice for choice in choices if choice is not None)
                raise InputError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        check_count("skip_rows", self.skip_rows, smallest=0)
        check_count("max_gap", self.max_gap or 0, smallest=0)
        if self.time_zone is not None and str(self.time_zone) not in available_timezones():
            name = option("time_zone")
            raise InputError(f"{name} must be a name such as Europe/Paris, not {self.time_zone!r}")

    @property
    def gap_codes(self) -> list[float]:
        """The numbers among the marks for a gap."""
        marks = pd.Series([str(mark).replace(",", ".") for mark in self.missing], dtype=object)
        return pd.to_numeric(marks, errors="coerce").dropna().tolist()

    @property
    def all_values_are_data(self) -> bool:
        """Whether the user has said that no further value marks a gap."""
        return "none" in self.missing

    def advice_on_gaps(self, marks: Sequence[object]) -> str:
        """The options that say that these are gaps too, and that they are not."""

        def spelled(more: Sequence[object]) -> str:
            together = [*self.missing, *more]
            flags = " ".join(option("missing", mark) for mark in together)
            return in_python_or_flags(f"missing={together}", flags) if together[1:] else flags

        return f"if that marks a gap, pass {spelled(marks)}; if it is data, {spelled(['none'])}"

    def note(self, text: str, *, warn: bool = False) -> None:
        """Record a note once. With ``warn``, the user also gets it as a ``DataWarning``."""
        self.notes.setdefault(text, warn)

    def warn(self, text: str) -> None:
        self.note(text, warn=True)

    def left_out(self, what: str, names: Iterable[object], advice: str = "") -> None:
        """Warn that these, which could be series, were not read, unless the user excluded them."""
        if unasked := [name for name in names if name not in self.exclude]:
            self.warn(f"Left out {what}: {listed(unasked, 30)}. {advice}".strip())

    def check_bytes(self, count: int, subject: str = "it") -> None:
        """Refuse to load ``count`` bytes, if they are over a limit."""
        limits.BYTES.check(count, subject)
        refuse_over_limit(count / 1e9, "reading it needs at least")

    def check_size(self, rows: int, columns: int) -> None:
        """Refuse to make a table of this shape, if it is over a limit."""
        limits.CELLS.check(rows * columns, "it")
        limits.COLUMNS.check(columns, "it", "store the times as rows and the series as columns")
        needed_gb = (rows * _BYTES_PER_CELL + _BYTES_PER_COLUMN) * columns / 1e9
        refuse_over_limit(needed_gb, "reading it needs about")


def only_one(names: Sequence[str], what: str, option_name: str) -> str:
    """The only name, or an error that asks for one. ``what`` is their kind, such as "sheets"."""
    if len(names) > 1:
        remedy = f"choose one, as with {option(option_name, names[0])}"
        raise InputError(f"it holds the {what} {listed(names)}", remedy=remedy)
    return names[0]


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
            f"install it in a clone of hdspectra with: pip install '.[{extra}]'"
        ) from error
