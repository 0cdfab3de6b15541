"""The span of time that is kept: the one asked for, and the one that keeps the most values."""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.order import UNSORTED, oldest_first
from hdspectra.reading.request import Request


def in_time_order(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The rows from ``start`` to ``end``, oldest first."""
    order = oldest_first(panel.index, request.note)
    if order is not None:
        panel = panel.iloc[order]
    else:
        request.note(UNSORTED, warn=True)
        panel = panel.set_axis(panel.index.astype(str))
    if request.start is None and request.end is None:
        return panel
    dated = isinstance(panel.index, pd.DatetimeIndex)
    span = f"the times run from {label(panel.index[0])} to {label(panel.index[-1])}"
    try:
        start, end = (_bound(each, panel.index) for each in (request.start, request.end))
        kept = panel.loc[start:end]
    except (KeyError, TypeError, ValueError) as error:
        form = "dates such as 2024-01-31" if dated else "among the times"
        raise InputError(f"{option('start')} and {option('end')} must be {form}; {span}") from error
    if not len(kept):
        raise InputError(f"no row lies between {option('start')} and {option('end')}; {span}")
    request.note(f"Kept the {len(kept)} of {len(panel)} rows in the range that was asked for.")
    return kept


def shared_span(present: Array) -> slice:
    """The rows from the latest first value of any series to the earliest last one."""
    present = present[:, present.any(axis=0)]
    return slice(present.argmax(axis=0).max(), len(present) - present[::-1].argmax(axis=0).max())


def best_span(present: Array) -> slice:
    """The rows over which the complete series, two or more, hold the most values.

    For each last row, count how far back each series runs without a gap. The k longest runs give
    k series over as many rows as the k-th longest run.
    """
    rows = np.arange(len(present), dtype=np.int32)[:, None]
    runs = rows - np.maximum.accumulate(np.where(present, np.int32(-1), rows), axis=0)
    runs.sort(axis=1)
    values = runs * np.arange(present.shape[1], 0, -1)
    values[:, -1] = 0
    last, rank = np.unravel_index(values.argmax(), values.shape)
    return slice(last + 1 - runs[last, rank], last + 1)


def span_options(times: pd.Index, span: slice) -> str:
    """The options that select these rows, for a message."""
    ends = times[[span.start, span.stop - 1]].tolist()
    if isinstance(times, pd.DatetimeIndex):
        # A bound takes in the whole of its last unit, so it must be as precise as the times.
        daily, whole_seconds = ((times == times.floor(unit)).all() for unit in "Ds")
        precision = "seconds" if whole_seconds else "nanoseconds"
        ends = [str(end.date()) if daily else end.isoformat(timespec=precision) for end in ends]
    return f"{option('start', ends[0])} and {option('end', ends[1])}"


def _bound(value: object, times: pd.Index) -> object:
    if value is None:
        return None
    return float(str(value)) if times.dtype.kind in "iuf" else str(value)
