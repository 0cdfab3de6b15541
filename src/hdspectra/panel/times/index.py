"""Make one time for each row from a table's time columns, sort the times, and refuse repeats."""

import operator
import re
from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.columns import CLOCK_FIELDS, FIELDS, holds_times, is_clock, plain_name
from hdspectra.panel.times.dates import Conventions, label

# The key under which a DataFrame's attrs keep the warning about a jump in its times (a step far
# longer than usual), once it has been given, so that it is not given again.
JUMP_REPORTED = "jump_reported"
UNSORTED = "The times cannot be sorted, so the rows keep their order. The oldest must come first."
_REVERSED = "Reversed the rows: the newest came first."
_YEAR = r"(?<!\d)(1[7-9]\d\d|2[01]\d\d)(?!\d)"
# Times count as nearly in order if at least this fraction of adjacent rows are also adjacent once
# sorted by time. If quarters are listed by fiscal year (Q3, Q4, Q1, Q2 under one year), about half
# are. If the rows are shuffled, hardly any are.
_MIN_SHARE_IN_SEQUENCE = 0.4
# Numbers in this range may be a spreadsheet's serial dates, from 1927 to 2064.
_SERIAL_DAYS = (10_000, 60_000)


def time_index(sources: pd.DataFrame, roles: Mapping[str, str], given: Conventions) -> pd.Index:
    """Join the time columns to dates, or to numbers, or else to labels of text."""
    for name, column in sources.items():
        blank = column.isna() | (
            abs(column) == np.inf if column.dtype.kind == "f" else column == ""
        )
        if blank.any():
            place = f"row {blank.idxmax()}, column {name!r}"
            raise InputError(f"{place}: the time is missing", remedy="correct or remove that row")
    names = list(map(str, sources.columns))
    if len(names) == 1:
        return _past_midnight(_times(sources[names[0]], roles[names[0]], given))
    last = sources[names[-1]]
    if last.dtype.kind == "O" and roles[names[-1]] == "":
        # A last column may hold the zone, or AM and PM.
        written = sources.astype(str).agg(" ".join, axis=1).rename(names[0])
        if holds_times(written):
            return dates.parse_dates(written, given)
    clock = names[-1:] if is_clock(last) else [k for k in names[1:] if roles[k] in CLOCK_FIELDS]
    if clock:
        days = time_index(sources.drop(columns=clock), roles, given)
        if isinstance(days, pd.DatetimeIndex):
            # Beside full timestamps, a column with the time of day says nothing new.
            return _at_clock(days, sources[clock], roles) if days.is_normalized else days
    elif {"year"} <= {roles[name] for name in names} <= FIELDS.keys():
        return _from_calendar(sources, roles)
    parts = [_times(sources[name], roles[name], given).map(label) for name in names]
    return pd.Index([" ".join(row) for row in zip(*parts, strict=True)])


def _times(column: pd.Series, role: str, given: Conventions) -> pd.Index:
    if isinstance(column.dtype, pd.PeriodDtype):
        starts = pd.PeriodIndex(column).asfreq("us", how="start")
        return pd.DatetimeIndex(starts.asi8.astype("datetime64[us]"))
    if column.dtype.kind in "iuf":
        return _from_numbers(column, role, given)
    if not holds_times(column):
        return pd.Index(column.astype(str))
    if column.dtype.kind == "m":
        times = pd.Index(column.astype("timedelta64[ns]"))
    elif isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype) and column.dtype.kind == "M":
        times = pd.DatetimeIndex(column)
        if times.tz is not None:
            return times.tz_localize(None) if times.is_normalized else times
    else:
        times = dates.parse_dates(column, given)
    return times.total_seconds() if isinstance(times, pd.TimedeltaIndex) else times


def _from_numbers(column: pd.Series, role: str, given: Conventions) -> pd.Index:
    values = column.to_numpy(dtype=float)
    low, high = values.min(), values.max()
    could_be_serials = _SERIAL_DAYS[0] < low <= high < _SERIAL_DAYS[1]
    if could_be_serials and plain_name(column.name) == "time" and given.serial_dates is None:
        raise InputError(
            f"times such as {values[0]:.10g} in {column.name!r} could be a spreadsheet's dates",
            remedy=f"pass {option('serial_dates', True)}; or else {option('serial_dates', False)}",
        )
    if could_be_serials and (role == "date" if given.serial_dates is None else given.serial_dates):
        days = pd.to_datetime(values, unit="D", origin=given.day_zero)
        # Six decimals of a day are off by up to a tenth of a second, so the times are rounded.
        return days.round("s" if days.round("s").nunique() == days.nunique() else "ms")
    if (spelled := dates.digits_as_dates(values)) is not None:
        return spelled
    return pd.Index(values.astype(np.int64) if dates.is_whole(values) and high < 2**62 else values)


def _at_clock(days: pd.DatetimeIndex, clock: pd.DataFrame, roles: Mapping[str, str]) -> pd.Index:
    """The days at the time of day that is written in one column, or counted in several."""
    if is_clock(first := clock.iloc[:, 0]):
        written = first.astype(str).str.replace(r"^(\d\d?)\.(\d\d)\.", r"\1:\2:", regex=True)
        iso_days = days.to_numpy().astype("datetime64[D]").astype(str).astype(object)
        return dates.parse_dates(iso_days + " " + written, Conventions())
    for name, column in clock.items():
        days = days + pd.to_timedelta(_field(column, roles[str(name)]), unit=roles[str(name)])
    return days


def _field(column: pd.Series, role: str) -> Array:
    """A field of a date as numbers, also if it is spelled as Jan, M01 or Q1."""
    if column.dtype.kind not in "iuf":
        text = column.astype(str).str.lower().str.strip(". ")
        numbers = pd.to_numeric(text.str.lstrip("mq"), errors="coerce")
        column = numbers.fillna(text.map(dates.MONTHS).astype(float))
    values = column.to_numpy(dtype=float)
    if role == "year" and values.max() < 100:
        values = dates.full_years(values)
    low, high = FIELDS[role]
    if (faulty := ~((low <= values) & (values <= high))).any():
        raise InputError(f"row {column.index[faulty.argmax()]}, column {column.name!r}: no {role}")
    return values


def _from_calendar(sources: pd.DataFrame, roles: Mapping[str, str]) -> pd.DatetimeIndex:
    fields = {roles[str(k)]: _field(column, roles[str(k)]) for k, column in sources.items()}
    year, month = fields["year"], fields.get("month", 3 * fields.get("quarter", 1) - 2)
    parts = pd.DataFrame({"year": year, "month": month, "day": fields.get("day", 1)})
    times = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    if "doy" in fields:
        times += pd.to_timedelta(fields["doy"] - 1, unit="D")
        times = times.where(times.year == year)
    elif "week" in fields:
        times = _weeks(times, fields["week"])
    if times.hasnans:
        row = sources.index[times.isna().argmax()]
        raise InputError(f"row {row}: {listed(sources.columns)} make no date")
    return times


def _weeks(new_years: pd.DatetimeIndex, weeks: Array) -> pd.DatetimeIndex:
    """The first days of numbered weeks, and NaT where a year has no such week.

    Week 1 holds 4 January, and a week belongs to the year of its fourth day. ISO weeks start on
    Monday. Epidemiologists' weeks start on Sunday, which gives other years a 53rd.
    """
    for days_before_monday in (0, 1):
        into_week = (new_years.day_of_week + 3 + days_before_monday) % 7
        starts = new_years + pd.to_timedelta(3 - into_week + 7 * (weeks - 1), unit="D")
        if (valid := (starts + pd.Timedelta(days=3)).year == new_years.year).all():
            break
    return starts.where(valid)


def _past_midnight(times: pd.Index) -> pd.Index:
    """Times of day with no date go on into the next day, if that puts them in order."""
    if not isinstance(times, pd.DatetimeIndex) or times.max().date() != date(1970, 1, 1):
        return times
    codes, clock = times.factorize()
    hours = clock.hour.to_numpy()
    continued = clock + pd.to_timedelta(np.unwrap(hours, period=24) - hours, unit="h")
    return continued[codes] if dates.is_in_order(continued) else times


def oldest_first(
    times: pd.Index, note: Callable[[str], None], *, may_wrap: bool = False
) -> Array | None:
    """The positions of the rows in order of time, or None if the times cannot be sorted.

    Shuffled numbers are sorted only if they then run evenly, which dates such as 31012024 do not.
    With ``may_wrap``, times that seem to wrap round, as a fiscal year's months do, raise an error.
    """
    if times.dtype.kind not in "iufmM":
        return _order_of_text(times.astype(str), note)
    order = times.argsort()
    if times.is_monotonic_increasing:
        return order
    if times.is_monotonic_decreasing:
        note(_REVERSED)
        return order
    if times.dtype.kind != "M" and dates.find_jump(times[order]) is not None:
        return None
    if may_wrap and (at := _find_wrap(times)) is not None:
        raise InputError(
            f"the times are in order but for steps such as from {label(times[at])} to "
            f"{label(times[at + 1])}, as those of a fiscal year or a night shift are",
            remedy=f"to keep the rows in their order, pass {option('sort_rows', False)}; "
            f"to sort them, {option('sort_rows', True)}",
        )
    note("Sorted by time.")
    return order


def _find_wrap(times: pd.Index) -> int | None:
    """In times that are nearly in order, the first step back that could be a wrap."""
    moves = np.diff(times.argsort().argsort())
    if np.mean(abs(moves) == 1) < _MIN_SHARE_IN_SEQUENCE:
        return None
    is_back = moves * np.median(moves) < 0
    if isinstance(times, pd.DatetimeIndex):
        days = abs(times[1:] - times[:-1]).days
        # A wrap is a step back in time that arises when the hour, week or month restarts while the
        # day or year beside it stays the same. It is under a year for rows a week or more apart,
        # and under a day for closer rows. Daily dates are written in full, and never wrap.
        is_back &= days < (366 if np.median(days) >= 7 else 1)
    return int(is_back.argmax()) if is_back.any() else None


def _order_of_text(labels: pd.Index, note: Callable[[str], None]) -> Array | None:
    """Text is not sorted, but the years in it, as in FY2024, show which way it runs.

    Other numbers can only confirm the order, since t-3, t-2, t-1 seem to fall.
    """
    years = labels.str.extract(_YEAR, expand=False).astype(float)
    numbers = [tuple(map(float, re.findall(r"\d+", each))) for each in labels]
    rise, fall = (all(map(compare, numbers, numbers[1:])) for compare in (operator.lt, operator.gt))
    if rise or (years.nunique() > 1 and years.is_monotonic_increasing):
        return np.arange(len(labels))
    if (fall or years.nunique() > 1) and years.is_monotonic_decreasing:
        note(_REVERSED)
        return np.arange(len(labels))[::-1]
    return None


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
    raise InputError(f"duplicate time {label(times[second])}{place}; {remedy}")
