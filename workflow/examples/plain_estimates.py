"""Four plain estimates of H(θ) for a real panel. Each chooses its own tuning from the data."""

from collections.abc import Callable
from itertools import product

import numpy as np

from hdspectra.comparison.autoregressions import minnesota_var
from hdspectra.comparison.covariances import quadratic_inverse
from hdspectra.comparison.densities import LeastSquaresVar
from hdspectra.comparison.spectra import var_density
from hdspectra.process.lags import lagged

Density = Callable[[float], np.ndarray]

ORDERS = (1, 2, 3, 4, 6, 13)
PENALTIES_PER_ROW = np.logspace(-4, 2, 19)
# A ridge fit may spend at most this share of the rows as degrees of freedom. A row that is left out
# is still among its neighbours' lags, so cross-validation would favour a fit that spends them all.
LARGEST_SHARE_OF_ROWS_SPENT = 0.5
HALF_WIDTHS = np.pi / 2.0 ** np.arange(6)
DIAGONAL_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1])
LEFT_OUT_FREQUENCIES = 48


def fit(x: np.ndarray, order: tuple[int, int] | None) -> dict[str, Density]:
    """One job makes all four, from the standardised series."""
    deviations = x.std(axis=0)
    standard, units = (x - x.mean(axis=0)) / deviations, np.outer(deviations, deviations)
    estimates = {
        "ridge VAR": ridge_var(standard),
        "Minnesota VAR": own_memory_and_ridge(standard),
        "least squares": least_squares(standard),
        "periodogram": shrunk_periodogram(standard),
    }
    return {name: lambda theta, h=h: units * h(theta) for name, h in estimates.items()}


def ridge_var(x: np.ndarray) -> Density:
    """The order and the penalty have the least leave-one-out error. Σ is shrunk too."""
    p, fits = x.shape[1], []
    following = x[max(ORDERS) :]
    for order in ORDERS:
        past = lagged(x, order)[max(ORDERS) :]
        u, singular, vt = np.linalg.svd(past, full_matrices=False)
        along = u.T @ following
        for penalty in len(past) * PENALTIES_PER_ROW:
            kept = singular**2 / (singular**2 + penalty)
            if kept.sum() > LARGEST_SHARE_OF_ROWS_SPENT * len(past):
                continue
            errors = following - u @ (kept[:, None] * along)
            leverages = u**2 @ kept
            loss = np.sum(errors**2 / (1 - leverages[:, None]) ** 2)
            weights = vt.T @ ((singular / (singular**2 + penalty))[:, None] * along)
            fits.append((loss, weights, errors / np.sqrt(1 - leverages[:, None])))
    _, weights, errors = min(fits, key=lambda each: each[0])
    matrices, covariance = weights.reshape(-1, p, p).mT, quadratic_inverse(errors)

    def density(theta: float) -> np.ndarray:
        phases = np.exp(-1j * theta * np.arange(1, len(matrices) + 1))
        transfer = np.linalg.inv(np.eye(p) - np.tensordot(phases, matrices, 1))
        return transfer @ covariance @ transfer.conj().T

    return density


def own_memory_and_ridge(x: np.ndarray) -> Density:
    """The Minnesota VAR of the study of real panels."""
    return var_density(minnesota_var(x), x)


def least_squares(x: np.ndarray) -> Density:
    """The order has the least corrected AIC of Hurvich and Tsai (1993)."""
    p, following = x.shape[1], x[max(ORDERS) :]
    n = len(following)

    def criterion(order: int) -> float:
        past = lagged(x, order)[max(ORDERS) :]
        errors = following - past @ np.linalg.solve(past.T @ past, past.T @ following)
        penalty = p * (n + order * p) / (n - order * p - p - 1)
        return np.linalg.slogdet(errors.T @ errors)[1] + penalty

    orders = [order for order in ORDERS if (order + 1) * p + 1 < n]
    return LeastSquaresVar(x, min(orders, key=criterion, default=1)).at


def shrunk_periodogram(x: np.ndarray) -> Density:
    """The periodogram under a parabolic window, and shrunk towards its diagonal.

    The width and the shrinkage have the best Whittle likelihood at frequencies that are left out.
    """
    dft = np.fft.fft(x, axis=0, norm="ortho")[1:]
    frequencies = 2 * np.pi * np.arange(1, len(x)) / len(x)

    def smoothed(theta: float, half_width: float, without: tuple[int, ...] = ()) -> np.ndarray:
        distances = np.angle(np.exp(1j * (frequencies - theta))) / half_width
        weights = (1 - distances**2).clip(min=0)
        weights[list(without)] = 0
        near = weights > 0
        return dft[near].T * weights[near] @ dft[near].conj() / weights.sum()

    widths = HALF_WIDTHS[2 * frequencies[1] < HALF_WIDTHS]
    left_out = np.unique(np.linspace(0, len(dft) // 2 - 1, LEFT_OUT_FREQUENCIES).astype(int))
    losses = np.zeros((len(widths), len(DIAGONAL_SHARES)))
    for (row, width), k in product(enumerate(widths), left_out):
        # The ordinate at −θ is the conjugate of that at θ, so it is left out too.
        matrix = smoothed(frequencies[k], width, without=(k, -1 - k))
        scales = np.sqrt(matrix.diagonal().real)
        values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
        shrunk = values + np.outer(DIAGONAL_SHARES, 1 - values)
        powers = np.abs(dft[k] / scales @ vectors.conj()) ** 2
        losses[row] += np.sum(np.log(shrunk * scales**2) + powers / shrunk, axis=1)
    row, column = np.unravel_index(losses.argmin(), losses.shape)
    share = DIAGONAL_SHARES[column]
    return lambda theta: smoothed(theta, widths[row]) * (1 - share + share * np.eye(x.shape[1]))
