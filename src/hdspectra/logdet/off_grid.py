"""The fit with no grid: the best law of all, then the simplest mixture that does about as well.

The candidate atoms are a wide scatter, and the neighbours of the atoms in use.
"""

from functools import partial

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.inference import Outcome, chi_squared_test, mixture_draws, variance_factor
from hdspectra.logdet.least_squares import Linearisation, refine
from hdspectra.logdet.mixtures import to_atoms
from hdspectra.logdet.search import LinearForm, Solution, Support, descend, reweight
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.logdet.structure import (
    PER_LAG,
    StructureSearch,
    further_terms,
    penalty,
)
from hdspectra.process.arma import Order, shape_spectra
from hdspectra.process.law import Law

_SCATTER_BASE, _SCATTER_GROWTH, _SCATTER_EXTRA, _MAX_SCATTER = 40, 3, 8, 500
"""Scattered points: so many for the variance alone, a factor for each lag, some more for each
coordinate, and a bound on the cost. The neighbours make up for a coarse scatter."""
_SCATTER_SPREAD = 0.9
"""Their standard deviation in atanh(partial autocorrelation), which covers (−1, 1) about evenly."""
_LOW_QUANTILE, _BELOW, _ABOVE = 0.01, 4, 1.5
"""Their variances run from this quantile of the sample's eigenvalues over _BELOW to the largest
times _ABOVE. The population's lie within the sample's range, or below it when p exceeds n."""
_NEIGHBOUR_STEPS = (0.2, 0.06, 0.02, 0.005)
"""In the coordinates: from the scatter's spacing down to the sampling error of an atom."""
_STARTING_ATOMS, _FREQUENCIES = 8, 128
"""Enough atoms and frequencies for a rough first law."""
_ATOMS_PER_COMPONENT = 256
"""Equal atoms that stand for a smooth component in the result: its CDF is right to 0.2%."""
_FINAL_EVALUATIONS = 200
"""The most evaluations for the chosen mixture, which deserves more than a candidate."""


class FreeCandidates:
    """Points are in the coordinates of :mod:`mixtures`."""

    def __init__(self, statistics: Statistics, order: Order) -> None:
        self.order, self.statistics = order, statistics
        size = sum(order) + 1
        count = _SCATTER_BASE * _SCATTER_GROWTH ** (size - 1) + _SCATTER_EXTRA * size
        cube = spread_points(min(count, _MAX_SCATTER), size)
        self.scatter = np.zeros_like(cube)
        self.scatter[:, :-1] = _SCATTER_SPREAD * scipy.special.ndtri(cube[:, 1:])
        lowest = np.quantile(statistics.eigenvalues, _LOW_QUANTILE)
        lowest /= _BELOW * max(1, statistics.p / statistics.times) ** 2
        low, high = np.log([lowest, _ABOVE * statistics.eigenvalues[0]])
        self.whitened = self._whitened_shapes(self.scatter)
        self.scatter[:, -1] = low + (high - low) * cube[:, 0] - np.log(self.whitened.mean(axis=1))

    def start(self) -> Support:
        """The ARMA shape that is most like the pilot, at the sizes of the sample's eigenvalues."""
        eigenvalues = self.statistics.eigenvalues
        parts = np.array_split(eigenvalues, min(_STARTING_ATOMS, len(eigenvalues)))
        sizes = np.array([part.mean() for part in parts])
        flattest = np.log(self.whitened).std(axis=1).argmin()
        points = np.tile(self.scatter[flattest], (len(sizes), 1))
        points[:, -1] = np.log(sizes / sizes.mean() / self.whitened[flattest].mean())
        return Support(points, np.full(len(sizes), 1 / len(sizes)))

    def law(self, support: Support) -> Law:
        return Law.from_atoms(self.order, to_atoms(support.points, self.order), support.weights)

    def solve(self, form: LinearForm, near: Support) -> Support:
        support = self._best(form, np.vstack([near.points, self.scatter]))
        size = support.points.shape[1]
        moves = np.vstack([np.eye(size), -np.eye(size)])
        for step in _NEIGHBOUR_STEPS:
            neighbours = (support.points[:, None, :] + step * moves).reshape(-1, size)
            support = self._best(form, np.vstack([support.points, neighbours]))
        return support

    def _best(self, form: LinearForm, points: Array) -> Support:
        return Support.best(points, form.features(to_atoms(points, self.order)), form.target)

    def _whitened_shapes(self, points: Array) -> Array:
        theta = self.statistics.windows.spread(_FREQUENCIES)
        shapes = shape_spectra(self.order, to_atoms(points, self.order)[:, :-1], theta)
        return shapes / self.statistics.windows.pilot.spectrum(theta)


def unpenalised_fit(statistics: Statistics, order: Order) -> Solution[Support]:
    """The law of this order with the least loss, on as many atoms as it takes."""
    return descend(FreeCandidates(statistics, order), statistics)


def select_mixture(start: Solution[Support], *, smooth: bool = True) -> Outcome:
    """The mixture with the least penalised loss near the unpenalised fit, refitted and tested.

    Without ``smooth`` it has only atoms, which is quicker.
    """
    mixture = StructureSearch(start).run(smooth=smooth)
    final = reweight(
        mixture,
        lambda form, current: refine(form, current, evaluations=_FINAL_EVALUATIONS).mixture,
        lambda current: current.law(current.gauss_nodes()),
        start,
    )
    mixture = final.model
    law = mixture.law(mixture.even_nodes(_ATOMS_PER_COMPONENT))
    # Selection leaves out higher terms that are small but seldom zero. The test and the intervals
    # take them back in, or a smooth law would be rejected for its finer detail.
    linearised = Linearisation(final.form, mixture.adding(further_terms(mixture)))
    test = chi_squared_test(final.criterion, linearised.least_loss, linearised.effective_parameters)
    inflation = variance_factor(final.criterion, test.statistic, test.dof)
    draws = partial(mixture_draws, linearised, inflation)
    return Outcome(law, final, penalty(mixture) + PER_LAG * sum(mixture.order), test, draws)
