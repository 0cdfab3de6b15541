"""Whether a vector autoregression x_t = Σ_k A_k x_{t−k} + e_t is stable.

It is if the eigenvalues of its companion matrix lie inside the unit circle. Multiplying A_k by
ρ^k multiplies them all by ρ. ``coefficients`` holds A_1, A_2, .. and has shape (lags, p, p).
"""

import numpy as np
import scipy.sparse.linalg

from hdspectra.base.arrays import Array

_LEAST_DECAY = 0.5
"""Over the length of the panel, every mode must decay by the factor exp(−0.5) at least."""
_LARGEST_DENSE = 200
"""The size of companion matrix up to which all eigenvalues are computed."""
_STEPS = 64
"""The power of the companion matrix whose largest eigenvalue is sought. It spreads the moduli."""
_DIED_OUT = 1e-10
"""A random state that shrinks by this factor had no lasting part, but for a chance below 1e-7."""


def companion(coefficients: Array) -> Array:
    lags, p, _ = coefficients.shape
    return np.vstack([np.hstack(list(coefficients)), np.eye((lags - 1) * p, lags * p)])


def stabilised(coefficients: Array, n: int) -> Array:
    """The coefficients, damped if n times cannot tell a root from 1."""
    largest, radius = 1 - _LEAST_DECAY / n, spectral_radius(coefficients)
    if radius <= largest:
        return coefficients
    lags = np.arange(1, len(coefficients) + 1)[:, None, None]
    return coefficients * (largest / radius) ** lags


def spectral_radius(coefficients: Array) -> float:
    """The largest modulus of an eigenvalue. A value below 0.85 may be only approximate."""
    lags, p, _ = coefficients.shape
    if lags * p <= _LARGEST_DENSE:
        return float(np.abs(np.linalg.eigvals(companion(coefficients))).max())
    top = np.hstack(list(coefficients))

    def advance(state: Array) -> Array:
        for _ in range(_STEPS):
            state = np.concatenate([top @ state, state[:-p]])
        return state

    start = np.random.default_rng(0).standard_normal(lags * p).astype(top.dtype)
    state = advance(advance(start))
    if (shrinkage := np.linalg.norm(state) / np.linalg.norm(start)) < _DIED_OUT:
        return float(shrinkage ** (1 / (2 * _STEPS)))
    power = scipy.sparse.linalg.LinearOperator((lags * p,) * 2, advance, dtype=top.dtype)
    values = scipy.sparse.linalg.eigs(power, k=4, v0=state, tol=3e-3, return_eigenvectors=False)
    return float(np.abs(values).max() ** (1 / _STEPS))
