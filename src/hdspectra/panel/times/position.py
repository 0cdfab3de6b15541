"""Where other rows lie in the time of a fitted panel, so that its cycles keep their phase."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array

# In steps. Months and local days stray less than this from an even grid, and trading days more.
_EVEN = 0.25


@dataclass(frozen=True, eq=False)
class Clock:
    """The fitted rows' ``times``: seconds since 1970 if they ``are_dates``, and else as given."""

    times: Array
    are_dates: bool

    @classmethod
    def of(cls, index: pd.Index) -> "Clock | None":
        """None for labels that may only count the rows, since those start anew in every table."""
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if index.inferred_type in {"date", "datetime", "datetime64"}:
            dates = pd.to_datetime(index, utc=True) - pd.Timestamp(0, tz="UTC")
            return cls(dates.total_seconds().to_numpy(), are_dates=True)
        is_time = index.dtype.kind in "iuf" and index.name is not None and index[0] not in (0, 1)
        return cls(index.to_numpy(float), are_dates=False) if is_time else None

    def start_of(self, index: pd.Index) -> int | None:
        """The position of the first row, counted back from the last, if the times tell."""
        other, times = Clock.of(index), self.times
        if other is None or other.are_dates != self.are_dates or not (np.diff(times) > 0).all():
            return None
        shared = np.flatnonzero(np.isin(other.times, times)).max(initial=-1)
        # Rows go on from the last fitted time that they share, unless they jump.
        longest_step = np.diff(other.times[shared:]).max(initial=0)
        if shared >= 0 and longest_step <= 1.5 * np.diff(times).max():
            return int(np.searchsorted(times, other.times[shared]) - shared)
        steps = (np.r_[times, other.times[-1]] - times[0]) * (len(times) - 1) / np.ptp(times)
        is_even = np.abs(steps - [*range(len(times)), round(steps[-1])]).max() < _EVEN
        return round(steps[-1]) + 1 - len(index) if is_even else None
