"""Whittle's estimate of one scalar ARMA process from a periodogram.

With the variance profiled out, the estimate minimises the one-step prediction variance

    σ²(shape) = Σ_t power_t / h(shape, θ_t),

where ``power`` (T,) is the periodogram at ``theta`` (T,), each value times its share of the
frequencies. See Brockwell and Davis, *Time Series: Theory and Methods* (1991), section 10.8.
"""

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.process.arma import Order, shape_spectra, shapes_from_partials


def prediction_variances(order: Order, shapes: Array, theta: Array, power: Array) -> Array:
    """σ² for each row of ar1.., ma1.., shape (S,)."""
    return (power / shape_spectra(order, shapes, theta)).sum(axis=1)


def whittle_atom(order: Order, theta: Array, power: Array, largest_partial: float) -> Array:
    """The best ar1.., ma1.., variance with partial autocorrelations up to ``largest_partial``."""

    def atom(partials: Array) -> Array:
        shape = shapes_from_partials(order, partials[None])
        return np.append(shape, prediction_variances(order, shape, theta, power))

    best = np.zeros(sum(order))
    if best.size:
        bounds = [(-largest_partial, largest_partial)] * best.size
        best = scipy.optimize.minimize(lambda x: np.log(atom(x)[-1]), best, bounds=bounds).x
    return atom(best)
