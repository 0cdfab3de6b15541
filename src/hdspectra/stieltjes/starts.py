"""Where the search starts: a grid, if the user gives none, and weights on it.

Both come from Whittle's fit to the mean of the series' periodograms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.panel.prepared import Sample
from hdspectra.process.family import BaseFamily
from hdspectra.process.grid import Grid
from hdspectra.process.whittle import whittle_atom, whittle_scales
from hdspectra.theory.periodogram import Periodogram

# The mean of the series' periodograms is averaged within about this many bins of frequency at most.
_MAX_BINS = 512
# Whittle's fit keeps each partial autocorrelation of an ARMA model within this bound in size. For
# another family, it keeps each parameter within this central share of its range.
_MAX_PARTIAL = 0.995
# A *shape* is one value for each of a family's parameters, without the variance. The mixture of
# shapes that the search starts from drops those with less than this share of its largest weight.
_MIN_RELATIVE_WEIGHT = 0.25
# The spacings of the parameter values in the default grids, from the finest grid to the widest. A
# family with one parameter gets half of the first spacing. For a family other than ARMA, the unit
# is half of the parameter's range.
_STEPS = (0.1, 0.2, 0.4)
# The most shapes in a default grid.
_MAX_SHAPES = 800
# If each atom (a shape with a variance) has a weight of its own, a default grid takes as many
# variances as keep it within this number of atoms, subject to the two limits below.
_MAX_JOINT_ATOMS = 5000
# The most variances in a default grid.
_MAX_VARIANCES = 40
# The fewest variances in a default grid, however many shapes it has.
_MIN_VARIANCES = 8
# The default grid of a one-parameter family gets the values 0.97, 0.98 and 0.99, with the sign of
# Whittle's estimate, only if that estimate is above this in size. Roots so near the unit circle
# need a finer and slower quadrature. The unit is that of the spacings above.
_MIN_PERSISTENT_COEFFICIENT = 0.85


@dataclass(frozen=True)
class PooledSpectrum:
    """The mean periodogram's ``power`` in bins at ``theta``, which span 0 to π.

    ``share`` is the share of the Fourier frequencies that falls in each bin.
    """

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

    def whittle_shape(self, family: BaseFamily) -> Array:
        """The one shape that fits best."""
        return whittle_atom(family, self.theta, self.power * self.share, _MAX_PARTIAL)[:-1]

    def starts(self, grid: Grid, variances: Array) -> list[Array]:
        """Tables (S, V) of weights: Whittle's best single shape, and the best mixture of shapes."""
        scales, errors = whittle_scales(
            grid.family, grid.shapes, self.theta, self.power * self.share
        )
        single = np.where(np.arange(len(errors)) == errors.argmin(), scales, 0)
        spectra = grid.family.spectra(grid.shapes, self.theta)
        mixture = single
        # The periodogram's standard deviation is proportional to its mean. So each pass of least
        # squares divides the residuals by the spectrum that was fitted before it.
        for _ in range(2):
            scale = np.sqrt(self.share) / (mixture @ spectra)
            mixture = nonnegative_least_squares((spectra * scale).T, self.power * scale)
        # Components of small weight only fit noise, so they are dropped. In a product of marginals
        # they would also give weight to many combinations of values.
        main = np.where(mixture >= _MIN_RELATIVE_WEIGHT * mixture.max(), mixture, 0)
        if not grid.axes:
            # A grid that is a list of atoms, and not a product of values for each parameter, has no
            # common set of variances to spread weight over. Both starts are then equal weights.
            return [np.full(variances.shape, 1 / len(variances))] * 2
        return [
            np.outer(single / single.sum(), _around(single.sum(), variances[0])),
            np.outer(main / main.sum(), _around(mixture.sum(), variances[0])),
        ]


def _around(mean: float, values: Array) -> Array:
    """Share a weight of 1 between the two ``values`` around ``mean``, so that it is their mean."""
    index = np.arange(len(values))
    return np.maximum(1 - np.abs(index - np.interp(mean, values, index)), 0)


def default_grids(sample: Sample, family: BaseFamily, product: bool) -> Iterator[Grid]:
    """Lattices of shapes around Whittle's fit, times variances that span the eigenvalues.

    The finest lattice covers the whole range of one or two parameters. For more it is local, so
    wider ones follow.
    """
    periodogram = Periodogram(sample.values)
    pooled = PooledSpectrum.from_periodogram(periodogram.pooled, centred=sample.centred)
    centre = pooled.whittle_shape(family)
    whitening = 1 / family.spectra(centre[None], fourier_frequencies(periodogram.n))[0]
    eigenvalues = periodogram.eigenvalues(whitening)
    for step in _STEPS[: 1 if len(centre) <= 2 else None]:
        axes = dict(zip(family.names, _coefficient_axes(family, centre, step), strict=False))
        shapes = len(Grid.of(family, {**axes, "variance": [1.0]}).shapes)
        count = _MAX_VARIANCES if product else _MAX_JOINT_ATOMS // shapes
        count = int(np.clip(count, _MIN_VARIANCES, _MAX_VARIANCES))
        variances = _variance_axis(eigenvalues, periodogram.n, periodogram.p, count)
        yield Grid.of(family, {**axes, "variance": sample.power * variances})


def _coefficient_axes(family: BaseFamily, centre: Array, relative_step: float) -> list[Array]:
    """The values nearest the centre, as many as the limit on the shapes allows."""
    alone = len(centre) == 1
    if family.admits(centre.round(3)[None])[0]:
        centre = centre.round(3)
    candidates = []
    for middle, (low, high) in zip(centre, family.parameters.values(), strict=True):
        # The spacing is in units of half the parameter's range, counted from the middle of that
        # range. For an ARMA coefficient the unit is 1 and the origin is 0.
        origin, unit = ((low + high) / 2, (high - low) / 2) if family.order is None else (0, 1)
        step = unit * (relative_step / 2 if alone else relative_step)
        # Only _MAX_SHAPES steps to each side of the centre are listed. No more could be used, and a
        # very wide range would otherwise make a huge array.
        nearest = round((middle - origin) / step) + np.arange(-_MAX_SHAPES, _MAX_SHAPES + 1)
        inside = np.abs(nearest) < round(max(high - origin, origin - low) / step)
        lattice = origin + unit * (step / unit * nearest[inside]).round(2)
        lattice = lattice[np.abs(lattice - middle) > step / 4]
        if alone and abs(middle - origin) > _MIN_PERSISTENT_COEFFICIENT * unit:
            near_bound = np.sign(middle - origin) * np.array([0.97, 0.98, 0.99])
            lattice = np.append(lattice, origin + unit * near_bound)
        candidates.append([middle, *lattice[np.argsort(np.abs(lattice - middle), kind="stable")]])
    # Give each axis in turn its next nearest value, while the product stays within the limit.
    sizes = np.ones(len(candidates), dtype=int)
    for _ in range(max(map(len, candidates), default=0)):
        for axis, values in enumerate(candidates):
            if sizes[axis] < len(values) and sizes.prod() * (1 + 1 / sizes[axis]) <= _MAX_SHAPES:
                sizes[axis] += 1
    return [np.array(values[:size]) for values, size in zip(candidates, sizes, strict=True)]


def _variance_axis(eigenvalues: Array, n: int, p: int, count: int) -> Array:
    """``count`` variances, spaced halfway between the eigenvalues' quantiles and equal log steps.

    The eigenvalues are the sample covariance's, once the panel (n, p) has been whitened.
    """
    mean = eigenvalues.sum() / p
    bulk = eigenvalues[eigenvalues > 1e-12 * eigenvalues[-1]]
    bulk = bulk * len(bulk) / p
    # The sample eigenvalues spread wider than the true variances, so the axis need not go far below
    # them. With p ≥ n the non-zero ones can miss small variances, so it starts lower.
    low = min(np.quantile(bulk, 0.02), mean / 4) / (4 if p >= n else 1)
    logs = np.linspace(np.log(max(low, 1e-3 * np.median(bulk))), np.log(eigenvalues[-1]), 512)
    share = np.interp(logs, np.log(bulk), np.linspace(0, 1, len(bulk)))
    measure = share + np.linspace(0, 1, len(logs))
    return np.exp(np.interp(np.linspace(measure[0], measure[-1], count), measure, logs))
