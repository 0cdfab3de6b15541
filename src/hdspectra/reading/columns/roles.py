"""Classify a table's columns as times, numbers or text."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.columns.counters import (
    CALENDAR,
    MAYBE_TIME,
    ROW_NUMBER,
    find_counters,
    unit_of,
)
from hdspectra.reading.parsing import dates
from hdspectra.reading.parsing.cells import (
    Kind,
    column_kind,
    is_monotone,
    is_time_name,
    kind_of,
    plain_name,
)
from hdspectra.reading.parsing.numbers import decimal_mark, to_numbers
from hdspectra.reading.request import Request, listed, match_name, option

_SERIES_NAMES = {"ticker", "symbol", "name", "id", "code", "series", "cusip", "variable"}


@dataclass(frozen=True)
class Roles:
    """``times`` has one entry per row, or is None where only the rows' order tells the time."""

    times: pd.Index | None
    numbers: dict[str, Array]
    texts: list[str]


def assign_roles(table: pd.DataFrame, request: Request) -> Roles:
    kinds = {str(name): _kind(column, request) for name, column in table.items()}
    if request.name_column is not None:
        kinds[match_name(request.name_column, list(kinds), "name_column")] = Kind.TEXT
    numeric = [name for name, kind in kinds.items() if kind in (Kind.NUMBER, Kind.BLANK)]
    texts = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    dated = [name for name, kind in kinds.items() if kind is Kind.TIME]
    decimal = decimal_mark(table[numeric], request)
    numbers = {name: to_numbers(table[name], decimal, request) for name in numeric}

    if request.time_column == "none":
        return Roles(None, numbers, texts + dated)
    counters = find_counters(numbers, has_dates=bool(dated), has_text=bool(texts))
    if request.time_column is not None:
        sources = [match_name(request.time_column, list(kinds), "time_column")]
    else:
        _check_one_calendar(table, kinds)
        sources = _time_sources(table, dated, counters, texts)
    times = _times(table[sources], numbers, kinds, request).rename(sources[0]) if sources else None

    unused = [name for name in dated + counters if name not in sources]
    if times is not None:
        kept = "" if times.dtype.kind in "iufM" else ", which holds no known dates: the order stays"
        request.note(f"Took the time from column {listed(sources)}{kept}.")
    if unused:
        request.note(f"Left out columns of dates or row numbers: {listed(unused)}.")
    return Roles(
        times,
        {name: values for name, values in numbers.items() if name not in sources + counters},
        [name for name in texts if name not in sources],
    )


def _check_one_calendar(table: pd.DataFrame, kinds: dict[str, Kind]) -> None:
    """Where each series has its own date column, require all of them to agree."""
    names = list(kinds)
    own = [a for a, b in pairwise(names) if (kinds[a], kinds[b]) == (Kind.TIME, Kind.NUMBER)]
    for name in own[1:]:
        differing = table[name] != table[own[0]]
        if differing.any():
            raise InputError(
                f"the series have dates of their own, and {own[0]!r} and {name!r} differ in row "
                f"{differing.idxmax()}; line them up, or name the one for all with "
                f"{option('time_column')}"
            )


def _kind(column: pd.Series, request: Request) -> Kind:
    if column.dtype.kind in "iufc":
        return Kind.NUMBER
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return Kind.TIME
    if column.dtype.kind in "bm":
        return Kind.TEXT
    kind = column_kind(column.to_numpy(dtype=object), request.missing)
    if kind is Kind.TIME and dates.lacks_years(column):
        return Kind.TEXT
    if kind is Kind.NUMBER and plain_name(column.name) in _SERIES_NAMES:
        return Kind.TEXT if Kind.TEXT in map(kind_of, column.unique()) else kind
    if kind is Kind.NUMBER and (is_time_name(column.name) or plain_name(column.name) == "month"):
        # 01.2024 would pass for a number, and sort by month.
        return Kind.TIME if column.astype(str).str.fullmatch(r"\d\d\.\d{4}").all() else kind
    return kind


def _time_sources(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """The column that tells the time, or the columns that do so together."""
    if dated:
        clocks = [name for name in dated if re.match(r"\d\d?:", str(table[name].iloc[0]))]
        days = [name for name in dated if name not in clocks]
        days.sort(key=lambda name: -table[name].nunique())
        hours = [name for name in counters if unit_of(name) == "hour"]
        repeats = bool(days) and table[days[0]].duplicated().any()
        return days[:1] + (clocks or hours)[: int(repeats or not days)]
    parts = [name for name in counters if unit_of(name) in CALENDAR]
    if len(parts) > 1 and not any(map(is_time_name, counters)):
        return sorted(parts, key=lambda name: CALENDAR.index(unit_of(name)))
    timed = [name for name in counters if not ROW_NUMBER.fullmatch(unit_of(name))]
    timed.sort(key=lambda name: (not is_time_name(name), unit_of(name) not in MAYBE_TIME))
    labelled = [name for name in texts if is_time_name(name)]
    ordered = [
        name for name in counters if is_monotone(pd.to_numeric(table[name], errors="coerce"))
    ]
    if timed and unit_of(timed[0]) in CALENDAR and table[timed[0]].duplicated().any():
        # The rest of the date may be spelled out, as in 2024, Jan.
        spelled = [name for name in texts if unit_of(name) in CALENDAR]
        return timed[:1] + spelled
    return (timed or labelled or ordered)[:1]


def _times(
    sources: pd.DataFrame, numbers: dict[str, Array], kinds: dict[str, Kind], request: Request
) -> pd.Index:
    parts = [_part(column, numbers, kinds[str(name)], request) for name, column in sources.items()]
    if len(parts) == 1:
        return dates.past_midnight(parts[0])
    if isinstance(parts[0], pd.DatetimeIndex):
        if isinstance(parts[1], pd.DatetimeIndex):
            return parts[0] + (parts[1] - pd.Timestamp(0))
        return parts[0] + pd.to_timedelta(parts[1], unit="h")
    fields = dict(zip(map(unit_of, sources.columns), parts, strict=True))
    if Kind.TEXT in map(kinds.get, sources.columns) or "year" not in fields:
        joined = [" ".join(map(str, row)) for row in zip(*parts, strict=True)]
        spelled = pd.Series(joined, sources.index)
        return (
            dates.to_times(spelled, request)
            if dates.is_time(joined[0]) and "year" in fields
            else pd.Index(joined)
        )
    first_month = 3 * fields.pop("quarter", 1) - 2
    times = pd.to_datetime(
        pd.DataFrame({"month": first_month, "day": 1, **fields}), errors="coerce"
    )
    if times.isna().any():
        row = sources.index[times.isna().argmax()]
        raise InputError(f"row {row}: {listed(sources.columns)} make no date")
    return pd.DatetimeIndex(times)


def _part(column: pd.Series, numbers: dict[str, Array], kind: Kind, request: Request) -> pd.Index:
    if kind is Kind.TIME:
        return dates.to_times(column, request)
    if kind is Kind.TEXT:
        return pd.Index(column.astype(str))
    values = numbers[str(column.name)].real
    if not np.isfinite(values).all():
        raise InputError(
            f"row {column.index[np.isfinite(values).argmin()]}, column {column.name!r}: the time "
            f"is missing; correct it, or see {option('time_column')}"
        )
    named_date = is_time_name(column.name) and "time" not in unit_of(column.name).split()
    return dates.numbers_as_dates(values, named_date=named_date)
