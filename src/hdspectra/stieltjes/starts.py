"""Where the search starts: a grid, if the user gives none, and weights on it.

Both come from Whittle's fit to the mean of the series' periodograms.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.panel.prepared import Sample
from hdspectra.process import arma
from hdspectra.process.arma import Order, shape_spectra
from hdspectra.process.grid import Grid
from hdspectra.process.whittle import prediction_variances, whittle_atom
from hdspectra.theory.periodogram import Periodogram

_MAX_BINS = 512
_MAX_PARTIAL = 0.995
_LEAST_COMPONENT = 0.25
_MAX_SHAPES = 800
_MAX_JOINT_ATOMS = 5000
_MAX_VARIANCES = 40
_MIN_VARIANCES = 8
# Roots near the unit circle need a finer quadrature, so they are offered only to data like this.
_PERSISTENT = 0.85


@dataclass(frozen=True)
class PooledSpectrum:
    """Mean ``power`` in bins at ``theta`` in [0, π]; ``share`` is each bin's of the frequencies."""

    theta: Array
    power: Array
    share: Array

    @classmethod
    def from_periodogram(cls, power: Array, *, centred: bool) -> "PooledSpectrum":
        theta = fourier_frequencies(len(power))[int(centred) :]
        theta = np.minimum(theta, 2 * np.pi - theta)
        # Bins narrow towards 0 and π, where real roots put their peaks.
        place = np.arccos(np.clip(1 - 2 * theta / np.pi, -1, 1)) / np.pi
        _, bins, counts = np.unique(
            (place * _MAX_BINS).astype(int), return_inverse=True, return_counts=True
        )
        theta, power = (np.bincount(bins, each) / counts for each in (theta, power[int(centred) :]))
        return cls(theta, np.maximum(power, 1e-12 * power.max()), counts / counts.sum())

    def whittle_shape(self, order: Order) -> Array:
        """The one causal and invertible ar1.., ma1.. that fits best."""
        return whittle_atom(order, self.theta, self.power * self.share, _MAX_PARTIAL)[:-1]

    def starts(self, grid: Grid, variances: Array) -> list[Array]:
        """Tables (S, V) of weights: Whittle's best single shape, and the best mixture of shapes."""
        left = prediction_variances(grid.order, grid.shapes, self.theta, self.power * self.share)
        single = np.where(np.arange(len(left)) == left.argmin(), left.min(), 0)
        spectra = shape_spectra(grid.order, grid.shapes, self.theta)
        mixture = single
        # The periodogram's error is proportional to its mean, so the weights follow the fit.
        for _ in range(2):
            scale = np.sqrt(self.share) / (mixture @ spectra)
            mixture = nonnegative_least_squares((spectra * scale).T, self.power * scale)
        # Small components fit noise, and would make a product of the marginals dense.
        main = np.where(mixture >= _LEAST_COMPONENT * mixture.max(), mixture, 0)
        return [
            np.outer(single / single.sum(), _around(single.sum(), variances)),
            np.outer(main / main.sum(), _around(mixture.sum(), variances)),
        ]


def _around(mean: float, values: Array) -> Array:
    """Weights on the two neighbours of ``mean`` that have it as their mean, if it lies inside."""
    index = np.arange(len(values))
    return np.maximum(1 - np.abs(index - np.interp(mean, values, index)), 0)


def default_grid(sample: Sample, order: Order, product: bool) -> Grid:
    """Coefficients on a lattice around the pooled Whittle fit; variances where eigenvalues are."""
    periodogram = Periodogram(sample.values)
    pooled = PooledSpectrum.from_periodogram(periodogram.pooled, centred=sample.centred)
    centre = pooled.whittle_shape(order)
    axes = dict(zip(arma.parameter_names(order), _coefficient_axes(order, centre), strict=False))
    shapes = len(Grid.from_axes(order, {**axes, "variance": [1.0]}).shapes)
    count = _MAX_VARIANCES if product else _MAX_JOINT_ATOMS // shapes
    whitening = 1 / shape_spectra(order, centre[None], fourier_frequencies(periodogram.n))[0]
    variances = _variance_axis(
        periodogram, whitening, int(np.clip(count, _MIN_VARIANCES, _MAX_VARIANCES))
    )
    return Grid.from_axes(order, {**axes, "variance": sample.power * variances})


def _coefficient_axes(order: Order, centre: Array) -> list[Array]:
    """One or two coefficients get their whole range; more get the values nearest the centre."""
    step = 0.05 if sum(order) == 1 else 0.1
    rounded = centre.round(3)
    if arma.is_admissible(rounded[None, : order[0]], rounded[None, order[0] :])[0]:
        centre = rounded
    # Coefficient k of a polynomial with no root in the unit disc is below C(degree, k) in size.
    bounds = [comb(degree, k + 1) for degree in order for k in range(degree)]
    candidates = []
    for middle, bound in zip(centre, bounds, strict=True):
        # No axis can take more values than the grid has shapes, however wide its range.
        nearest = round(middle / step) + np.arange(-_MAX_SHAPES, _MAX_SHAPES + 1)
        lattice = (step * nearest[np.abs(nearest) < round(bound / step)]).round(2)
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
