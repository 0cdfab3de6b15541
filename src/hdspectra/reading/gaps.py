"""Choose the rows, drop, trim or fill missing values, and say which options would keep more."""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, matrices_by_name, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import MIN_ROWS
from hdspectra.panel.codes import find_gap_codes
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.index import UNSORTED, oldest_first
from hdspectra.reading.request import Request
from hdspectra.reading.timing import in_requested_zone

_DEFAULT_MAX_GAP = 3


def treat_gaps(trials: dict[str, pd.DataFrame], request: Request) -> dict[str, pd.DataFrame]:
    """Sort each trial and apply the rule on gaps. A series that one loses is dropped from all."""
    labels = [key for key, trial in trials.items() if trial.notna().to_numpy().any()]
    if not labels:
        raise InputError(f"it has no series of numbers; see {option('time_column', 'none')}")
    if len(labels) < len(trials):
        request.warn(f"Dropped {len(trials) - len(labels)} trials with no values.")
    parts = [_in_time_order(trials[key], request) for key in labels]
    _ask_about_codes(parts, request)
    parts = [_by_rule(part, request) for part in parts]
    kept = [name for name in parts[0] if all(name in part for part in parts)]
    if request.gaps == "keep" and not (counts := pd.concat(parts).count()).all():
        kept, empty = list(counts.index[counts > 0]), counts.index[counts == 0]
        request.warn(f"Dropped series with no values: {listed(empty, 30)}.")
    return dict(zip(labels, (part.reindex(columns=kept).copy() for part in parts), strict=True))


def _ask_about_codes(parts: list[pd.DataFrame], request: Request) -> None:
    if not request.all_values_are_data:
        codes, finding = find_gap_codes(np.concatenate(parts), parts[0].columns)
        if codes:
            raise InputError(finding, remedy=request.advice_on_gaps(codes))


def _in_time_order(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The rows from ``start`` to ``end``, oldest first."""
    panel = panel.set_axis(in_requested_zone(panel.index, request))
    if request.sort_rows is False:
        panel = panel.reset_index(drop=True)
    order = oldest_first(panel.index, request.note, may_wrap=request.sort_rows is None)
    if order is None:
        request.warn(UNSORTED)
    panel = panel.set_axis(panel.index.astype(str)) if order is None else panel.iloc[order]
    if request.start is None and request.end is None:
        return panel
    times, options = panel.index, f"{option('start')} and {option('end')}"
    span = f"the times run from {label(times[0])} to {label(times[-1])}"
    convert = float if times.dtype.kind in "iuf" else str
    try:
        start, end = (None if x is None else convert(str(x)) for x in (request.start, request.end))
        # One slice would refuse a bound in summer time beside one in winter time.
        kept = panel.loc[start:].loc[:end]
    except (KeyError, TypeError, ValueError) as error:
        form = "dates such as 2024-01-31" if times.dtype.kind == "M" else "among the times"
        raise InputError(f"{options} must be {form}; {span}") from error
    if not len(kept):
        raise InputError(f"no row lies between {options}; {span}")
    request.note(f"Kept the {len(kept)} of {len(panel)} rows in the range that was asked for.")
    return kept


def _by_rule(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop the empty rows, then trim and fill as asked, then drop the series that have gaps."""
    filled = panel.notna().to_numpy().any(axis=1)
    if not filled.any():
        raise InputError(f"no value lies between {option('start')} and {option('end')}")
    if request.gaps == "keep":
        # An empty row between others is a time at which nothing was observed, and so it stays.
        filled[_shared_span(filled[:, None])] = True
    if not filled.all():
        times = listed(map(label, panel.index[~filled]), 3)
        request.warn(f"Dropped {(~filled).sum()} rows with no values, at {times}.")
        panel = panel[filled]
    if panel.notna().to_numpy().all():
        return panel

    treated = _trimmed(panel, request) if request.gaps == "trim" else panel
    max_gap = request.max_gap
    if max_gap is None and request.gaps == "fill":
        max_gap = _DEFAULT_MAX_GAP
    if max_gap:
        treated = _filled(treated, max_gap, request)
    if request.gaps == "keep":
        return treated
    kept, dropped = treated.dropna(axis=1), list(treated.columns[treated.isna().any()])
    # Fitting a law (the distribution of the series' dynamics and variances) allows no gap that
    # affects only some series. The estimates of spectral density matrices do, so the message
    # mentions them.
    keep = f"; for {matrices_by_name()}, {option('gaps', 'keep')} keeps every value"
    if dropped and (request.gaps == "error" or kept.shape[1] < 2):
        raise InputError(
            f"{len(dropped)} of {panel.shape[1]} series have missing values, such as "
            f"{dropped[0]!r} at {label(treated[dropped[0]].isna().idxmax())}"
            f"{_remedies([panel], 0, request)}{keep}"
        )
    remedies, names = _remedies([panel], kept.size, request), listed(dropped, 30)
    if dropped:
        request.warn(f"Dropped {len(dropped)} series with gaps: {names}{remedies}{keep}.")
    elif remedies:
        request.warn(f"Trimming keeps {kept.shape[1]} series over {len(kept)} times{remedies}.")
    return kept


def options_without_gaps(parts: list[pd.DataFrame], request: Request) -> str:
    """The options that would leave these trials no gap, for a law to name if it refuses them."""
    if not any(part.isna().to_numpy().any() for part in parts):
        return ""
    return _remedies([part.dropna(how="all") for part in parts], 0, request).removeprefix("; ")


def _remedies(parts: list[pd.DataFrame], kept: int, request: Request) -> str:
    """List the options that keep more than ``kept`` values of the trials, and what each keeps."""
    masks = [part.notna().to_numpy() for part in parts]
    best, choices = _best_span(masks[0]), {}
    if len(parts) == 1 and 0 < best.stop - best.start < len(masks[0]):
        # The message counts only the series that are complete from `start` to `end`. That is the
        # result only under gaps="drop", so that option is named too, unless it is already set.
        rule = "" if request.gaps == "drop" else f" with {option('gaps', 'drop')}"
        span = _span_options(parts[0].index, best) + rule
        choices[f"{span} keep the most values without filling:"] = [masks[0][best]]
    if request.gaps == "keep":
        choices[f"{option('gaps', 'drop')} keeps"] = masks
    if request.gaps in ("keep", "drop", "error") and request.max_gap is None:
        choices[f"{option('gaps', 'trim')} keeps"] = [mask[_shared_span(mask)] for mask in masks]
        filled = [mask | _short_gaps(mask, _DEFAULT_MAX_GAP) for mask in masks]
        choices[f"{option('gaps', 'fill')} keeps"] = filled
    stacked = ((text, np.vstack(each)) for text, each in choices.items() if all(map(len, each)))
    sizes = ((text, len(mask), mask.all(axis=0).sum()) for text, mask in stacked)
    # With gaps="keep", this list is shown only when a later model fit refuses the gaps. That fit
    # needs MIN_ROWS rows, so options that leave fewer are not offered.
    fewest = MIN_ROWS if request.gaps == "keep" else 1
    better = ((text, n, p) for text, n, p in sizes if p > 1 and n >= fewest and n * p > kept)
    return "".join(f"; {text} {p} series over {n} times" for text, n, p in better)


def _trimmed(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    kept = panel.iloc[_shared_span(panel.notna().to_numpy())]
    if not len(kept):
        remedies = _remedies([panel], 0, request)
        raise InputError(f"one series ends before another starts, so no time is shared{remedies}")
    if len(kept) < len(panel):
        request.note(
            f"Trimmed to the {len(kept)} of {len(panel)} rows that all series span, "
            f"{label(kept.index[0])} to {label(kept.index[-1])}."
        )
    return kept


def _short_gaps(present: Array, max_gap: int) -> Array:
    """Mark the gaps of up to ``max_gap`` rows that have a value on both sides."""
    n = len(present)
    rows = np.arange(n, dtype=np.int32)[:, None]
    before = np.maximum.accumulate(np.where(present, rows, -1), axis=0)
    after = np.minimum.accumulate(np.where(present, rows, n)[::-1], axis=0)[::-1]
    return ~present & (before >= 0) & (after < n) & (after - before <= min(max_gap, n) + 1)


def _filled(panel: pd.DataFrame, max_gap: int, request: Request) -> pd.DataFrame:
    short = _short_gaps(panel.notna().to_numpy(), max_gap)
    if not short.any():
        return panel
    guesses = panel.ffill() if request.prices else panel.reset_index(drop=True).interpolate()
    request.warn(
        f"Filled {short.sum()} values in {listed(panel.columns[short.any(axis=0)])} "
        f"{'with the last price' if request.prices else 'by linear interpolation'}. "
        "Filling much changes the autocorrelation."
    )
    return panel.mask(short, guesses.set_axis(panel.index))


def _shared_span(present: Array) -> slice:
    """The rows from the latest first value of any series to the earliest last one."""
    present = present[:, present.any(axis=0)]
    return slice(present.argmax(axis=0).max(), len(present) - present[::-1].argmax(axis=0).max())


def _best_span(present: Array) -> slice:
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


def _span_options(times: pd.Index, span: slice) -> str:
    """The options that select these rows, for a message."""
    ends = times[[span.start, span.stop - 1]].tolist()
    if isinstance(times, pd.DatetimeIndex):
        # A bound such as 2024-01-31 includes that whole day, so it must be as precise as the times.
        local = times.tz_localize(None)
        daily, whole_seconds = ((local == local.floor(unit)).all() for unit in "Ds")
        precision = "seconds" if whole_seconds else "nanoseconds"
        ends = [str(end.date()) if daily else end.isoformat(timespec=precision) for end in ends]
    return f"{option('start', ends[0])} and {option('end', ends[1])}"
