"""The times that follow a panel's last row, to label its forecasts.

A calendar is a regular grid of times, less the hours and days at which the rows show it to be
closed. It is continued only if it accounts for the rows so far. Otherwise the forecasts are
labelled +1, +2, ..., since a count of steps is never wrong.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.times.dates import numbers_as_dates

# Four years of trading days show the fixed holidays. The limits on rows bound the cost.
_RECENT_DAYS, _RECENT_ROWS, _LARGEST_GRID = 1000, 100_000, 2_000_000
# The share of a calendar's times that may be missing from the rows, besides one.
_MOST_MISSING = 0.2
# A gap counts 1 against an hour or a day if it is one step long, and 2 if it is longer.
_DOUBTFUL, _CLOSED = 2, 3
# The last quarter, week and day that every year has, by their digits in 20234, 202352, 2023365.
_LAST_OF_YEAR = {10: 4, 100: 52, 1000: 365}
_DAY = pd.Timedelta(days=1)


def following_times(times: pd.Index, count: int) -> pd.Index:
    """The next ``count`` dates, periods or numbers, or else +1, +2, ...

    A holiday is known only if the rows have skipped its date three times.
    """
    recent, ahead = times[-_RECENT_ROWS:], None
    with suppress(ValueError, OverflowError):  # The times may run out of their type's range.
        if isinstance(recent, pd.PeriodIndex):
            ahead = _next_periods(recent, count)
        elif times.inferred_type in {"date", "datetime", "datetime64"}:
            ahead = _next_dates(pd.DatetimeIndex(recent), count)
        elif recent.dtype.kind in "iufm":
            ahead = _next_numbers(recent, count)
    steps = pd.Index([f"+{k + 1}" for k in range(count)])
    return (steps if ahead is None else ahead).rename(times.name)


def _next_periods(periods: pd.PeriodIndex, count: int) -> pd.Index | None:
    if len(periods) == 1:
        return pd.period_range(periods[0] + 1, periods=count)
    dates = _next_dates(pd.DatetimeIndex(periods.start_time, freq=None), count)
    return None if dates is None else dates.to_period(periods.freq)


def _next_numbers(numbers: pd.Index, count: int) -> pd.Index | None:
    values, ahead = numbers.to_numpy(), np.arange(1, count + 1)
    if values.dtype.kind != "m":
        dates = numbers_as_dates(values.astype(float), named_date=False)
        pattern = "%Y%m%d%H%M%S"[: len(f"{values[-1]:.0f}") - 2]
        if dates.dtype.kind == "M" and int(dates[-1].strftime(pattern)) == values[-1]:
            later = _next_dates(dates, count)
            return None if later is None else later.strftime(pattern).astype(np.int64)
    if len(values) == 1:
        return numbers[0] + numbers.step * pd.Index(ahead) if hasattr(numbers, "step") else None
    gaps = np.diff(values)
    step = gaps.min()
    if not numbers.is_monotonic_increasing or not numbers.is_unique:
        return None
    slots = np.round(gaps / step)
    # Times such as 2023.917 are rounded, so their steps differ a little.
    if np.abs(gaps / step - slots).max() > 0.2 or not _few_missing(slots.sum() + 1, len(values)):
        return None
    if (gaps != step * slots).any():
        step = (values[-1] - values[0]) / slots.sum()
    following = values[-1] + step * ahead
    for scale, last in _LAST_OF_YEAR.items() if values.dtype.kind != "m" else ():
        years, parts = np.divmod(values, scale)
        is_code = ((years >= 1700) & (years < 2200) & (parts >= 1) & (parts <= last + 1)).all()
        if is_code and (following > years[-1] * scale + last).any():
            return None
    return pd.Index(following)


def _few_missing(slots: float, rows: int) -> bool:
    return slots - rows <= 1 + _MOST_MISSING * slots


def _next_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex | None:
    if dates.freq is not None:
        return pd.date_range(dates[-1], periods=count + 1, freq=dates.freq)[1:]
    if len(dates) < 2 or not dates.is_monotonic_increasing or not dates.is_unique:
        return None
    local = dates.tz_localize(None)
    days = local.normalize()
    recent = days >= days.unique()[-_RECENT_DAYS:][0]
    # Days and months follow the local clock when it changes. Shorter steps do not.
    by_clock = days.is_unique and (local - days).nunique() == 1
    rows = (local if by_clock else dates)[recent]
    for step in _steps(rows, by_clock):
        if (ahead := _on_grid(rows, step, count)) is not None:
            if by_clock:
                ahead = ahead.tz_localize(dates.tz, ambiguous="NaT", nonexistent="NaT")
            return None if ahead.hasnans else ahead
    return None


def _steps(rows: pd.DatetimeIndex, by_clock: bool) -> list[object]:
    """The steps of the grids that may hold the rows, in order of preference."""
    step = pd.Timedelta(np.gcd.reduce(np.diff(rows.asi8)), rows.unit)
    months = np.diff(12 * rows.year + rows.month)
    if by_clock and months.all():
        k, last, offsets = int(np.gcd.reduce(months)), rows[-1], pd.offsets
        steps = [offsets.MonthEnd(k), *[pd.DateOffset(months=k)] * (last.day <= 28)]
        steps += [offsets.BMonthEnd(k), offsets.BMonthBegin(k), *[step] * (step > _DAY)]
        return [*steps, offsets.WeekOfMonth(k, False, min(3, (last.day - 1) // 7), last.weekday())]
    # Days with a gap and no weekend are working days, even if they span less than a week.
    working = step == _DAY and rows.day_of_week.max() < 5 and (rows[-1] - rows[0]).days >= len(rows)
    return ["B"] if working and len(rows) < 15 else [step, *["SME"] * by_clock]


def _on_grid(rows: pd.DatetimeIndex, step: object, count: int) -> pd.DatetimeIndex | None:
    """The next open times of the grid with this step, if the rows fill it and leave no doubt."""
    if isinstance(step, pd.Timedelta) and (rows[-1] - rows[0]) / step > _LARGEST_GRID:
        return None
    past = pd.date_range(rows[0], rows[-1], freq=step, unit=rows.unit)
    if not rows.isin(past).all():
        return None
    if len(past) == len(rows) and rows[-1] - rows[0] >= 7 * _DAY:
        return pd.date_range(rows[-1], periods=count + 1, freq=step)[1:]
    # Enough times to get past the closed ones.
    extra = len(past) * (1 + count // len(rows)) + 4 * count
    later = pd.date_range(rows[-1], periods=min(extra, _LARGEST_GRID) + 1, freq=step)[1:]
    grid = past.append(later)
    local = grid.tz_localize(None)
    clock = ((local - local.normalize()) // pd.Timedelta(seconds=1)).to_numpy()
    weekday, month, day = (each.to_numpy() for each in (local.day_of_week, local.month, local.day))
    cycles = [clock, weekday, clock + 86_400 * weekday, day, month, 32 * month + day]
    if not isinstance(step, pd.Timedelta | str):
        cycles = [month]
    seen, is_open = grid.isin(rows), np.ones(len(grid), dtype=bool)
    is_past = np.arange(len(grid)) < len(past)
    for phase in cycles:
        against, never = _skips_since_seen(phase, seen, is_open & is_past)
        is_open &= ~never | (against < _CLOSED)
    doubtful = np.zeros(len(grid), dtype=bool)
    for phase in cycles:
        against, never = _skips_since_seen(phase, seen, is_open & is_past)
        doubtful |= against >= np.where(never, _DOUBTFUL, _CLOSED)
    # Days or sessions within one working week do not show whether the weekend is open.
    if weekday[seen].max() < 5 and rows[-1] - rows[0] < 7 * _DAY:
        doubtful |= (weekday >= 5) & (len(past) > 2 * len(rows) or step == _DAY)
    filled, ahead = (is_open & is_past).sum(), np.flatnonzero(is_open & ~is_past)[:count]
    if len(ahead) < count or doubtful[ahead].any() or not _few_missing(filled, len(rows)):
        return None
    return grid[ahead]


def _skips_since_seen(phases: Array, seen: Array, expected: Array) -> tuple[Array, Array]:
    """Weigh the gaps that have skipped each time's hour or day since a row last fell on it.

    Also say whether none ever did. ``expected`` marks the times at which a row was due.
    """
    size, phase, seen = phases.max() + 1, phases[expected], seen[expected]
    last_seen = np.full(size, -1)
    last_seen[phase[seen]] = np.flatnonzero(seen)
    gap = np.cumsum(seen)
    skipped = ~seen & (np.arange(len(seen)) > last_seen[phase])
    gaps, of_gap = np.divmod(np.unique(gap[skipped] * size + phase[skipped]), size)
    against = np.bincount(of_gap, np.minimum(np.bincount(gap)[gaps] - 1, 2), size)
    return against[phases], last_seen[phases] < 0
