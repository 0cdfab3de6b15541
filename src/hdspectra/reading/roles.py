"""Classify a table's columns as times, numbers or text."""

from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.columns import (
    find_counters,
    is_even,
    is_time_name,
    may_name_a_counter,
    plain_name,
    time_columns,
    units_of,
)
from hdspectra.panel.times.index import time_index
from hdspectra.reading.cells import Kind, commonest_kind, parse_columns
from hdspectra.reading.request import Request, match_names

# The column that the header becomes when a table is transposed.
HEADER_COLUMN = "time"


@dataclass(frozen=True)
class Roles:
    """A table's columns by role.

    ``times`` has one entry per row, or is None if the table has no time column. They come from the
    ``sources``, and ``counters`` are the other columns that count. ``faults`` has an error message
    for each numeric column with a cell that is not a number. It is raised only if that column is
    used as a series, since the column may instead hold ids such as 01, 02 and US.
    """

    times: pd.Index | None
    numbers: dict[str, Array]
    texts: list[str]
    faults: dict[str, str]
    sources: tuple[str, ...] = ()
    counters: tuple[str, ...] = ()

    def values(self, name: str) -> Array:
        if name in self.faults:
            raise InputError(self.faults[name])
        return self.numbers[name]


def assign_roles(table: pd.DataFrame, request: Request) -> Roles:
    """Parse the numbers and find the time.

    If ``table.attrs["known_time"]`` names a column, all other columns of numbers are series.
    """
    # pandas would copy the attrs for every column.
    columns = {str(name): column for name, column in pd.DataFrame(table).items()}
    kinds = {name: kind_of_column(column, request) for name, column in columns.items()}
    if request.name_column is not None:
        kinds |= dict.fromkeys(match_names(request.name_column, [*kinds], "name_column"), Kind.TEXT)
    texts = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    dated = [name for name, kind in kinds.items() if kind is Kind.TIME]
    numeric = [columns[name] for name, kind in kinds.items() if kind in (Kind.NUMBER, Kind.BLANK)]
    numbers, faults = parse_columns(numeric, table.attrs, request)
    if request.time_column == "none":
        return Roles(None, numbers, texts + dated, faults)

    named = {name for name, unit in units_of(kinds).items() if may_name_a_counter(unit)}
    known, counters = table.attrs.get("known_time"), []
    if known not in kinds:
        counters = find_counters(numbers, kinds, has_dates=bool(dated), has_text=bool(texts))
    # Counters whose steps are uneven could be series of counts.
    uneven = [name for name in counters if not is_even(numbers[name])]
    if request.time_column is not None:
        sources = match_names(request.time_column, list(kinds), "time_column")
        counters = [name for name in counters if name not in uneven]
    elif known in kinds:
        sources = [known]
    else:
        _check_one_calendar(table, kinds)
        sources = time_columns(table, dated, counters, texts)
    times = None
    if sources:
        times = time_index(table[sources], numbers, dated, request.date_order, request.note)
        times = times.rename(sources[0])
        from_header = table.attrs.get("turned") and sources == [HEADER_COLUMN]
        origin = "the header" if from_header else f"column {listed(sources)}"
        kept = "" if times.dtype.kind in "iufM" else ", which holds no known dates"
        request.note(f"Took the time from {origin}{kept}.")
        in_order = times.is_monotonic_increasing or times.is_monotonic_decreasing
        if sources[0] in uneven and not (request.time_column or (sources[0] in named and in_order)):
            advice = f"If it is a series, pass {option('time_column', 'none')}."
            request.left_out("the column that was taken for the time", sources, advice)
    doubtful = [k for k in counters if k not in sources and (k in uneven or k not in named)]
    if unused := [name for name in dated + counters if name not in sources + doubtful]:
        request.note(f"Left out columns of dates or row numbers: {listed(unused)}.")
    time = ",".join(sources) if sources and set(doubtful) <= set(uneven) else "none"
    advice = f"To keep them, pass {option('time_column', time)}."
    request.left_out("columns that seem to count", doubtful, advice)
    for name in sources + counters:
        numbers.pop(name, None)
    texts, counters = ([name for name in each if name not in sources] for each in (texts, counters))
    return Roles(times, numbers, texts, faults, tuple(sources), tuple(counters))


def _check_one_calendar(table: pd.DataFrame, kinds: dict[str, Kind]) -> None:
    """Where each series has its own date column, require all of them to agree."""
    names = list(kinds)
    own = [a for a, b in pairwise(names) if (kinds[a], kinds[b]) == (Kind.TIME, Kind.NUMBER)]
    for name in own[1:]:
        differing = table[name] != table[own[0]]
        if differing.any():
            raise InputError(
                f"the series have dates of their own, and {own[0]!r} and {name!r} differ in row "
                f"{differing.idxmax()}; line them up, or save a file per series and pass the folder"
            )


def kind_of_column(column: pd.Series, request: Request) -> Kind:
    if column.dtype.kind in "iufc":
        return Kind.NUMBER
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return Kind.TIME
    if column.dtype.kind in "bm":
        return Kind.TEXT
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    cells = column.cat.categories if is_coded else column
    kind = commonest_kind(cells.to_numpy(dtype=object), request.missing)
    if kind is Kind.TIME and dates.lacks_years(column):
        return Kind.TEXT
    if kind is Kind.NUMBER and (is_time_name(column.name) or plain_name(column.name) == "month"):
        # 01.2024 would pass for a number, and sort by month.
        return Kind.TIME if column.astype(str).str.fullmatch(r"\d\d\.\d{4}").all() else kind
    return kind
