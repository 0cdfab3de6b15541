"""A covariance for too few rows to hold any out: correlations shrunk linearly towards zero.

The intensity is that of Ledoit and Wolf (Journal of Multivariate Analysis 88, 2004) for Gaussian
rows: the sampling variance of the correlations, over their squared size.
"""

import numpy as np

from hdspectra.base.arrays import Array

_LEAST_INTENSITY = 0.01
"""It keeps the estimate positive definite when the sample correlations are all ±1."""


def shrunk_correlations(standard: Array) -> Array:
    """For a standardised panel (n, p)."""
    n, p = standard.shape
    correlations = standard.T @ standard.conj() / n
    squares = np.abs(correlations[~np.eye(p, dtype=bool)]) ** 2
    # The variance of a correlation is (1 − ρ²)² / n, and the sample overstates ρ² by 1/(n − 1).
    noise = np.sum((1 - np.maximum(squares - 1 / (n - 1), 0)) ** 2) / (n - 1)
    intensity = 1.0 if noise >= squares.sum() else max(noise / squares.sum(), _LEAST_INTENSITY)
    return (1 - intensity) * correlations + intensity * np.eye(p)
