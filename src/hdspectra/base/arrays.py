"""The array type, and a few operations that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Real and complex data share most code paths, so the type leaves the dtype open.
Array = NDArray[Any]


def midpoint_frequencies(count: int) -> Array:
    """The centres of ``count`` equal parts of (0, π)."""
    return np.pi * (np.arange(count) + 0.5) / count


def fourier_frequencies(n: int) -> Array:
    """θ_t = 2πt/n for t = 0 to n − 1."""
    return 2 * np.pi * np.arange(n) / n


def squared_lengths(rows: Array) -> Array:
    """The squared length of each row, real or complex, with no copy of the array."""
    return np.einsum("tj,tj->t", rows.view(float), rows.view(float))


def correlations(matrix: Array) -> Array:
    """A real or complex covariance matrix, scaled to a unit diagonal."""
    scale = np.sqrt(matrix.diagonal().real)
    return matrix / scale / scale[:, None]


def blocks(count: int, size: int) -> list[slice]:
    """Slices that cut ``count`` places into runs of ``size``. A size below 1 counts as 1."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def squared_column_lengths(columns: Array) -> Array:
    """The squared length of each column. ``numpy.linalg.norm`` would copy the array."""
    return np.einsum("tj,tj->j", columns, columns.conj()).real
