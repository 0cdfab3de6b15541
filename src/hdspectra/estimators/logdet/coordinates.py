"""Coordinates in which every point is an admissible atom.

They are the inverse hyperbolic tangents of the partial autocorrelations of the AR and the MA
polynomial, and the logarithm of the variance.
"""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.process.arma import Order

_LARGEST_PARTIAL = 0.999
_LARGEST_LOG_VARIANCE = 40.0


def to_atoms(points: Array, order: Order) -> Array:
    """Rows of ar1.., ma1.., variance."""
    atoms = np.empty_like(points)
    # Polynomials of high degree need a wider margin for their roots to stay clear of the circle.
    largest = 1 - max(1 - _LARGEST_PARTIAL, 1e-7 ** (1 / max(*order, 1)))
    partial = largest * np.tanh(points[:, :-1])
    atoms[:, : order[0]] = _levinson(partial[:, : order[0]])
    atoms[:, order[0] : -1] = -_levinson(partial[:, order[0] :])
    atoms[:, -1] = np.exp(points[:, -1].clip(-_LARGEST_LOG_VARIANCE, _LARGEST_LOG_VARIANCE))
    return atoms


def _levinson(partial: Array) -> Array:
    coefficients = partial.copy()
    for k in range(1, partial.shape[1]):
        coefficients[:, :k] -= partial[:, k : k + 1] * coefficients[:, k - 1 :: -1]
    return coefficients
