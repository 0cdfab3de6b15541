"""What the two ends of the sample add to each log-determinant.

A Toeplitz covariance matrix is one that the cosine transform diagonalises, less the Hankel
matrix γ(s + t + 1) at each end. With S(θ) = Σ γ(l) sin(lθ), the transform of that matrix is

    H(θ, θ') = (S(θ) − S(θ')) / (4 sin((θ − θ')/2)) + (S(θ) + S(θ')) / (4 sin((θ + θ')/2)).
"""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.statistics.pilot import Pilot
from hdspectra.process.law import Law

_STEP = 1e-6
_RANK_TOLERANCE = 1e-6


def boundary_bias(limit: Equivalent, pilot: Pilot, c: float) -> Array:
    law, theta = limit.law, limit.rule.theta
    sines, ahead = np.split(_sine_sums(law, pilot, np.concatenate([theta, theta + _STEP])), 2, 1)
    mixing = c * law.weight / (1 + limit.kernel)
    # All windows mix the same few functions, so only these need a matrix of their own.
    left, values, right = np.linalg.svd(mixing @ np.hstack([sines, ahead]), full_matrices=False)
    keep = values > _RANK_TOLERANCE * values[0]
    if not keep.any():
        return np.zeros(len(mixing))
    scale = np.sqrt(2 * limit.rule.weights)
    sines, ahead = np.split(right[keep], 2, axis=1)
    hankels = _hankel_transforms(sines, ahead, theta) * np.outer(scale, scale)
    # The matrices have low rank, and a common span.
    sizes, vectors = np.linalg.eigh(np.tensordot(values[keep] ** 2, hankels @ hankels, axes=1))
    basis = vectors[:, sizes > _RANK_TOLERANCE**2 * sizes[-1]]

    hankel = np.tensordot(left[:, keep] * values[keep], basis.T @ hankels @ basis, axes=1)
    resolvent = basis.T * (limit.r * pilot.spectrum(theta))[:, None, :] @ basis
    return 2 * np.linalg.slogdet(np.eye(basis.shape[1]) - hankel @ resolvent)[1]


def _sine_sums(law: Law, pilot: Pilot, theta: Array) -> Array:
    """S(θ) of each atom after the pilot's filter, shape (atoms, len(theta))."""
    taps = pilot.polynomial
    reach = len(taps) - 1
    lags = np.arange(1, max(law.order[0], law.order[1] + reach, 1) + 1)
    raw = law.autocovariances(lags[-1] + reach)
    shifted = np.abs(lags[:, None] + np.arange(-reach, reach + 1))
    covariances = raw[:, shifted] @ np.correlate(taps, taps, "full") / pilot.variance
    # Later autocovariances obey the AR recursion, so Σ γ(l) z^l is a ratio of polynomials.
    numerator = covariances.copy()
    for lag in range(1, law.order[0] + 1):
        numerator[:, lag:] -= law.ar[:, lag - 1 : lag] * covariances[:, :-lag]
    powers = np.exp(1j * np.outer(lags, theta))
    return (numerator @ powers / (1 - law.ar @ powers[: law.order[0]])).imag


def _hankel_transforms(sines: Array, ahead: Array, theta: Array) -> Array:
    """H for each row of ``sines``; ``ahead`` holds the same a small step further, for the limit."""
    apart = np.sin(np.subtract.outer(theta, theta) / 2) + np.eye(len(theta))
    differences = (sines[:, :, None] - sines[:, None, :]) / apart
    differences[:, *np.diag_indices(len(theta))] = 2 * (ahead - sines) / _STEP
    sums = (sines[:, :, None] + sines[:, None, :]) / np.sin(np.add.outer(theta, theta) / 2)
    return (differences + sums) / 4
