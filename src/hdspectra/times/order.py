"""Put rows in order of time, and refuse a time that occurs twice."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.times.dates import label

# A step this many times the usual one is a jump. Weekends and holidays stay below it.
_JUMP_IN_STEPS = 12


def oldest_first(times: pd.Index, note: Callable[[str], None]) -> Array | None:
    """The positions of the rows in order of time, or None if the times cannot be sorted.

    Text cannot. Nor can numbers such as 31012024, which are dates but sort by day of the month:
    they are recognised by the jumps that sorting leaves.
    """
    if times.dtype.kind not in "iufmM":
        return None
    order = times.argsort()
    if times.is_monotonic_increasing:
        return order
    if times.is_monotonic_decreasing:
        note("Reversed the rows: the newest came first.")
    elif times.dtype.kind in "mM" or not has_jump(times[order]):
        note("Sorted by time.")
    else:
        return None
    return order


def has_jump(times: pd.Index) -> bool:
    """Whether sorted times have a step far longer than the usual one."""
    steps = np.diff(times.to_numpy())
    return len(steps) > 1 and bool(steps.max() > _JUMP_IN_STEPS * np.quantile(steps, 0.25))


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
    raise InputError(
        f"duplicate time {label(times[second])}{series} in rows {rows[first]} and {rows[second]}"
        f"{column}; {remedy}"
    )
