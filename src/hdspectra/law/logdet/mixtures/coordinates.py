"""Coordinates in which every point is an admissible atom.

They are the inverse hyperbolic tangents of the partial autocorrelations of the AR and the MA
polynomial (Barndorff-Nielsen and Schou, Journal of Multivariate Analysis 3, 1973), and the
logarithm of the variance. Points and atoms both have shape (count, P + Q + 1).
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.arma import Order, shapes_from_partials

_LARGEST_PARTIAL = 0.999
"""A memory of a thousand rows, beyond which no panel of usual length tells a root from 1."""
_ROOT_MARGIN = 1e-7
"""Roots can come as near the unit circle as the partials' margin to the power of the degree. This
keeps that distance well above rounding error."""
_LARGEST_LOG_VARIANCE = 40.0
"""The panel has unit power, so this only keeps a wild trial step from overflowing."""


def to_atoms(points: Array, order: Order) -> Array:
    """Rows of ar1.., ma1.., variance."""
    atoms = np.empty_like(points)
    largest = 1 - max(1 - _LARGEST_PARTIAL, _ROOT_MARGIN ** (1 / max(*order, 1)))
    atoms[:, :-1] = shapes_from_partials(order, largest * np.tanh(points[:, :-1]))
    atoms[:, -1] = np.exp(points[:, -1].clip(-_LARGEST_LOG_VARIANCE, _LARGEST_LOG_VARIANCE))
    return atoms
