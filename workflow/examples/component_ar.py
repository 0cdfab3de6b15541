"""An estimator: one autoregression for each principal component, by the Yule–Walker equations.

Each fit is one atom of the law. With ``rotate: false``, the series are fitted as they stand.
"""

import numpy as np
from scipy.linalg import solve_toeplitz

from hdspectra import Law


def fit(x: np.ndarray, order: tuple[int, int], rotate: bool = True) -> Law:
    x = x - x.mean(axis=0)
    n, p = x.shape
    if rotate:
        left, singular_values, _ = np.linalg.svd(x, full_matrices=False)
        x = (left * singular_values)[:, : min(p, n - 1)]
    lags = order[0]
    atoms = [yule_walker(series, lags) for series in x.T]
    return Law.from_atoms((lags, 0), np.array(atoms))


def yule_walker(series: np.ndarray, lags: int) -> list[float]:
    """The AR coefficients, which are always causal, followed by the innovation variance."""
    n = len(series)
    gamma = np.array([np.vdot(series[: n - k], series[k:]).real for k in range(lags + 1)]) / n
    ar = solve_toeplitz(gamma[:-1], gamma[1:]) if lags else np.empty(0)
    return [*ar, gamma[0] - ar @ gamma[1:]]
