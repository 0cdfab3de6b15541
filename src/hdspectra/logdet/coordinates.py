"""The coordinates in which atoms move, chosen so that every point is an admissible atom.

They are atanh of a shape's place in its family's range, and last the logarithm of the variance.
For ARMA that place is the partial autocorrelations of both polynomials (Barndorff-Nielsen and
Schou, Journal of Multivariate Analysis 3, 1973). Points are rows.
"""

from functools import cache

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.process.family import NEAR_BOUNDS, BaseFamily

# The largest sum of the absolute values of a shape's coordinates. ARMA roots come about as near the
# unit circle as exp(−2 × that sum), and this keeps the distance well above rounding error.
_MAX_COORDINATE_SUM = 8.0
# The bound on the absolute value of an atom's log variance. The panel is scaled to mean square 1,
# so the bound only keeps a wild trial step from overflowing.
_MAX_LOG_VARIANCE = 40.0


def to_atoms(points: Array, family: BaseFamily) -> Array:
    """The atoms at these points: rows of the family's parameters and then the variance."""
    sums = np.abs(points[:, :-1]).sum(axis=1, keepdims=True)
    shrinkage = _MAX_COORDINATE_SUM / np.maximum(sums, _MAX_COORDINATE_SUM)
    places = NEAR_BOUNDS * np.tanh(points[:, :-1] * shrinkage)
    variances = np.exp(points[:, -1].clip(-_MAX_LOG_VARIANCE, _MAX_LOG_VARIANCE))
    return np.column_stack([family.from_unit(places), variances])


@cache
def normal_points(count: int, dimensions: int) -> Array:
    """Evenly spread points (count, dimensions) that stand for a standard normal sample."""
    return scipy.special.ndtri(spread_points(count, dimensions))
