"""Put rows in order of time, and refuse a time that occurs twice."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import label

# A step this many times the usual one is a jump. Weekends and holidays stay below it.
_JUMP_IN_STEPS = 12
_YEAR = r"(?<!\d)(1[7-9]\d\d|2[01]\d\d)(?!\d)"
_REVERSED = "Reversed the rows: the newest came first."
# The key in a frame's attrs for the warning of a jump that the user has already had.
JUMP_REPORTED = "jump_reported"
UNSORTED = "The times cannot be sorted, so the rows keep their order. The oldest must come first."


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
    before, after = map(label, times[steps.argmax() :][:2])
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
    raise InputError(
        f"duplicate time {label(times[second])}{series} in rows {rows[first]} and {rows[second]}"
        f"{column}; {remedy}"
    )
