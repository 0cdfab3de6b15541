"""One series at a time: the ARMA fit of a factor, and best linear predictors."""

import numpy as np
import scipy.optimize

from hdspectra.arrays import Array
from hdspectra.process import arma
from hdspectra.sample.periodogram import fourier_frequencies

_MAX_REFLECTION = 0.999


def fit_atom(series: Array, order: arma.Order) -> Array:
    """The Whittle estimate of one series' ar1.., ma1.., variance."""
    theta = fourier_frequencies(len(series))[1:]
    periodogram = np.abs(np.fft.fft(series, norm="ortho")[1:]) ** 2

    def atom(reflections: Array) -> Array:
        ar, ma = _causal(reflections[: order[0]]), -_causal(reflections[order[0] :])
        return np.r_[ar, ma, np.mean(periodogram / arma.spectra(ar[None], ma[None], theta))]

    start = np.zeros(sum(order))
    if not start.size:
        return atom(start)
    best = scipy.optimize.minimize(
        lambda reflections: np.log(atom(reflections)[-1] / periodogram.mean()),
        start,
        bounds=[(-_MAX_REFLECTION, _MAX_REFLECTION)] * start.size,
    )
    return atom(best.x)


def predictors(autocovariances: Array) -> list[Array]:
    """Durbin and Levinson's recursion on each row: entry m, (rows, m), weighs the last m values."""
    weights, error = autocovariances[:, :0], autocovariances[:, 0].copy()
    result = [weights]
    for lag in range(1, autocovariances.shape[1]):
        explained = (weights * autocovariances[:, lag - 1 : 0 : -1]).sum(axis=1)
        reflection = (autocovariances[:, lag] - explained) / error
        weights = _extend(weights, reflection)
        error *= 1 - reflection**2
        result.append(weights)
    return result


def _causal(reflections: Array) -> Array:
    """The AR coefficients that have these partial autocorrelations."""
    weights = np.empty((1, 0))
    for reflection in reflections:
        weights = _extend(weights, np.array([reflection]))
    return weights[0]


def _extend(weights: Array, reflection: Array) -> Array:
    return np.column_stack([weights - reflection[:, None] * weights[:, ::-1], reflection])
