"""Whittle's estimate of one scalar ARMA process, from a periodogram or from a series.

With the variance profiled out, the estimate minimises the one-step prediction variance

    σ²(shape) = Σ_t power_t / h(shape, θ_t),

where ``power`` (T,) is the periodogram at ``theta`` (T,), each value times its share of the
frequencies. See Brockwell and Davis, *Time Series: Theory and Methods* (1991), section 10.8.
"""

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.process.arma import Order, shape_spectra, shapes_from_partials
from hdspectra.process.law import Law

_OTHER_ORDERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1))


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


def fit_atom(series: Array, order: Order) -> Array:
    """The Whittle estimate of ar1.., ma1.., variance for a series (n,), whatever its mean."""
    theta = fourier_frequencies(len(series))[1:]
    power = np.abs(np.fft.fft(series, norm="ortho")[1:]) ** 2
    # The search's tolerances are absolute, so it runs without the data's units.
    atom = whittle_atom(order, theta, power / power.sum(), largest_partial=0.999)
    return np.append(atom[:-1], atom[-1] * power.mean())


def fit_atom_of_own_order(series: Array, usual: Order) -> Law:
    """The series' fit as a law of one atom, of the ``usual`` order unless another is better.

    Orders are compared by Schwarz's criterion, in which ``usual`` counts as one with no parameters.
    """
    n = len(series)
    atoms = {order: fit_atom(series, order) for order in (usual, *_OTHER_ORDERS)}
    best = min(
        atoms,
        key=lambda order: n * np.log(atoms[order][-1]) + (order != usual) * sum(order) * np.log(n),
    )
    return Law.from_atoms(best, atoms[best][None])
