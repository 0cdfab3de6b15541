"""The options for reading and transforming a panel, each with its help on the command line."""

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any


def option_field(
    group: str, default: object, text: str, metavar: str = "", **settings: object
) -> Any:
    """A field whose metadata are the settings of its Typer option."""
    metadata = {"rich_help_panel": group, "help": text, "metavar": metavar, **settings}
    return field(default=default, metadata=metadata)


_TRANSFORMING = "Transforming, in this order"
_transforming = partial(option_field, _TRANSFORMING)
_choosing = partial(option_field, "Choosing rows and series")
_reading = partial(option_field, "Reading, where the file is ambiguous")


@dataclass(frozen=True)
class PanelOptions:
    prices: bool = _transforming(False, "Turn prices into log returns.")
    fred_codes: bool = _transforming(False, "Apply the transformation codes in a FRED file.")
    adjust_splits: bool = _transforming(False, "Take stock splits out of the returns.")
    difference: bool = _transforming(False, "Take changes from one time to the next.")
    repair_outliers: bool = _transforming(False, "Replace isolated bad values.")
    standardize: bool = _transforming(False, "Give every series variance 1.")
    remove_factors: int = _transforming(0, "Remove N leading principal components.", "N", min=0)
    divide_volatility: bool = _transforming(False, "Divide each time by the common volatility.")

    gaps: str = _choosing(
        "keep", "keep the gaps, drop their series, trim the times, fill them, or error.", "RULE"
    )
    max_gap: int | None = _choosing(None, "Fill gaps of up to N rows (3 with fill).", "N")
    start: str | None = _choosing(None, "The first time to keep.", "TIME")
    end: str | None = _choosing(None, "The last time to keep.", "TIME")
    exclude: list[str] | None = _choosing(None, "Leave out a series; repeatable.", "NAME")
    max_memory_gb: float | None = _choosing(
        None, "Refuse a panel that needs more memory (8 by default).", "GB"
    )

    sheet: str | None = _reading(None, "The sheet, array or variable.", "NAME")
    table: str | None = _reading(None, "One of several tables: its number or title.", "N")
    time_column: str | None = _reading(None, "The column of times, or none.", "NAME")
    trial_column: str | None = _reading(None, "The column of trial labels.", "NAME")
    name_column: str | None = _reading(None, "A long table's series names.", "NAME")
    value_column: str | None = _reading(
        None, "The values in a long table or a folder's files.", "NAME"
    )
    missing: list[str] | None = _reading(None, "A mark for a gap, or none; repeatable.", "TEXT")
    encoding: str | None = _reading(None, "Such as cp1251 or shift-jis.", "NAME")
    delimiter: str | None = _reading(None, "One character, tab or space.", "MARK")
    decimal: str | None = _reading(None, "The decimal mark: . or ,", "MARK")
    date_order: str | None = _reading(None, "dmy, mdy or ymd.", "ORDER")
    time_zone: str | None = _reading(None, "Convert offsets to this, as Europe/Paris.", "ZONE")
    serial_dates: bool | None = _reading(None, "Whether times such as 45292.5 are dates.")
    sort_rows: bool | None = _reading(None, "Whether to sort times that seem to wrap round.")
    skip_rows: int = _reading(0, "Ignore the first N rows.", "N")
    header: bool | None = _reading(None, "Whether a first row of numbers is names.")
    transpose: bool = _reading(False, "The rows are series.")
    rows_are_times: bool = _reading(False, "The rows are times, though the series outnumber them.")

    @property
    def transformations(self) -> tuple[str, ...]:
        """The names of the transformations that are asked for."""
        known = (each for each in fields(self) if each.metadata["rich_help_panel"] == _TRANSFORMING)
        return tuple(each.name for each in known if getattr(self, each.name))

    @property
    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults, except for the limit on memory."""
        defaults = vars(PanelOptions(max_memory_gb=self.max_memory_gb))
        return {name: value for name, value in vars(self).items() if value != defaults[name]}

    @property
    def selection(self) -> str:
        """Which of the panels in a file is read. Each counts as an input of its own."""
        return repr((self.sheet, self.table, self.value_column))
