"""Split a panel into windows: rows to train on, followed by rows that are held out."""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.panel import standardised

_DEFAULT_MAX_SERIES = 200
_MAX_TRAINING_SHARE = 0.7
_MIN_TRAINING_ROWS = 40
_MIN_HELD_OUT_ROWS = 12
_USUAL_HELD_OUT_ROWS = 60
_MAX_ROWS_IN_A_HALF = 1200
_MAX_SERIES_IN_HALVES = 80


@dataclass(frozen=True, eq=False)
class Split:
    """Both parts are centred and scaled by the mean and standard deviation of ``train``."""

    train: Array
    held_out: Array


def split_into_windows(
    x: Array,
    count: int,
    rows_per_series: float | None = None,
    most_series: int = _DEFAULT_MAX_SERIES,
) -> list[Split]:
    """Up to ``count`` evenly spaced windows, whose held-out rows do not overlap.

    Each trains on ``rows_per_series`` · p rows (40 at least), or on 70% of the panel if that is
    less or no number is given. It holds out half as many rows (60 at least), or its share of what
    is left. A wider panel is thinned to ``most_series`` evenly spaced series.
    """
    if np.iscomplexobj(x):
        raise InputError("the held-out comparison takes real panels only")
    x = _thinned(x, most_series)
    times, p = x.shape
    training = int(_MAX_TRAINING_SHARE * times)
    if training < _MIN_TRAINING_ROWS:
        needed = int(np.ceil(_MIN_TRAINING_ROWS / _MAX_TRAINING_SHARE))
        raise InputError(f"the held-out comparison needs {needed} times, and there are {times}")
    if rows_per_series is not None:
        training = min(training, max(int(rows_per_series * p), _MIN_TRAINING_ROWS))
    count = min(count, (times - training) // _MIN_HELD_OUT_ROWS)
    held_out = min((times - training) // count, max(training // 2, _USUAL_HELD_OUT_ROWS))
    starts = np.linspace(0, times - training - held_out, count).astype(int)
    return [_standardized(x[start : start + training + held_out], training) for start in starts]


def split_into_halves(x: Array) -> Split:
    """Two halves for the spectral scores. They are kept small, as each frequency has a matrix."""
    half = min(len(x) // 2, _MAX_ROWS_IN_A_HALF)
    x = _thinned(x[-2 * half :], _MAX_SERIES_IN_HALVES)
    return _standardized(x[:, np.ptp(x[half:], axis=0) > 0], half)


def _thinned(x: Array, most_series: int) -> Array:
    return x[:, np.linspace(0, x.shape[1] - 1, min(most_series, x.shape[1])).astype(int)]


def _standardized(rows: Array, training: int) -> Split:
    """Split and scale the rows. No method could fit a constant series, so any is left out."""
    rows = rows[:, np.ptp(rows[:training], axis=0) > 0]
    if not rows.shape[1]:
        raise InputError("every series is constant in the training rows of one window")
    train, mean, deviations = standardised(rows[:training])
    return Split(train, (rows[training:] - mean) / deviations)
