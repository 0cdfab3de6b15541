"""Step 5: sort the rows by time, and drop, trim or fill the missing values."""

import numpy as np
import pandas as pd

from hdspectra.errors import InputError
from hdspectra.reading.parsing.dates import label
from hdspectra.reading.request import Request, listed, option

_DEFAULT_MAX_GAP = 3
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999.9, 9999, 99999)
_JUMP_IN_STEPS = 12


def in_time_order(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The rows from ``start`` to ``end``, oldest first."""
    if panel.index.dtype.kind in "iufM" and not panel.index.is_monotonic_increasing:
        reverse = panel.index.is_monotonic_decreasing
        if reverse or panel.index.dtype.kind == "M" or not _has_jump(panel.index.sort_values()):
            request.note(
                "Reversed the rows: the newest came first." if reverse else "Sorted by time."
            )
            panel = panel.sort_index()
        else:
            # Numbers such as 31012024 are dates, but sorting them would shuffle the rows.
            request.note("The times do not sort evenly, so the rows keep their order.", warn=True)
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


def complete(panel: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """Apply the ``gaps`` rule. Return the complete panel and the names of the dropped series."""
    empty = panel.isna().all(axis=1)
    if empty.any():
        times = listed(map(label, panel.index[empty]), 3)
        request.note(f"Dropped {empty.sum()} rows with no values, at {times}.", warn=True)
        panel = panel[~empty]
    if request.gaps == "trim":
        panel = _trimmed(panel, request)
    default = _DEFAULT_MAX_GAP if request.gaps == "fill" else 0
    if max_gap := default if request.max_gap is None else request.max_gap:
        panel = _filled(panel, max_gap, request)

    missing = panel.isna()
    dropped = list(panel.columns[missing.any()])
    remedies = (
        f"{option('gaps', 'trim')} keeps the times that all series share, and "
        f"{option('gaps', 'fill')} fills gaps of up to {option('max_gap')} rows"
    )
    if dropped and (request.gaps == "error" or len(dropped) > panel.shape[1] - 2):
        raise InputError(
            f"{len(dropped)} of {panel.shape[1]} series have missing values, such as "
            f"{dropped[0]!r} at {label(missing[dropped[0]].idxmax())}; {remedies}"
        )
    if dropped:
        names = listed(dropped, 30)
        request.note(f"Dropped {len(dropped)} series with gaps: {names}; {remedies}.", warn=True)
    panel = panel.drop(columns=dropped)
    _note_hidden_gaps(panel, request)
    return panel, dropped


def _bound(value: object, times: pd.Index) -> object:
    if value is None:
        return None
    return float(str(value)) if times.dtype.kind in "iuf" else str(value)


def _trimmed(panel: pd.DataFrame, request: Request) -> pd.DataFrame:
    present = panel.dropna(axis=1, how="all").notna()
    if present.empty:
        return panel
    starts = present.to_numpy().argmax(axis=0)
    stops = len(panel) - present.to_numpy()[::-1].argmax(axis=0)
    if starts.max() >= stops.min():
        raise InputError(
            f"{present.columns[stops.argmin()]!r} ends before {present.columns[starts.argmax()]!r} "
            f"starts, so no time is shared; see {option('exclude')} and {option('start')}"
        )
    kept = panel.iloc[starts.max() : stops.min()]
    if len(kept) < len(panel):
        request.note(
            f"Trimmed to the {len(kept)} of {len(panel)} rows that all series span, "
            f"{label(kept.index[0])} to {label(kept.index[-1])}."
        )
    return kept


def _filled(panel: pd.DataFrame, max_gap: int, request: Request) -> pd.DataFrame:
    """Fill interior gaps of up to ``max_gap`` rows. Longer gaps are not partly filled."""
    missing = panel.isna()
    rows = missing.mul(0).add(np.arange(len(panel)), axis=0).mask(missing)
    short = missing & (rows.bfill() - rows.ffill() <= max_gap + 1)
    if not short.any(axis=None):
        return panel
    guesses = panel.ffill() if request.prices else panel.reset_index(drop=True).interpolate()
    request.note(
        f"Filled {short.sum().sum()} values in {listed(panel.columns[short.any()])} "
        f"{'with the last price' if request.prices else 'by linear interpolation'}. "
        "Filling much changes the autocorrelation.",
        warn=True,
    )
    return panel.mask(short, guesses.set_axis(panel.index))


def _note_hidden_gaps(panel: pd.DataFrame, request: Request) -> None:
    """Warn of missing-value codes such as -999, and of long periods with no rows."""
    values = panel.to_numpy().real
    for code in set(_MISSING_CODES) & {*values.min(0, initial=0), *values.max(0, initial=0)}:
        for position in np.flatnonzero((values == code).any(axis=0)):
            others = values[values[:, position] != code, position]
            if others.size and np.abs(others - code).min() > 2 * np.ptp(others):
                request.note(
                    f"Column {panel.columns[position]!r} holds {code}, far from its other "
                    f"values. If that marks a gap, pass {option('missing', code)}.",
                    warn=True,
                )
                break
    if panel.index.dtype.kind in "iufM" and _has_jump(panel.index):
        before, after = map(label, panel.index[np.diff(panel.index.to_numpy()).argmax() :][:2])
        request.note(
            f"The times jump from {before} to {after}. Rows count as evenly spaced.", warn=True
        )


def _has_jump(times: pd.Index) -> bool:
    steps = np.diff(times.to_numpy())
    return len(steps) > 1 and bool(steps.max() > _JUMP_IN_STEPS * np.quantile(steps, 0.25))
