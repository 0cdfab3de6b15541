"""An autoregression for each eigenvector of a weighted periodogram, free of its selection bias.

Let the rows of Y be the panel's cosine transform at θ_k = πk/n, and S = Yᵀ diag(g) Y / n =
U diag(λ) Uᵀ for a window g of mean 1. The power that the sample shows along u_i is biased, since
u_i was chosen for that power. With Z = YU and z_i just above λ_i in the complex plane,

    q_k(z) = Σ_j Z²_kj / (λ_j − z),      a_k(z) = q_k / (1 − g_k q_k / n),

Im a_k(z_i) / Im Σ_j 1/(λ_j − z_i) is the power at θ_k along eigenvectors near u_i, had frequency k
been left out of S. This is the empirical kernel of Namdari, Aue and Paul, read one frequency at a
time. The height of z_i is the bandwidth of Ledoit and Wolf (Bernoulli 28, 2022).
"""

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.process.arma import predictors

_EMPTY = 1e-6
"""An eigenvalue below this share of their mean belongs to a direction that the sample misses."""
_BANDWIDTH_POWER = 0.35
_NOISE_FLOOR = 1e-6
"""White noise of this relative variance is added, so that the Yule–Walker equations are regular."""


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
