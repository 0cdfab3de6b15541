"""Linear processes that are not ARMA, for `families` in a config or for `hdspectra.Family`."""

import numpy as np


def bloomfield(theta, slope):
    """Bloomfield's exponential spectrum."""
    return np.exp(2 * slope * np.cos(theta))


def tempered(theta, memory):
    """The spectrum of fractional differencing, with its pole moved off the unit circle."""
    return np.abs(1 - 0.95 * np.exp(1j * theta)) ** (-2 * memory)


def fractional(theta, d):
    """The spectrum of fractional differencing. Its long memory breaks the paper's A.1."""
    return np.abs(2 * np.sin(theta / 2)) ** (-2 * d)


def damped_cycle(lag, damping, angle):
    """Coefficients that oscillate as they die out."""
    return damping**lag * np.cos(angle * lag)
