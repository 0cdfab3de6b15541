"""Choose a table's time column, and turn it into an index."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.counters import (
    CALENDAR,
    MAYBE_TIME,
    PARTS_OF_YEAR,
    ROW_NUMBER,
    is_monotone,
    is_time_name,
    may_name_a_counter,
    unit_of,
    units_of,
)

# No year, day or hour is larger, and larger values would overflow a date.
_LARGEST_FIELD = 9999
_DURATION = r"-?\d{1,5} days \+?\d\d:\d\d:\d\d(\.\d{1,9})?"


def holds_dates(column: pd.Series) -> bool:
    """Whether the column's type is one for dates, or most of a sample of its cells are dates."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind in "biufcm":
        return False
    cells = column.dropna()
    sample = cells.iloc[:: max(1, len(cells) // 15)]
    return sum(map(dates.is_time, sample)) > len(sample) / 2 and not dates.lacks_years(column)


def is_elapsed_time(column: pd.Series) -> bool:
    """Whether the column holds durations that count the time, by their name or their order."""
    durations = _durations(column)
    if durations is None:
        return False
    in_order = durations.is_monotonic_increasing or durations.is_monotonic_decreasing
    return may_name_a_counter(column.name) or (in_order and durations.is_unique)


def time_columns(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """Choose the time column, or several that give the time together, such as year and month.

    ``dated``, ``counters`` and ``texts`` name the columns of dates, of counters and of text.
    """
    units = units_of(table.columns)
    clock = [name for name in dated if re.match(r"\d\d?:", str(table[name].iloc[0]))][:1]
    if not clock and "hour" in map(units.get, counters):
        clock = [name for name in counters if units[name] in CALENDAR[-3:]]
    rest = ([name for name in names if name not in clock] for names in (dated, counters, texts))
    day = _day_columns(table, *rest)
    is_date = len(day) > 1 or any(name in dated or is_time_name(name) for name in day)
    if clock and not is_date and not table.duplicated(clock).any():
        return clock
    return day + clock if clock and (len(day) != 1 or table.duplicated(day).any()) else day


def _day_columns(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """As :func:`time_columns`, without the time of day."""
    if dated:
        return [max(dated, key=lambda name: table[name].nunique())] if dated[1:] else dated
    parts = [name for name in counters if unit_of(name) in CALENDAR]
    if len(parts) > 1 and not any(map(is_time_name, counters)):
        return sorted(parts, key=lambda name: CALENDAR.index(unit_of(name)))
    timed = [name for name in counters if not ROW_NUMBER.fullmatch(unit_of(name))]
    timed.sort(key=lambda name: (not is_time_name(name), unit_of(name) not in MAYBE_TIME))
    if timed and unit_of(timed[0]) in PARTS_OF_YEAR:
        timed.sort(key=lambda name: unit_of(name) != "year")
    labelled = [name for name in texts if is_time_name(name) or is_elapsed_time(table[name])]
    values = {name: pd.to_numeric(table[name], errors="coerce").dropna() for name in counters}
    ordered = [
        name
        for name, each in values.items()
        if len(each) and (is_monotone(each) or dates.could_be_dates(each))
    ]
    if timed and unit_of(timed[0]) in CALENDAR and table[timed[0]].duplicated().any():
        # The rest of the date may be spelled out, as in 2024, Jan, or count weeks or days.
        spelled = [name for name in texts if unit_of(name) in CALENDAR]
        counted = [name for name in counters if unit_of(name) in PARTS_OF_YEAR]
        return timed[:1] + (spelled or counted[:1])
    return (timed or labelled or ordered)[:1]


def time_index(
    sources: pd.DataFrame,
    numbers: Mapping[str, Array],
    dated: list[str],
    date_order: str | None,
    note: Callable[[str], None],
) -> pd.Index:
    """Make one time per row from the chosen columns. Text that is no date stays text.

    ``numbers`` has the values of the numeric columns, and ``dated`` names the columns of dates.
    """
    parts: list[pd.Index] = []
    for name, column in sources.items():
        if name in dated:
            parts.append(dates.to_times(column, date_order, note))
        elif name in numbers:
            parts.append(_from_numbers(column, numbers[str(name)].real))
        elif (durations := _durations(column)) is not None:
            parts.append(_from_numbers(column, durations.total_seconds().to_numpy(), plain=True))
        else:
            parts.append(pd.Index(column.astype(str)))
    if len(parts) == 1:
        return dates.past_midnight(parts[0])
    if sources.columns[-1] in dated and len(parts) > 2:
        day = time_index(sources.iloc[:, :-1], numbers, dated, date_order, note)
        parts = [day, parts[-1]] if isinstance(day, pd.DatetimeIndex) else parts
    units = list(units_of(sources.columns).values())
    numeric = [part.dtype.kind in "if" for part in parts]
    if isinstance(parts[0], pd.DatetimeIndex):
        if len(parts) == 2 and parts[1].dtype.kind == "M" and parts[1].max().year == 1970:
            return parts[0] + (parts[1] - pd.Timestamp(0))
        if all(numeric[1:]) and set(units[1:]) <= set(CALENDAR[-3:]):
            days = {unit: getattr(parts[0], unit) for unit in ("year", "month", "day")}
            return _from_calendar(days | dict(zip(units[1:], parts[1:], strict=True)), sources)
        parts[0] = parts[0].map(dates.label)
    fields = dict(zip(units, parts, strict=True))
    if "year" in fields and all(numeric) and set(units) <= {*CALENDAR, *PARTS_OF_YEAR}:
        return _from_calendar(fields, sources)
    joined = [" ".join(map(str, row)) for row in zip(*parts, strict=True)]
    if "year" in fields and dates.is_time(joined[0]):
        return dates.to_times(pd.Series(joined, sources.index), date_order, note)
    return pd.Index(joined)


def _durations(column: pd.Series) -> pd.TimedeltaIndex | None:
    """The column's durations, if that is its type or if it spells them as pandas does."""
    spelled = (
        part.astype(str).str.fullmatch(_DURATION).all() for part in (column.iloc[:1], column)
    )
    if column.dtype.kind == "m" or all(spelled):
        return pd.TimedeltaIndex(pd.to_timedelta(column, errors="coerce"))
    return None


def _from_numbers(column: pd.Series, values: Array, *, plain: bool = False) -> pd.Index:
    """Numbers as times. Unless they are ``plain`` counts, they may spell dates."""
    if not np.isfinite(values).all():
        position = np.isfinite(values).argmin()
        cell = column.iloc[position]
        fault = (
            f"{cell!r} is not a time" if cell and isinstance(cell, str) else "the time is missing"
        )
        raise InputError(
            f"row {column.index[position]}, column {column.name!r}: {fault}",
            remedy="correct or remove that row",
        )
    if plain:
        return pd.Index(values)
    named_date = is_time_name(column.name) and "time" not in unit_of(column.name).split()
    return dates.numbers_as_dates(values, named_date=named_date)


def _from_calendar(fields: dict[str, pd.Index], sources: pd.DataFrame) -> pd.DatetimeIndex:
    first_month = 3 * fields.pop("quarter", 1) - 2
    parts = pd.DataFrame({"month": first_month, "day": 1, **fields})
    if parts["year"].between(0, 99).all():
        parts["year"] = [dates.full_year(f"{year:02.0f}") for year in parts["year"]]
    faulty = (parts.abs() > _LARGEST_FIELD).any(axis=1)
    if not faulty.any():
        counted = [unit for unit in PARTS_OF_YEAR if unit in parts]
        times = pd.to_datetime(parts.drop(columns=counted), errors="coerce")
        if counted:
            times = _within_year(times, parts[counted[0]])
        faulty = times.isna()
    if faulty.any():
        row = sources.index[faulty.argmax()]
        raise InputError(f"row {row}: {listed(sources.columns)} make no date")
    return pd.DatetimeIndex(times)


def _within_year(new_years: pd.Series, counts: pd.Series) -> pd.Series:
    """The dates of numbered days or weeks, and NaT where a year has no such day or week."""
    steps = pd.to_timedelta(counts.where(counts.between(1, 366)) - 1, unit="D")
    if counts.name == "doy":
        return (new_years + steps).where((new_years + steps).dt.year == new_years.dt.year)
    # Week 1 holds 4 January, and a week belongs to the year of its fourth day. ISO weeks start on
    # Monday. Epidemiologists' weeks start on Sunday, which gives other years a 53rd.
    fourth = new_years + pd.Timedelta(days=3)
    for shift in (0, 1):
        starts = fourth - pd.to_timedelta((fourth.dt.day_of_week + shift) % 7, unit="D") + 7 * steps
        valid = (starts + pd.Timedelta(days=3)).dt.year == new_years.dt.year
        if valid.all():
            break
    return starts.where(valid)
