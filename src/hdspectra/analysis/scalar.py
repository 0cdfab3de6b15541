"""The ARMA fit of a single series, such as a factor's scores."""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.process.arma import Order, predictors
from hdspectra.process.whittle import whittle_atom
from hdspectra.sample.periodogram import fourier_frequencies

__all__ = ["fit_atom", "predictors"]


def fit_atom(series: Array, order: Order) -> Array:
    """The Whittle estimate of ar1.., ma1.., variance for a series (n,), whatever its mean."""
    theta = fourier_frequencies(len(series))[1:]
    power = np.abs(np.fft.fft(series, norm="ortho")[1:]) ** 2
    # The search's tolerances are absolute, so it runs without the data's units.
    atom = whittle_atom(order, theta, power / power.sum(), largest_partial=0.999)
    return np.append(atom[:-1], atom[-1] * power.mean())
