"""How fast a vector autoregression x_t = Σ_k A_k x_{t−k} forgets its start.

In the end x_t grows or decays by the spectral radius of the companion matrix at each step. That
matrix is far too large for an eigensolver, and its largest eigenvalues lie close together, so the
recursion is simply run. Multiplying A_k by ρ^k multiplies every eigenvalue by ρ.
"""

from collections.abc import Callable

import numpy as np

from hdspectra.base.arrays import Array

# Over the length of the panel, every mode should decay by the factor exp(−0.5) at least.
_LEAST_DECAY = 0.5
# A run of so many times that length measures such a decay to about a tenth.
_LENGTHS, _MOST_STEPS = 3, 8000
# A random state that shrinks by this factor had no lasting part, but for a chance of about 1e-4.
_DIED_OUT = 1e-7
_SHORTEST_BLOCK = 16


@np.errstate(over="ignore", invalid="ignore")
def spectral_radius(predict: Callable[[Array], Array], shape: tuple[int, int], n: int) -> float:
    """``predict`` maps the last rows, oldest first and of this ``shape`` (lags, p), to the next."""
    lags, block = shape[0], max(shape[0], _SHORTEST_BLOCK)
    rows, logs = np.random.default_rng(0).standard_normal(shape), [0.0]
    while len(logs) < 5 or len(logs) * block < min(_LENGTHS * n, _MOST_STEPS):
        start = rows[-lags:] / np.linalg.norm(rows[-lags:])
        rows = np.vstack([start, np.tile(predict(start), (block, 1))])
        for t in range(1, block):
            rows[lags + t] = predict(rows[t : t + lags])
        logs.append(logs[-1] + np.log(np.linalg.norm(rows[-lags:]) + 1e-300))
        if not np.isfinite(logs[-1]):
            # It overflowed within one block, so it grows at least this fast.
            return float(1e150 ** (1 / block))
        if logs[-1] < np.log(_DIED_OUT):
            break
    later = logs[(len(logs) - 1) // 2 :]
    return float(np.exp(np.polyfit(block * np.arange(len(later)), later, 1)[0]))


def damping(radius: float, lags: int, n: int) -> Array:
    """The factors ρ^k for A_1, A_2, .. that move a root which n times cannot tell from 1 inside."""
    return min((1 - _LEAST_DECAY / n) / max(radius, 1e-300), 1) ** np.arange(1, lags + 1)


def radius_of(coefficients: Array, n: int) -> float:
    """The spectral radius for ``coefficients`` (lags, p, p), as precisely as n times need it."""
    oldest_first = np.hstack(list(coefficients[::-1]))
    return spectral_radius(lambda rows: oldest_first @ rows.ravel(), coefficients.shape[:2], n)


def stabilised(coefficients: Array, n: int) -> Array:
    if not len(coefficients):
        return coefficients
    return coefficients * damping(radius_of(coefficients, n), len(coefficients), n)[:, None, None]
