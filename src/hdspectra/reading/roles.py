"""Sort a table's columns into the time, the numbers and the text."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading import dates
from hdspectra.reading.cells import (
    Kind,
    column_kind,
    is_monotone,
    is_time_name,
    is_whole,
    plain_name,
)
from hdspectra.reading.numbers import decimal_mark, to_numbers
from hdspectra.reading.request import Request, chosen, listed, option

_CALENDAR = ("year", "quarter", "month", "day", "hour", "minute", "second")
# Such names can also be tickers or channels, so the values must agree before they count.
_MAYBE_TIME = {*_CALENDAR, "t", "week", "period", "step", "tick", "sample", "frame", "epoch"}
_MAYBE_TIME |= {"weekday", "dow", "doy", "jahr", "tag", "seconds", "ts", "dt", "ds"}
_ROW_NUMBER = re.compile(r"unnamed \d+|level 0|(row|obs)( ?(no|id|number|names?|s))?|i[dn]?(de)?x|")
_ROWS_THAT_SHOW_A_TREND = 10


@dataclass(frozen=True)
class Roles:
    """``times`` has one entry per row, or is None where only the rows' order tells the time."""

    times: pd.Index | None
    numbers: dict[str, Array]
    texts: list[str]


def assign_roles(table: pd.DataFrame, request: Request) -> Roles:
    kinds = {str(name): _kind(column, request) for name, column in table.items()}
    if request.name_column is not None:
        kinds[chosen(request.name_column, list(kinds), "name_column")] = Kind.TEXT
    numeric = [name for name, kind in kinds.items() if kind in (Kind.NUMBER, Kind.BLANK)]
    texts = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    dated = [name for name, kind in kinds.items() if kind is Kind.TIME]
    decimal = decimal_mark(table[numeric], request)
    numbers = {name: to_numbers(table[name], decimal, request) for name in numeric}

    if request.time_column == "none":
        return Roles(None, numbers, texts + dated)
    counters = _counters(numbers, has_dates=bool(dated), has_text=bool(texts))
    if request.time_column is not None:
        sources = [chosen(request.time_column, list(kinds), "time_column")]
    else:
        sources = _time_sources(table, dated, counters, texts)
    times = _times(table[sources], numbers, kinds, request).rename(sources[0]) if sources else None

    unused = [name for name in dated + counters if name not in sources]
    if sources:
        request.note(f"Took the time from column {listed(sources)}.")
    if unused:
        request.note(f"Left out columns of dates or row numbers: {listed(unused)}.")
    return Roles(
        times,
        {name: values for name, values in numbers.items() if name not in sources + counters},
        [name for name in texts if name not in sources],
    )


def _kind(column: pd.Series, request: Request) -> Kind:
    if column.dtype.kind in "biufc":
        return Kind.NUMBER
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return Kind.TIME
    if column.dtype.kind == "m":
        return Kind.TEXT
    kind = column_kind(column.to_numpy(dtype=object), request.missing)
    if kind is Kind.NUMBER and (is_time_name(column.name) or plain_name(column.name) == "month"):
        # 01.2024 would pass for a number, and sort by month.
        return Kind.TIME if column.astype(str).str.fullmatch(r"\d\d\.\d{4}").all() else kind
    return kind


def _counters(numbers: dict[str, Array], *, has_dates: bool, has_text: bool) -> list[str]:
    """The numeric columns that count rows or tell the time."""
    real = {
        name: values
        for name, values in numbers.items()
        if values.dtype.kind == "f" and not np.isinf(values).any()
    }
    found, may_be_long = [], has_text and not has_dates
    for name, column in real.items():
        values, plain = column[~np.isnan(column)], plain_name(name)
        if len(values) < max(2, len(column) / 2):
            continue
        in_order = bool(np.all(np.diff(values) >= 0)) or is_monotone(values)
        if (
            (is_time_name(name) and (in_order or is_whole(values) or not has_dates))
            or (_ROW_NUMBER.fullmatch(plain) and (in_order or is_whole(values)))
            or (plain in _MAYBE_TIME and in_order)
            or (plain in _MAYBE_TIME and _is_cycle(values))
            or (may_be_long and _is_repeated_evenly(values))
            or _is_progression(values)
        ):
            found.append(name)
    others = [name for name in real if name not in found]
    if others and not has_dates and len(real[others[0]]) >= _ROWS_THAT_SHOW_A_TREND:
        trending = [name for name in others if is_monotone(real[name])]
        if len(trending) == 1 and trending[0] in (others[0], others[-1]):
            found.append(trending[0])
    return found


def _is_cycle(values: Array) -> bool:
    """Whether whole numbers run through a range again and again, in order or shuffled."""
    steps = np.sign(np.diff(values))
    one_way = abs(steps.sum()) >= 0.45 * np.count_nonzero(steps) > 0
    return is_whole(values) and (bool(one_way) or _is_repeated_evenly(values))


def _is_repeated_evenly(values: Array) -> bool:
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) >= _ROWS_THAT_SHOW_A_TREND and counts.min() >= max(2, 0.7 * counts.max())


def _is_progression(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 3 and bool(steps[0]) and np.allclose(steps, steps[0], rtol=1e-4, atol=0)


def _time_sources(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """The column that tells the time, or the columns that do so together."""
    if dated:
        clocks = [name for name in dated if re.match(r"\d\d?:", str(table[name].iloc[0]))]
        days = [name for name in dated if name not in clocks]
        days.sort(key=lambda name: -table[name].nunique())
        hours = [name for name in counters if plain_name(name) == "hour"]
        repeats = bool(days) and table[days[0]].duplicated().any()
        return days[:1] + (clocks or hours)[: int(repeats or not days)]
    parts = [name for name in counters if plain_name(name) in _CALENDAR]
    if len(parts) > 1 and not any(map(is_time_name, counters)):
        return sorted(parts, key=lambda name: _CALENDAR.index(plain_name(name)))
    timed = [name for name in counters if not _ROW_NUMBER.fullmatch(plain_name(name))]
    timed.sort(key=lambda name: (not is_time_name(name), plain_name(name) not in _MAYBE_TIME))
    labelled = [name for name in texts if is_time_name(name)]
    ordered = [
        name for name in counters if is_monotone(pd.to_numeric(table[name], errors="coerce"))
    ]
    if timed and plain_name(timed[0]) in _CALENDAR and table[timed[0]].duplicated().any():
        # The rest of the date may be spelled out, as in 2024, Jan.
        spelled = [name for name in texts if plain_name(name) in _CALENDAR]
        return timed[:1] + spelled
    return (timed or labelled or ordered)[:1]


def _times(
    sources: pd.DataFrame, numbers: dict[str, Array], kinds: dict[str, Kind], request: Request
) -> pd.Index:
    parts = [_part(column, numbers, kinds[str(name)], request) for name, column in sources.items()]
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], pd.DatetimeIndex):
        if isinstance(parts[1], pd.DatetimeIndex):
            return parts[0] + (parts[1] - pd.Timestamp(0))
        return parts[0] + pd.to_timedelta(parts[1], unit="h")
    fields = dict(zip(map(plain_name, sources.columns), parts, strict=True))
    if Kind.TEXT in map(kinds.get, sources.columns) or "year" not in fields:
        return pd.Index([" ".join(map(str, row)) for row in zip(*parts, strict=True)])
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
        request.note(f"Column {column.name!r} holds no known dates, so the rows keep their order.")
        return pd.Index(column.astype(str))
    values = numbers[str(column.name)].real
    if not np.isfinite(values).all():
        raise InputError(
            f"row {column.index[np.isfinite(values).argmin()]}, column {column.name!r}: the time "
            f"is missing; correct it, or see {option('time_column')}"
        )
    named_date = is_time_name(column.name) and "time" not in plain_name(column.name).split()
    return dates.numbers_as_dates(values, named_date=named_date)
