"""The times that follow a panel's last row, to label its forecasts."""

from typing import Any

import numpy as np
import pandas as pd

_RECENT_ROWS = 60
_DAY = pd.Timedelta(days=1)


def following_times(times: pd.Index, count: int) -> pd.Index:
    """Continue dates, periods or numbers by their usual step. Other labels go on as +1, +2, ...

    Dates that never fall on a weekend continue on weekdays; holidays are not known.
    """
    recent, ahead = times[-_RECENT_ROWS:], np.arange(1, count + 1)
    if times.inferred_type in {"date", "datetime"}:
        recent = pd.DatetimeIndex(recent)
    if isinstance(recent, pd.PeriodIndex):
        return pd.period_range(recent[-1] + 1, periods=count, name=times.name)
    if isinstance(recent, pd.DatetimeIndex) and (step := _calendar_step(recent)) is not None:
        return pd.date_range(recent[-1], periods=count + 1, freq=step, name=times.name)[1:]
    if isinstance(recent, pd.RangeIndex):
        return pd.Index(recent[-1] + recent.step * ahead, name=times.name)
    if recent.dtype.kind in "iufm" and len(recent) > 1:
        return pd.Index(recent[-1] + _usual_step(recent) * ahead, name=times.name)
    return pd.Index([f"+{k}" for k in ahead], name=times.name)


def _usual_step(times: pd.Index) -> Any:
    return np.sort(times[1:] - times[:-1])[(len(times) - 2) // 2]


def _calendar_step(dates: pd.DatetimeIndex) -> object | None:
    if dates.freq is not None or len(dates) < 2:
        return dates.freq
    if (regular := pd.DatetimeIndex(dates, freq="infer").freq) is not None:
        return regular
    step = pd.Timedelta(_usual_step(dates))
    if step == _DAY and (dates.day_of_week < 5).all():
        return "B"
    return pd.DateOffset(months=round(step / _DAY / 30.4)) if step >= 28 * _DAY else step
