"""Turn a table's time columns into an index, sort it, and refuse a time that occurs twice."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.columns import CALENDAR, PARTS_OF_YEAR, is_time_name, unit_of, units_of

# A step this many times the usual one is a jump. Weekends and holidays stay below it.
_JUMP_IN_STEPS = 12
_YEAR = r"(?<!\d)(1[7-9]\d\d|2[01]\d\d)(?!\d)"
_REVERSED = "Reversed the rows: the newest came first."
# The key in a frame's attrs for the warning of a jump that the user has already had.
JUMP_REPORTED = "jump_reported"
UNSORTED = "The times cannot be sorted, so the rows keep their order. The oldest must come first."
# No year, day or hour is larger, and larger values would overflow a date.
_LARGEST_FIELD = 9999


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
            values = _finite(column, numbers[str(name)].real)
            named_date = is_time_name(name) and "time" not in unit_of(name).split()
            parts.append(dates.numbers_as_dates(values, named_date=named_date))
        elif (durations := dates.durations(column)) is not None:
            parts.append(pd.Index(_finite(column, durations.total_seconds().to_numpy())))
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


def _finite(column: pd.Series, values: Array) -> Array:
    """The column's ``values``, provided that every row has one."""
    if np.isfinite(values).all():
        return values
    position = np.isfinite(values).argmin()
    row, cell = column.index[position], column.iloc[position]
    fault = f"{cell!r} is not a time" if cell and isinstance(cell, str) else "the time is missing"
    remedy = "correct or remove that row"
    raise InputError(f"row {row}, column {column.name!r}: {fault}", remedy=remedy)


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


def oldest_first(times: pd.Index, note: Callable[[str], None]) -> Array | None:
    """The positions of the rows in order of time, or None if the times cannot be sorted.

    Numbers such as 31012024 cannot, which are dates but sort by day of the month: they are
    recognised by the jumps that sorting leaves.
    """
    if times.dtype.kind not in "iufmM":
        return _order_of_text(times.astype(str), note)
    order = times.argsort()
    if times.is_monotonic_increasing:
        return order
    if times.is_monotonic_decreasing:
        note(_REVERSED)
    elif times.dtype.kind in "mM" or not describe_jump(times[order]):
        note("Sorted by time.")
    else:
        return None
    return order


def _order_of_text(labels: pd.Index, note: Callable[[str], None]) -> Array | None:
    """Text is not sorted, but the years in it, as in FY2024, show which way it runs.

    Other numbers can only confirm the order, since t-3, t-2, t-1 seem to fall.
    """
    rows = np.arange(len(labels))
    years = labels.str.extract(_YEAR, expand=False).astype(float)
    if years.nunique() > 1 and years.is_monotonic_increasing:
        return rows
    if years.nunique() > 1 and years.is_monotonic_decreasing:
        note(_REVERSED)
        return rows[::-1]
    numbers = [tuple(map(float, re.findall(r"\d+", each))) for each in labels]
    return rows if all(a < b for a, b in pairwise(numbers)) else None


def describe_jump(times: pd.Index) -> str:
    """A warning if sorted times have a step far longer than the usual one, and otherwise ""."""
    steps = (times[1:] - times[:-1]).to_numpy() if times.dtype.kind in "iufmM" else np.empty(0)
    if len(steps) < 2 or not steps.max() > _JUMP_IN_STEPS * np.quantile(steps, 0.25):
        return ""
    before, after = map(dates.label, times[steps.argmax() :][:2])
    return f"The times jump from {before} to {after}. Rows count as evenly spaced."


def check_distinct(
    times: pd.Index, rows: pd.Index, remedy: str, names: Array | None = None
) -> None:
    """Refuse a repeated time or, given a long table's ``names``, one repeated within a series."""
    keys = times if names is None else pd.MultiIndex.from_arrays([times, names])
    if not keys.has_duplicates:
        return
    second = keys.duplicated().argmax()
    first = keys[: second + 1].duplicated(keep="last").argmax()
    series = "" if names is None else f" for series {names[second]!r}"
    column = f" of column {times.name!r}" if times.name else ""
    place = f"{series} in rows {rows[first]} and {rows[second]}{column}"
    raise InputError(f"duplicate time {dates.label(times[second])}{place}; {remedy}")
