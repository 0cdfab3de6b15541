"""The candidate filters for weak structure, which predict nearly white errors from their past.

A candidate takes the design (rows, lags · p) of past errors and their targets (rows, p), both of
variance about 1. It returns one or more fits, each of shape (≤ lags · p, p).
"""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.process.arma import predictors

# A penalty of 1 expects the first lag of all series together to explain as much as the noise.
# A blend of these two fits stands for any penalty between them.
_PENALTIES = (0.05, 1.0)
# The prior on a series' own first lag has the deviation 0.1, and so weighs as much as these rows.
_PRIOR_ROWS = 100
_DIRECTION_LAGS = 2
# It makes the window of the slow components 7 times as high at frequency 0 as at π.
_TILT = 1.0
_EMPTY = 1e-6
"""An eigenvalue below this share of their mean belongs to a direction that the sample misses."""
_BANDWIDTH_POWER = 0.35
_NOISE_FLOOR = 1e-6
"""White noise of this relative variance is added, so that the Yule–Walker equations are regular."""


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


def direction_filter(values: Array, lags: int, tilt: float) -> Array:
    """The coefficients (lags, p, p) for the window g(θ) ∝ exp(tilt · cos θ).

    A positive tilt sorts the directions by their slow power.
    """
    theta, powers, vectors = leave_one_out_powers(values, tilt)
    autocovariances = powers.T @ np.cos(np.outer(theta, np.arange(lags + 1)))
    autocovariances[:, 0] *= 1 + _NOISE_FLOOR
    # The last autoregression is for the directions that the sample misses.
    ar, identity = predictors(autocovariances)[-1].T, np.eye(len(vectors))
    return np.array([vectors * (a[:-1] - a[-1]) @ vectors.T + a[-1] * identity for a in ar])


def leave_one_out_powers(values: Array, tilt: float) -> tuple[Array, Array, Array]:
    """The frequencies (n,), the powers (n, k + 1) and the eigenvectors (p, k) that hold any.

    Each column of powers sums to 1. The last is for the directions that the sample misses.

    Let the rows of Y be the panel's cosine transform at θ_k = πk/n, and S = Yᵀ diag(g) Y / n = U
    diag(λ) Uᵀ for a window g of mean 1. The power that the sample shows along u_i is biased, since
    u_i was chosen for that power. With Z = YU and z_i just above λ_i in the complex plane,

        q_k(z) = Σ_j Z²_kj / (λ_j − z),      a_k(z) = q_k / (1 − g_k q_k / n),

    Im a_k(z_i) / Im Σ_j 1/(λ_j − z_i) is the power at θ_k along eigenvectors near u_i, had
    frequency k been left out of S. This is the empirical kernel of Namdari, Aue and Paul, read one
    frequency at a time. The height of z_i is the bandwidth of Ledoit and Wolf (Bernoulli 28, 2022).
    """
    n, p = values.shape
    theta = np.pi * np.arange(n) / n
    window = np.exp(tilt * np.cos(theta))[:, None]
    rows = scipy.fft.dct(values, axis=0, norm="ortho") * np.sqrt(window / window.sum())
    eigenvalues, vectors = _principal_axes(rows)

    height = min(p / n, n / p) ** (2 * _BANDWIDTH_POWER) / p**_BANDWIDTH_POWER
    points = np.append(eigenvalues * (1 + 1j * height), 0.1j * eigenvalues[0])
    # Single precision halves the time of these products, and their error is far below chance.
    unit = eigenvalues[-1]
    resolvent = (unit / (eigenvalues[:, None] - points)).astype(np.complex64)
    squares = ((rows / np.sqrt(unit)).astype(np.float32) @ vectors.astype(np.float32)) ** 2
    # With the window inside the rows these are g q / n, and Im a is Im q / |1 − g q / n|².
    real, imaginary = squares @ resolvent.real.copy(), squares @ resolvent.imag.copy()
    powers = imaginary / ((1 - real) ** 2 + imaginary**2) / window
    return theta, powers / powers.sum(axis=0), vectors


def _principal_axes(rows: Array) -> tuple[Array, Array]:
    """The eigenpairs of rowsᵀ rows that are not empty, ascending, from the smaller Gram matrix."""
    wide = rows.shape[1] > len(rows)
    eigenvalues, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    kept = eigenvalues > _EMPTY * eigenvalues.mean()
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    return eigenvalues, rows.T @ vectors / np.sqrt(eigenvalues) if wide else vectors
