"""Drop, trim or fill missing values, and say which options would keep more of the data."""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import label
from hdspectra.reading.gaps.span import best_span, shared_span, span_options
from hdspectra.reading.request import Request

_DEFAULT_MAX_GAP = 3


def complete(panel: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """Apply the ``gaps`` rule. Return the complete panel and the names of the dropped series."""
    empty = panel.isna().all(axis=1)
    if empty.all():
        raise InputError(f"no value lies between {option('start')} and {option('end')}")
    if request.gaps == "keep":
        # An empty row between others is a time at which nothing was observed, and so it stays.
        empty = empty.cummin() | empty[::-1].cummin().to_numpy()[::-1]
    if empty.any():
        times = listed(map(label, panel.index[empty]), 3)
        request.note(f"Dropped {empty.sum()} rows with no values, at {times}.", warn=True)
        panel = panel[~empty]
    present, times = panel.notna().to_numpy(), panel.index
    if present.all():
        return panel, []

    if request.gaps == "trim":
        panel = _trimmed(panel, present, request)
    default = _DEFAULT_MAX_GAP if request.gaps == "fill" else 0
    if max_gap := default if request.max_gap is None else request.max_gap:
        panel = _filled(panel, max_gap, request)
    if request.gaps == "keep":
        return panel, []
    missing = panel.isna()
    dropped = list(panel.columns[missing.any()])
    kept = panel.drop(columns=dropped)
    refused = bool(dropped) and (request.gaps == "error" or kept.shape[1] < 2)
    remedies = _remedies(present, times, 0 if refused else kept.size, request)
    if dropped:
        remedies += f"; {option('gaps', 'keep')} keeps every value"
    if refused:
        raise InputError(
            f"{len(dropped)} of {panel.shape[1]} series have missing values, such as "
            f"{dropped[0]!r} at {label(missing[dropped[0]].idxmax())}{remedies}"
        )
    if dropped:
        names = listed(dropped, 30)
        request.note(f"Dropped {len(dropped)} series with gaps: {names}{remedies}.", warn=True)
    elif remedies:
        request.note(f"Trimming keeps {_size(kept.shape)}{remedies}.", warn=True)
    return kept, dropped


def _remedies(present: Array, times: pd.Index, kept: int, request: Request) -> str:
    """List the options that keep more than ``kept`` values, each with what it keeps."""
    best = best_span(present)
    # Under another rule, the span alone would not give the size that is promised.
    rule = "" if request.gaps == "drop" else f" with {option('gaps', 'drop')}"
    choices = {}
    if 0 < best.stop - best.start < len(present):
        span = span_options(times, best) + rule
        choices[f"{span} keep the most values without filling:"] = present[best]
    if request.gaps in ("drop", "error") and request.max_gap is None:
        choices[f"{option('gaps', 'trim')} keeps"] = present[shared_span(present)]
        filled = present | _short_gaps(present, _DEFAULT_MAX_GAP)
        choices[f"{option('gaps', 'fill')} keeps"] = filled
    shapes = {text: (len(mask), int(mask.all(axis=0).sum())) for text, mask in choices.items()}
    return "".join(
        f"; {text} {_size((n, p))}" for text, (n, p) in shapes.items() if p > 1 and n * p > kept
    )


def _size(shape: tuple[int, int]) -> str:
    return f"{shape[1]} series over {shape[0]} times"


def _trimmed(panel: pd.DataFrame, present: Array, request: Request) -> pd.DataFrame:
    kept = panel.iloc[shared_span(present)]
    if not len(kept):
        remedies = _remedies(present, panel.index, 0, request)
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
    request.note(
        f"Filled {short.sum()} values in {listed(panel.columns[short.any(axis=0)])} "
        f"{'with the last price' if request.prices else 'by linear interpolation'}. "
        "Filling much changes the autocorrelation.",
        warn=True,
    )
    return panel.mask(short, guesses.set_axis(panel.index))
