"""Coordinates in which every point is an admissible atom.

They are the inverse hyperbolic tangents of the partial autocorrelations of the AR and the MA
polynomial, and the logarithm of the variance.
"""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.process.arma import Order, shapes_from_partials

_LARGEST_PARTIAL = 0.999
_LARGEST_LOG_VARIANCE = 40.0


def to_atoms(points: Array, order: Order) -> Array:
    """Rows of ar1.., ma1.., variance."""
    atoms = np.empty_like(points)
    # Polynomials of high degree need a wider margin for their roots to stay clear of the circle.
    largest = 1 - max(1 - _LARGEST_PARTIAL, 1e-7 ** (1 / max(*order, 1)))
    atoms[:, :-1] = shapes_from_partials(order, largest * np.tanh(points[:, :-1]))
    atoms[:, -1] = np.exp(points[:, -1].clip(-_LARGEST_LOG_VARIANCE, _LARGEST_LOG_VARIANCE))
    return atoms
