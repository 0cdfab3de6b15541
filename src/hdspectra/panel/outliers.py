"""Find and repair isolated bad values, such as a price with a misplaced decimal point.

A cell's deviation is its distance from the median of the values around it, in robust standard
deviations of its series. As in Hampel's filter, that works for levels and for changes alike.
Heavy tails and volatility are not errors, so a cell counts as bad only in one of two cases:

- It lies beyond what the panel's own tail makes plausible, and the other series are calm.
- The next or the last row undoes it. One wrong price gives such a pair of returns.
"""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import Labelled, Panel, PanelLike

# A bad value lies at least this many robust standard deviations from its local median. A value that
# lies nearer has little effect on the panel's variance.
_MIN_DEVIATION = 15
# The rows on each side of a cell that give its local level and spread.
_NEIGHBOURS = 5
# The threshold in `_tail_threshold` is set so that a panel with Pareto tails and no bad value has
# about this chance of a deviation above it.
_FALSE_ALARM_RATE = 0.002
# The deviations in two consecutive rows undo each other if the absolute value of their sum is below
# this fraction of the absolute value of the first.
_REVERSAL_TOLERANCE = 0.2
# If more than this fraction of a series' rows look bad (and more than _NEIGHBOURS + 1 rows), the
# series is taken to be spiky by nature, as a count of rare events is, and none is marked.
_MAX_SHARE_OF_BAD_VALUES = 0.05
# A long series is thinned to about this many rows to estimate its robust standard deviation. That
# is enough for an error of about 7%.
_ROWS_FOR_SCALE = 200
# The median and the 80% quantile of the absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
_NORMAL_80 = 1.2816


def repair_outliers(x: PanelLike, *, gaps: str = "keep") -> tuple[Labelled, pd.DataFrame]:
    """Replace isolated bad values by linear interpolation between their neighbours in time.

    A value is bad if it lies at least 15 robust standard deviations from the values around it,
    and either the next or the last row undoes it, or neither the panel's tails nor the size of
    the other series at that time explain it. Numbers alone cannot tell an error from a rare
    event, so read the table of changes.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The panel, as levels or as changes. Rows are times and columns are series.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN, or is refused.

    Returns
    -------
    repaired : DataFrame of shape (n, p)
        The panel without the bad values.
    changes : DataFrame
        One row for each value replaced, with the columns time, series, before and after.

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(loc=50, size=(200, 10))
    >>> x[120, 3] *= 100
    >>> repaired, changes = repair_outliers(x)
    >>> changes[["time", "series"]].to_numpy().tolist()
    [[120, 3]]
    """
    panel = check_panel(x, min_series=1, gaps=gaps, segments=True, allow_codes=True)
    values, rows, columns = without_outliers(panel)
    changes = {
        "time": panel.index[rows].to_flat_index(),
        "series": panel.names[columns].to_flat_index(),
        "before": panel.values[rows, columns],
        "after": values[rows, columns],
    }
    return panel.to_user(values.copy()), pd.DataFrame(changes)


def without_outliers(panel: Panel) -> tuple[Array, Array, Array]:
    """The repaired values (n, p), and the rows and the columns of those that were replaced."""
    values = panel.values
    segment = np.cumsum(panel.positions == 0) - 1
    # Rows of NaN are inserted between consecutive segments (separate runs of times), so that a
    # cell's local median and spread use only values from its own segment.
    spacers = np.repeat(np.array(panel.joins, dtype=int), _NEIGHBOURS)
    spaced_rows = np.arange(len(values)) + _NEIGHBOURS * segment
    # On the time axis of the interpolation the segments lie 1e9 steps apart, so that a value is in
    # effect interpolated from its own segment only.
    clock = panel.positions + 1e9 * segment
    bad, repaired = np.zeros(values.shape, dtype=bool), values
    # The worst values widen the tail and can hide lesser ones, so look again after each repair.
    while True:
        spaced = np.insert(repaired, spacers, np.nan, axis=0) if panel.joins else repaired
        found = _find_outliers(spaced)[spaced_rows] & ~bad
        if not found.any():
            rows, columns = np.nonzero(bad)
            return repaired, rows, columns
        bad |= found
        repaired = values.copy()
        for column in np.flatnonzero(bad.any(axis=0)):
            wrong, kept = bad[:, column], ~bad[:, column] & ~np.isnan(values[:, column])
            repaired[wrong, column] = np.interp(clock[wrong], clock[kept], values[kept, column])


def _find_outliers(values: Array) -> Array:
    """Mark the bad cells, (n, p). Only those near a large step are examined."""
    n, p = values.shape
    steps = np.abs(np.diff(values, axis=0))
    # The rows are thinned for speed, unless gaps might then leave a series too few values.
    stride = 1 if np.isnan(steps).any() else max(n // _ROWS_FOR_SCALE, 1)
    scale = _order_statistic(steps[::stride], 0.8, axis=0) / (np.sqrt(2) * _NORMAL_80)
    # A series that seldom moves has no scale, and is not judged.
    scale[~(scale > 0)] = np.inf
    steps /= scale
    large = steps > _MIN_DEVIATION / 2
    bad = np.zeros(values.shape, dtype=bool)
    far = {}
    for column in np.flatnonzero(large.any(axis=0)):
        # A run of bad values has large steps only at its ends, so the rows around each are tried.
        near = np.flatnonzero(large[:, column])[:, None] + np.arange(-2, 4)
        rows = np.unique(near.clip(0, n - 1))
        deviations = _deviations(values[:, column], rows, scale[column])
        if (np.abs(deviations) > _MIN_DEVIATION).any():
            far[column] = rows, deviations
    if not far:
        return bad

    # `common` is the volatility that the series share at each time: the median over the series of
    # their standardised absolute changes, relative to its value for Gaussian noise, and at least 1.
    # For a panel of one series it is 1.
    typical = _order_statistic(steps, 0.5, axis=1) if p > 1 else np.zeros(n - 1)
    common = np.fmax(typical / (np.sqrt(2) * _NORMAL_MEDIAN), 1)
    steps /= np.sqrt(2) * common[:, None]
    threshold = _tail_threshold(steps[np.isfinite(scale) & ~np.isnan(steps)], values.size)
    volatility = np.maximum(np.r_[common, 1], np.r_[1, common])
    for column, (rows, deviations) in far.items():
        deviation = np.zeros(n, values.dtype)
        deviation[rows] = deviations
        found = _reversed(deviation) | (np.abs(deviation) > threshold * volatility)
        if found.sum() <= max(_MAX_SHARE_OF_BAD_VALUES * n, _NEIGHBOURS + 1):
            bad[:, column] = found
    return bad


def _order_statistic(values: Array, level: float, axis: int) -> Array:
    """The quantile of the values that are not NaN, which sort last, without interpolation."""
    counts = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    ranks = (level * (counts - 1)).astype(int).clip(min=0)
    return np.take_along_axis(np.sort(values, axis=axis), ranks, axis).squeeze(axis)


def _tail_threshold(sizes: Array, cells: int) -> float:
    """The size that the largest of ``cells`` values rarely exceeds, under a fitted Pareto tail.

    Whatever the tail, a cell that holds as much of the sum of squares as all others is too large.
    """
    lower, upper = np.maximum(np.quantile(sizes, [0.95, 0.99]), 1)
    inverse_tail_index = min(np.log(upper / lower) / np.log(5), 1)
    plausible = upper * (0.01 * cells / _FALSE_ALARM_RATE) ** inverse_tail_index
    return max(min(plausible, np.sqrt(cells)), _MIN_DEVIATION)


def _deviations(series: Array, rows: Array, scale: float) -> Array:
    """Each row's distance from the local median, over the scale or a larger local spread."""
    width = min(2 * _NEIGHBOURS + 1, len(series))
    first = (rows - _NEIGHBOURS).clip(0, len(series) - width)
    around = series[first[:, None] + np.arange(width)]
    level = _order_statistic(around.real, 0.5, axis=1)
    if np.iscomplexobj(series):
        level = level + 1j * _order_statistic(around.imag, 0.5, axis=1)
    # The spread is a quantile above the median, so that it grows when a true shock decays slowly
    # over the next rows. Such a shock then gets a smaller deviation than an isolated error.
    spread = _order_statistic(np.abs(around - level[:, None]), 0.6, axis=1)
    return (series[rows] - level) / np.maximum(spread, scale)


def _reversed(deviation: Array) -> Array:
    """Mark both cells of each pair of large deviations that undo each other."""
    size = np.abs(deviation[:-1])
    undone = np.abs(deviation[:-1] + deviation[1:]) < _REVERSAL_TOLERANCE * size
    first = undone & (size > _MIN_DEVIATION)
    return np.r_[first, False] | np.r_[False, first]
