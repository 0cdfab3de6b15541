"""The fit with no grid: the best law of all, then the simplest mixture that does about as well.

The candidate atoms are a wide scatter, and the neighbours of the atoms in use.
"""

from typing import Any

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.atoms import fit_atoms
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import LinearForm, Solution, Support, descend, reweight
from hdspectra.logdet.smooth import fit_smooth
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.logdet.structure import StructureSearch
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

# The scatter is a fixed set of widely spread candidate atoms. For a family with d parameters
# besides the variance, it has _SCATTER_BASE × _SCATTER_GROWTH^d + _SCATTER_EXTRA × (d + 1) points.
_SCATTER_BASE = 40
# The factor by which each parameter of the family multiplies the base number of points.
_SCATTER_GROWTH = 3
# The points that are added to the scatter for each coordinate, the variance included.
_SCATTER_EXTRA = 8
# The most points in a scatter. Trying the neighbours of good points makes up for a coarse one.
_MAX_SCATTER = 500
# The scatter's standard deviation in atanh(partial autocorrelation). At this value the partial
# autocorrelations themselves cover (−1, 1) about evenly.
_SCATTER_SPREAD = 0.9
# This quantile of the whitened sample covariance's eigenvalues is used in place of the smallest
# one, to set the lower end of the scatter's variances.
_LOW_QUANTILE = 0.01
# The scatter's smallest variance, after whitening, is that quantile divided by this factor. With
# more series (p) than times (n), it is divided by (p/n)² as well.
_MARGIN_BELOW = 4
# The scatter's largest variance, after whitening, is this multiple of the largest eigenvalue.
_MARGIN_ABOVE = 1.5
# The distances at which an atom's neighbours are tried in turn, in each coordinate. They run from
# the scatter's spacing down to the sampling error of an atom.
_NEIGHBOUR_STEPS = (0.2, 0.06, 0.02, 0.005)
# The most atoms in the rough law from which the search starts.
_STARTING_ATOMS = 8
# The number of frequencies at which a candidate's spectrum is compared with that of the pilot, the
# one autoregression that is fitted to all series together to whiten them.
_FREQUENCIES = 128


class FreeCandidates:
    """Atoms that may lie anywhere. Each point is a row of :mod:`coordinates`."""

    def __init__(self, statistics: Statistics, family: BaseFamily) -> None:
        self.family, self.statistics = family, statistics
        size = len(family.names)
        count = _SCATTER_BASE * _SCATTER_GROWTH ** (size - 1) + _SCATTER_EXTRA * size
        cube = spread_points(min(count, _MAX_SCATTER), size)
        self.scatter = np.zeros_like(cube)
        self.scatter[:, :-1] = _SCATTER_SPREAD * scipy.special.ndtri(cube[:, 1:])
        lowest = np.quantile(statistics.eigenvalues, _LOW_QUANTILE)
        lowest /= _MARGIN_BELOW * max(1, statistics.p / statistics.times) ** 2
        low, high = np.log([lowest, _MARGIN_ABOVE * statistics.eigenvalues[0]])
        self.whitened = self._whitened_shapes(self.scatter)
        self.scatter[:, -1] = low + (high - low) * cube[:, 0] - np.log(self.whitened.mean(axis=1))

    def start(self) -> Support:
        """A first law: the shape nearest the pilot, with variances from the sample eigenvalues."""
        eigenvalues = self.statistics.eigenvalues
        parts = np.array_split(eigenvalues, min(_STARTING_ATOMS, len(eigenvalues)))
        sizes = np.array([part.mean() for part in parts])
        flattest = np.log(self.whitened).std(axis=1).argmin()
        points = np.tile(self.scatter[flattest], (len(sizes), 1))
        points[:, -1] = np.log(sizes / sizes.mean() / self.whitened[flattest].mean())
        return Support(points, np.full(len(sizes), 1 / len(sizes)))

    def law(self, support: Support) -> Law:
        return Law.from_atoms(self.family, to_atoms(support.points, self.family), support.weights)

    def solve(self, form: LinearForm, near: Support) -> Support:
        return self.solve_from(form, near.points)

    def solve_from(self, form: LinearForm, points: Array) -> Support:
        """The best law on these points and the scatter, refined among ever nearer neighbours."""
        support = _best_on(form, points, self.scatter)
        size = support.points.shape[1]
        moves = np.vstack([np.eye(size), -np.eye(size)])
        for step in _NEIGHBOUR_STEPS:
            neighbours = (support.points[:, None, :] + step * moves).reshape(-1, size)
            support = _best_on(form, support.points, neighbours)
        return support

    def _whitened_shapes(self, points: Array) -> Array:
        theta = self.statistics.windows.spread(_FREQUENCIES)
        shapes = self.family.spectra(to_atoms(points, self.family)[:, :-1], theta)
        return shapes / self.statistics.windows.pilot.spectrum(theta)


def _best_on(form: LinearForm, *groups: Array) -> Support:
    points = np.vstack(groups)
    return Support.best(points, form.features_at(points), form.target)


def unpenalised_fit(statistics: Statistics, family: BaseFamily) -> Solution[Support]:
    """The law of this family with the least loss, on as many atoms as it takes."""
    return descend(FreeCandidates(statistics, family), statistics)


def search_near(start: Solution[Support]) -> StructureSearch:
    """The search among the mixtures of one family, from its unpenalised fit."""
    scale = dispersion(start.loss, start.criterion.dimensions)
    return StructureSearch(start.form, start.model, scale)


def fit_family(statistics: Statistics, family: BaseFamily) -> Solution[Mixture]:
    """The mixture of this family with the least penalised loss."""
    start = unpenalised_fit(statistics, family)
    search = search_near(start)
    return refitted(search.with_best_edges(search.best()), start)


def refitted(mixture: Mixture, start: Solution[Any]) -> Solution[Mixture]:
    """A mixture that was chosen near ``start``, fitted under its own bias.

    The covariance stays that of the unpenalised law. Its smallest eigenvalues depend on the law's
    far tails. A simple mixture lacks those, so under its own covariance one stray eigenvalue of
    the sample would dominate the loss.
    """
    scale = dispersion(min(start.loss, mixture.loss), start.criterion.dimensions)

    def refit(form: LinearForm, current: Mixture) -> Mixture:
        if current.wide.any():
            return fit_smooth(form, current, scale, rounds=1)
        return fit_atoms(form, current)

    return reweight(mixture, refit, Mixture.law, start, keep_covariance=True)
