"""Go on from a panel's times to those of its forecasts."""

from contextlib import suppress

import numpy as np
import pandas as pd

from hdspectra.panel.times.dates import digits_as_dates
from hdspectra.panel.times.grid import Clock

_DATE_TYPES = {"date", "datetime", "datetime64"}
_WEEK = pd.Timedelta(weeks=1)
# The next times are inferred from at most this many of the latest rows. Even rows that are a minute
# apart then span several weeks.
_RECENT_ROWS = 50_000
# Dates count as following a weekly timetable if repeating their times of the week over their whole
# span gives at most this many times as many dates as there are. The excess over 1 allows for
# holidays and absent rows.
_MAX_SLOTS_PER_ROW = 1.1
# The distances between consecutive times may vary by this fraction of a step, and the times still
# count as evenly spaced.
_MAX_JITTER = 0.25


def following_times(times: pd.Index, count: int, clock: Clock | None = None) -> pd.Index:
    """The next ``count`` dates, periods or numbers. If those are unclear, the labels +1, +2, ...

    They count as unclear if a fitted ``clock`` lacks them, as when a few rows suggest a Saturday.
    """
    recent, ahead = times[-_RECENT_ROWS:], None
    with suppress(ValueError, OverflowError):  # The times may run out of their type's range.
        if isinstance(recent, pd.PeriodIndex):
            step = np.diff(recent.asi8) if len(recent) > 1 else np.ones(1, dtype=int)
            if (step == step[0]).all():
                ahead = pd.PeriodIndex([recent[-1] + k * step[0] for k in range(1, count + 1)])
            elif (days := _next_dates(recent.start_time, count)) is not None:
                ahead = days.to_period(recent.freq)
        elif times.inferred_type in _DATE_TYPES:
            ahead = _next_dates(pd.DatetimeIndex(recent), count)
        elif recent.dtype.kind in "iufm":
            ahead = _next_numbers(recent, count)
    if clock and ahead is not None and (ticks := clock.ticks(ahead)) is not None:
        last = clock.ticks(recent[-1:])
        distances = np.diff(ticks, prepend=ticks[0] - 1 if last is None else last[0])
        are_whole = np.abs(distances - np.round(distances).clip(min=1)).max() <= _MAX_JITTER
        ahead = ahead if are_whole and clock.is_open(ticks).all() else None
    steps = pd.Index([f"+{k + 1}" for k in range(count)])
    return (steps if ahead is None else ahead).rename(times.name)


def _next_numbers(numbers: pd.Index, count: int) -> pd.Index | None:
    if isinstance(numbers, pd.RangeIndex) and len(numbers) == 1:
        return numbers[0] + numbers.step * pd.RangeIndex(1, count + 1)
    values = numbers.to_numpy()
    if values.dtype.kind != "m" and (dates := digits_as_dates(values, unix=False)) is not None:
        # After 202312 comes 202401.
        pattern = "%Y%m%d%H%M%S"[: len(f"{values[-1]:.0f}") - 2]
        later = _next_dates(dates, count)
        return None if later is None else later.strftime(pattern).astype(np.int64)
    steps = np.diff(values)
    if (
        not len(steps)
        or not numbers.is_monotonic_increasing
        or steps.max() / steps.min() > 1 + _MAX_JITTER
    ):
        return None
    step = steps[0] if (steps == steps[0]).all() else steps.mean()
    return pd.Index(values[-1] + step * np.arange(1, count + 1))


def _next_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex | None:
    """Go on at the dates' frequency, or else at the times of the week at which they fall."""
    step = dates.freq or pd.DatetimeIndex(dates, freq="infer").freq
    # Consecutive weekdays that span less than a week do not show whether weekends have rows, so a
    # daily frequency that was inferred from them is not trusted.
    lacks_weekend = dates.day_of_week.max() < 5 and dates[-1] - dates[0] < _WEEK
    if step is not None and not (step.freqstr == "D" and dates.freq is None and lacks_weekend):
        return pd.date_range(dates[-1], periods=count + 1, freq=step)[1:]
    local = dates.tz_localize(None)
    slots = ((local - local[0]) % _WEEK).unique().sort_values()
    weeks, rest = divmod(local[-1] - local[0], _WEEK)
    if weeks < 2 or weeks * len(slots) + sum(slots <= rest) > _MAX_SLOTS_PER_ROW * len(dates):
        return None
    starts = local[0] + pd.to_timedelta(weeks + np.arange(count // len(slots) + 2), unit="W")
    ahead = pd.DatetimeIndex(np.add.outer(starts.to_numpy(), slots.to_numpy()).ravel())
    later = ahead[ahead > local[-1]][:count].tz_localize(dates.tz, "NaT", "NaT")
    return None if later.hasnans else later
