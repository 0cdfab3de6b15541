"""Boundary correction to the expected log-determinants.

A Toeplitz covariance matrix is one that the cosine transform diagonalises, less the Hankel
matrix γ(s + t + 1) at each end of the sample. With S(θ) = Σ γ(l) sin(lθ), its transform is

    H(θ, θ') = (S(θ) − S(θ')) / (4 sin((θ − θ')/2)) + (S(θ) + S(θ')) / (4 sin((θ + θ')/2)).

The two ends add 2 log det(I − H diag(r)) to E L_g, where H mixes the atoms with weights
c ω_j / (1 + K_j). The derivation is ours, and a test compares it with dense Toeplitz matrices.
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.statistics.pilot import Pilot
from hdspectra.process.law import Law

_STEP = 1e-6
"""Radians, for the difference quotient on the diagonal of H; small beside the sharpest peak."""
_RANK_TOLERANCE = 1e-6
"""Share of the largest singular value below which a direction is dropped. The correction is of
order one, so this is far below the statistics' noise."""


def boundary_bias(limit: Equivalent, pilot: Pilot, c: float) -> Array:
    """The correction for each window, shape (windows,), at the ratio ``c`` = p/n."""
    law, theta = limit.law, limit.rule.theta
    sines, ahead = np.split(_sine_sums(law, pilot, np.concatenate([theta, theta + _STEP])), 2, 1)
    mixing = c * law.weight / (1 + limit.kernel)
    # All windows mix the same few functions, so only these need a matrix of their own.
    span, mixing = np.linalg.qr(mixing)
    left, values, right = np.linalg.svd(mixing @ np.hstack([sines, ahead]), full_matrices=False)
    left = span @ left
    keep = values > _RANK_TOLERANCE * values[0]
    if not keep.any():
        return np.zeros(len(left))
    scale = np.sqrt(2 * limit.rule.weights)
    sines, ahead = np.split(right[keep], 2, axis=1)
    hankels = _hankel_transforms(sines, ahead, theta) * np.outer(scale, scale)
    # The matrices have low rank, and a common span.
    stacked = (values[keep, None, None] * hankels).reshape(-1, len(theta))
    sizes, vectors = np.linalg.eigh(stacked.T @ stacked)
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
