"""The coordinates in which atoms move, chosen so that every point is an admissible atom.

They are atanh of the AR and MA partial autocorrelations (Barndorff-Nielsen and Schou, Journal of
Multivariate Analysis 3, 1973), and last the logarithm of the variance. Points are rows.
"""

from functools import cache

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.process.arma import Order, shapes_from_partials

_LARGEST_PARTIAL = 0.999
"""A memory of a thousand rows, beyond which no panel of usual length tells a root from 1."""
_LARGEST_SUM = 8.0
"""Of the sizes of one polynomial's coordinates. Its roots come about as near the unit circle as
exp(−2 × that sum), and this keeps the distance well above rounding error."""
_LARGEST_LOG_VARIANCE = 40.0
"""The panel has unit power, so this only keeps a wild trial step from overflowing."""


def to_atoms(points: Array, order: Order) -> Array:
    """Rows of ar1.., ma1.., variance."""
    polynomials = (_bounded(part) for part in np.hsplit(points[:, :-1], [order[0]]))
    partials = _LARGEST_PARTIAL * np.tanh(np.hstack(list(polynomials)))
    variances = np.exp(points[:, -1].clip(-_LARGEST_LOG_VARIANCE, _LARGEST_LOG_VARIANCE))
    return np.column_stack([shapes_from_partials(order, partials), variances])


def _bounded(coordinates: Array) -> Array:
    sums = np.abs(coordinates).sum(axis=1, keepdims=True)
    return coordinates * (_LARGEST_SUM / np.maximum(sums, _LARGEST_SUM))


@cache
def normal_points(count: int, dimensions: int) -> Array:
    """Evenly spread points (count, dimensions) that stand for a standard normal sample."""
    return scipy.special.ndtri(spread_points(count, dimensions))
