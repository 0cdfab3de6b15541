"""A grid chosen from the data, for when the user gives none."""

from math import comb

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.grid import Grid
from hdspectra.law.stieltjes.pooled_spectrum import PooledSpectrum
from hdspectra.process import arma
from hdspectra.process.arma import shape_spectra
from hdspectra.theory.periodogram import Periodogram, fourier_frequencies

_MAX_SHAPES = 800
_MAX_JOINT_ATOMS = 5000
_MAX_VARIANCES = 40
_MIN_VARIANCES = 8
# Roots near the unit circle need a finer quadrature, so they are offered only to data like this.
_PERSISTENT = 0.85


def default_grid(
    periodogram: Periodogram, pooled: PooledSpectrum, order: arma.Order, power: float, product: bool
) -> Grid:
    """Coefficients on a lattice around the pooled Whittle fit; variances where eigenvalues are."""
    centre = pooled.whittle_shape(order)
    axes = dict(zip(arma.parameter_names(order), _coefficient_axes(order, centre), strict=False))
    shapes = len(Grid.from_axes(order, {**axes, "variance": [1.0]}).shapes)
    count = _MAX_VARIANCES if product else _MAX_JOINT_ATOMS // shapes
    whitening = 1 / shape_spectra(order, centre[None], fourier_frequencies(periodogram.n))[0]
    variances = _variance_axis(
        periodogram, whitening, int(np.clip(count, _MIN_VARIANCES, _MAX_VARIANCES))
    )
    return Grid.from_axes(order, {**axes, "variance": power * variances})


def _coefficient_axes(order: arma.Order, centre: Array) -> list[Array]:
    """One or two coefficients get their whole range; more get the values nearest the centre."""
    step = 0.05 if sum(order) == 1 else 0.1
    rounded = centre.round(3)
    if arma.is_admissible(rounded[None, : order[0]], rounded[None, order[0] :])[0]:
        centre = rounded
    # Coefficient k of a polynomial with no root in the unit disc is below C(degree, k) in size.
    bounds = [comb(degree, k + 1) for degree in order for k in range(degree)]
    candidates = []
    for middle, bound in zip(centre, bounds, strict=True):
        lattice = (step * np.arange(1 - round(bound / step), round(bound / step))).round(2)
        lattice = lattice[np.abs(lattice - middle) > step / 4]
        if sum(order) == 1 and abs(middle) > _PERSISTENT:
            lattice = np.append(lattice, np.sign(middle) * np.array([0.97, 0.98, 0.99]))
        candidates.append([middle, *lattice[np.argsort(np.abs(lattice - middle), kind="stable")]])
    sizes = np.ones(len(candidates), dtype=int)
    for _ in range(max(map(len, candidates), default=0)):
        for axis, values in enumerate(candidates):
            if sizes[axis] < len(values) and sizes.prod() * (1 + 1 / sizes[axis]) <= _MAX_SHAPES:
                sizes[axis] += 1
    return [np.array(values[:size]) for values, size in zip(candidates, sizes, strict=True)]


def _variance_axis(periodogram: Periodogram, whitening: Array, count: int) -> Array:
    """Half the points follow the whitened panel's eigenvalues, and half are even in the log."""
    eigenvalues = periodogram.eigenvalues(whitening)
    mean = eigenvalues.sum() / periodogram.p
    bulk = eigenvalues[eigenvalues > 1e-12 * eigenvalues[-1]]
    bulk = bulk * len(bulk) / periodogram.p
    # Sample eigenvalues spread wider than the variances, unless p is above n.
    low = min(np.quantile(bulk, 0.02), mean / 4) / (4 if periodogram.p >= periodogram.n else 1)
    logs = np.linspace(np.log(max(low, 1e-3 * np.median(bulk))), np.log(eigenvalues[-1]), 512)
    share = np.interp(logs, np.log(bulk), np.linspace(0, 1, len(bulk)))
    measure = share + np.linspace(0, 1, len(logs))
    return np.exp(np.interp(np.linspace(measure[0], measure[-1], count), measure, logs))
