"""Whittle's estimate of one scalar process, from a periodogram or from a series.

With the variance profiled out, the estimate minimises the one-step prediction variance

    σ²(shape) = Σ_t power_t / h(shape, θ_t),

where ``power`` (T,) is the periodogram at ``theta`` (T,), each value times its share of the
frequencies. See Brockwell and Davis, *Time Series: Theory and Methods* (1991), section 10.8.
"""

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.process.arma_family import Arma
from hdspectra.process.family import NEAR_BOUNDS, BaseFamily
from hdspectra.process.law import Law

# The (AR, MA) orders that fit_atom_of_own_order() tries for a series, besides the ``usual`` family.
_OTHER_ORDERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1))


def whittle_scales(
    family: BaseFamily, shapes: Array, theta: Array, power: Array
) -> tuple[Array, Array]:
    """The best variance for each shape, and the variance of the forecast errors that it leaves."""
    variances = (power / family.spectra(shapes, theta)).sum(axis=1)
    return variances, variances * np.exp(family.log_levels(shapes))


def whittle_atom(family: BaseFamily, theta: Array, power: Array, largest: float) -> Array:
    """Whittle's estimate, sought within the share ``largest`` of each parameter's range."""

    def scales(point: Array) -> tuple[Array, Array]:
        return whittle_scales(family, family.from_unit(point[None]), theta, power)

    best = np.zeros(len(family.parameters))
    if best.size:
        bounds = [(-largest, largest)] * best.size
        best = scipy.optimize.minimize(lambda x: np.log(scales(x)[1][0]), best, bounds=bounds).x
    return np.append(family.from_unit(best[None]), scales(best)[0])


def fit_atom(series: Array, family: BaseFamily) -> Array:
    """The Whittle estimate of the atom of a series (n,), whatever its mean."""
    theta = fourier_frequencies(len(series))[1:]
    power = np.abs(np.fft.fft(series, norm="ortho")[1:]) ** 2
    # The optimiser's tolerances are absolute, so the periodogram is scaled to sum to 1 for the
    # search, and the variance is scaled back afterwards.
    atom = whittle_atom(family, theta, power / power.sum(), NEAR_BOUNDS)
    return np.append(atom[:-1], atom[-1] * power.mean())


def fit_atom_of_own_order(series: Array, usual: BaseFamily) -> Law:
    """The series' fit as a law of one atom, of the ``usual`` family unless another order is better.

    Orders are compared by Schwarz's criterion, in which ``usual`` pays no penalty. If ``usual`` is
    not ARMA it is always kept, since laws of different families cannot be joined.
    """
    n, rivals = len(series), map(Arma, _OTHER_ORDERS if usual.order is not None else ())
    atoms = {family: fit_atom(series, family) for family in (usual, *rivals)}

    def criterion(family: BaseFamily) -> float:
        parameters = 0 if family == usual else len(family.parameters)
        return float(n * np.log(atoms[family][-1]) + parameters * np.log(n))

    best = min(atoms, key=criterion)
    return Law.from_atoms(best, atoms[best][None])
