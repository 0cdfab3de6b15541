"""The candidate filters for weak structure, which predict nearly white errors from their past.

A candidate takes the design (rows, lags · p) of past errors and their targets (rows, p), both of
variance about 1. It returns one or more fits, each of shape (≤ lags · p, p).
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.directions import direction_filter

# A penalty of 1 expects the first lag of all series together to explain as much as the noise.
# A blend of these two fits stands for any penalty between them.
_PENALTIES = (0.05, 1.0)
# The prior on a series' own first lag has the deviation 0.1, and so weighs as much as these rows.
_PRIOR_ROWS = 100
_DIRECTION_LAGS = 2
# It makes the window of the slow components 7 times as high at frequency 0 as at π.
_TILT = 1.0


def ridge(design: Array, targets: Array) -> list[Array]:
    """One fit for each penalty, under a prior whose variance falls with the square of the lag.

    That is the Minnesota prior (Litterman, Journal of Business and Economic Statistics 4, 1986).
    """
    (n, size), p = design.shape, targets.shape[1]
    spread = (1 / (1 + np.arange(size) // p)).astype(design.dtype)
    design, wide = design * spread, size > n
    gram, right = (design @ design.T, targets) if wide else (design.T @ design, design.T @ targets)
    fits = []
    for penalty in _PENALTIES:
        # The second term keeps collinear columns from failing in single precision.
        diagonal = penalty * p + 1e-5 * np.linalg.norm(gram)
        system = gram + diagonal * np.eye(len(gram), dtype=gram.dtype)
        factor = scipy.linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)
        solution = scipy.linalg.cho_solve(factor, right, check_finite=False)
        fits.append(spread[:, None] * (design.T @ solution if wide else solution))
    return fits


def each_series(design: Array, targets: Array) -> list[Array]:
    """Each error on its own past: the factors mix the series, and blur their own dynamics."""
    (n, p), lags = targets.shape, design.shape[1] // targets.shape[1]
    products = np.einsum("tlj,tj->lj", design.reshape(n, lags, p), targets)
    slopes = products / (n + _PRIOR_ROWS * np.arange(1, lags + 1)[:, None] ** 2)
    return [np.vstack([np.diag(each) for each in slopes])]


def along_directions(design: Array, targets: Array) -> list[Array]:
    lags = min(_DIRECTION_LAGS, design.shape[1] // targets.shape[1])
    return [np.vstack(list(direction_filter(targets, lags, _TILT)))]


CANDIDATES: dict[str, Callable[[Array, Array], list[Array]]] = {
    "ridge regression on past errors": ridge,
    "an autoregression for each error": each_series,
    "an autoregression for each slow principal component": along_directions,
}
