"""The ARMA fit of a single series, such as a factor's scores."""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.process.whittle import whittle_atom
from hdspectra.theory.periodogram import fourier_frequencies

_OTHER_ORDERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1))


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
