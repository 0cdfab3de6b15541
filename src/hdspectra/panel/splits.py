"""Find stock splits in log returns, and undo them."""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.panel import Labelled, PanelLike
from hdspectra.panel.transforms import checked

_WHOLE_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)
# Each is (new shares, old shares). A smaller split than 3-for-2 cannot be told from bad news.
_RATIOS = [(3, 2), *((k, 1) for k in _WHOLE_RATIOS), *((1, k) for k in _WHOLE_RATIOS)]
_SPLIT_RETURNS = np.log([old / new for new, old in _RATIOS])

# The standard deviation with which a return is compared comes from this many rows on each side.
_NEIGHBOURS = 10
_MIN_JUMP_IN_SIGMAS = 10
# How far a log return may lie from the log return that a split alone would cause, and still count
# as that split: 0.05 for 3-for-2, 0.09 for 2-for-1, and never more than 0.15.
_TOLERANCES = np.minimum(0.13 * np.abs(_SPLIT_RETURNS), 0.15)
# The median return across the series is subtracted as the market's move only if there are at least
# this many series. With fewer, that median is too noisy.
_MIN_SERIES_FOR_MARKET = 10


def adjust_splits(returns: PanelLike, *, gaps: str = "keep") -> tuple[Labelled, pd.DataFrame]:
    """Find stock splits in log returns, and undo them.

    A return counts as a split if, net of the market's move, it lies near the logarithm of a usual
    ratio, and that logarithm is over 10 standard deviations of the 20 returns around it. Prices
    alone cannot tell a calm stock's fall by a third or a half from a split, so read the table.

    Parameters
    ----------
    returns : array-like or data frame of shape (n, p), or Segments
        Log returns, as :func:`log_returns` gives them, and not in percent.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN, or is refused.

    Returns
    -------
    adjusted : DataFrame of shape (n, p)
        The returns without the splits.
    changes : DataFrame
        One row for each split, with the columns time, series, split, before and after.

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(scale=0.01, size=(60, 3))
    >>> returns[30, 1] += np.log(1 / 2)
    >>> adjusted, changes = adjust_splits(returns)
    >>> changes[["time", "series", "split"]].to_numpy().tolist()
    [[30, 1, '2-for-1']]
    """
    panel = checked(returns, gaps)
    values, own = panel.values.copy(), panel.values.copy()
    if values.shape[1] >= _MIN_SERIES_FOR_MARKET:
        own -= pd.DataFrame(values).median(axis=1).to_numpy()[:, None]
    changes = []
    for row, column in np.argwhere(np.abs(own) > (np.abs(_SPLIT_RETURNS) - _TOLERANCES).min()):
        nearest = int(np.abs(own[row, column] - _SPLIT_RETURNS).argmin())
        if _is_split(own[:, column], row, nearest):
            before = values[row, column]
            values[row, column] -= _SPLIT_RETURNS[nearest]
            split = "{}-for-{}".format(*_RATIOS[nearest])
            changes.append(
                (panel.index[row], panel.names[column], split, before, values[row, column])
            )
    table = pd.DataFrame(changes, columns=["time", "series", "split", "before", "after"])
    return panel.to_user(values), table


def _is_split(series: Array, row: int, ratio: int) -> bool:
    around = np.r_[series[max(row - _NEIGHBOURS, 0) : row], series[row + 1 : row + 1 + _NEIGHBOURS]]
    # The standard deviation comes from the mean absolute return, not the median. The volatile days
    # around a real crash then raise it, so that the crash is less likely to be taken for a split.
    sigma = np.sqrt(np.pi / 2) * pd.Series(np.abs(around)).mean()
    stands_out = abs(_SPLIT_RETURNS[ratio]) > _MIN_JUMP_IN_SIGMAS * sigma
    return bool(stands_out and abs(series[row] - _SPLIT_RETURNS[ratio]) < _TOLERANCES[ratio])
