"""The fit with no grid: the best law of all, then the simplest mixture that does about as well.

The candidate atoms are a wide scatter, and the neighbours of the atoms in use.

An order that is not given is chosen by penalised loss, or quickly as the first that fits.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.inference import (
    Outcome,
    chi_squared_test,
    dispersion,
    mixture_draws,
    variance_factor,
)
from hdspectra.logdet.least_squares import Linearisation, refine
from hdspectra.logdet.mixtures import to_atoms
from hdspectra.logdet.search import LinearForm, Solution, Support, descend, reweight
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.logdet.structure import (
    PER_LAG,
    PER_POSITION,
    StructureSearch,
    further_terms,
    penalty,
)
from hdspectra.process.arma import Order, shape_spectra
from hdspectra.process.law import Law
from hdspectra.process.whittle import whittle_atom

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
_LEVEL = 0.01
"""The p-value below which the best order so far counts as rejected, and the search goes on."""
_MISFIT, _GAIN_WITHOUT_FIT = 1.5, 0.5
"""Above this dispersion no order fits, and more lags can always explain some of the misfit. They
must then cut the loss to this share."""
_SAME_SIZE_MARGIN = 2 * PER_POSITION
"""χ² by which an order of the same size may trail, as it may need fewer components."""
_QUICK_LEVEL, _ORDERS_PER_SIZE = 1e-3, 2
"""The quick search takes the first order with a p-value above this, and fits so many orders of each
size. The level is low because a needless lag costs the matrices more than a slight misfit does."""
_USELESS, _GROSS = 2.0, 10.0
"""χ² per dimension. Above the first the quick search gives no law. It tries the largest orders only
above the second, since so many parameters can absorb any smaller misfit."""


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


def choose_order(statistics: Statistics, max_order: int) -> tuple[Outcome, dict[Order, float]]:
    """Try P + Q = 0, 1, .. while the score falls, and give the scores of the orders fitted.

    An order is fitted in full only if its unpenalised loss is clearly below the best order's.
    """
    best_start = unpenalised_fit(statistics, (0, 0))
    best = select_mixture(best_start)
    outcomes = [best]
    for size in range(1, max_order + 1):
        # Order 1 gains nothing on dependence at lag 2 alone, so a rejected fit gets two more sizes.
        if size - sum(best.law.order) > (1 if best.test.pvalue > _LEVEL else 2):
            break
        # Common volatility imitates a spread of coefficients at every lag, but not their mean.
        pooled_lags = max(1, statistics.windows.pilot.ar.shape[1])
        if best.final.criterion.kurtosis.beyond_heavy_tails and size > pooled_lags:
            break
        starts = [unpenalised_fit(statistics, (size - ma, ma)) for ma in range(size + 1)]
        for start in sorted(starts, key=lambda each: _excess(each, _scale(starts))):
            if not _is_promising(start, best_start):
                continue
            outcomes.append(outcome := select_mixture(start))
            if _score(outcome, _scale([start])) < _score(best, _scale([start])):
                best, best_start = outcome, start
    return best, {each.law.order: _score(each, _scale([best_start])) for each in outcomes}


def first_adequate_order(
    statistics: Statistics, max_order: int, tolerated: float = 0.0
) -> Solution[Support] | None:
    """The unpenalised fit of the smallest order that fits, or None if no order comes close.

    An order also fits if its loss per dimension is below the ``tolerated`` one.
    """
    pilot, theta = statistics.windows.pilot, statistics.windows.spread(128)
    power, best = pilot.spectrum(theta), None
    # A pilot with lags shows that the panel is not white noise.
    for size in range(int(pilot.ar.size > 0), max_order + 1):
        if size == max_order and best and _misfit(best) < _GROSS:
            break
        previous, orders = best, [(size - ma, ma) for ma in range(size + 1)]
        orders.sort(key=lambda order: whittle_atom(order, theta, power, 0.999)[-1])
        for order in orders[:_ORDERS_PER_SIZE]:
            start = unpenalised_fit(statistics, order)
            pvalue = scipy.special.chdtrc(start.criterion.dimensions, start.loss)
            if pvalue > _QUICK_LEVEL or _misfit(start) < tolerated:
                return start
            best = min(best or start, start, key=_misfit)
        if previous and best and _misfit(best) > _GAIN_WITHOUT_FIT * _misfit(previous):
            break
    return best if best and _misfit(best) <= _USELESS else None


def _misfit(fit: Solution[Support]) -> float:
    return fit.loss / fit.criterion.dimensions


def _scale(starts: list[Solution[Support]]) -> float:
    return min(dispersion(start.loss, start.criterion.dimensions) for start in starts)


def _excess(fit: Solution[Any], scale: float) -> float:
    """The loss less the number of directions in it, which can differ by a few between orders."""
    return fit.loss / scale - fit.criterion.dimensions


def _score(outcome: Outcome, scale: float) -> float:
    return _excess(outcome.final, scale) + outcome.penalty


def _is_promising(start: Solution[Support], rival: Solution[Support]) -> bool:
    more_lags = sum(start.limit.law.order) > sum(rival.limit.law.order)
    scale = _scale([start])
    if scale > _MISFIT:
        return start.loss < (_GAIN_WITHOUT_FIT if more_lags else 1) * rival.loss
    margin = PER_POSITION if more_lags else -_SAME_SIZE_MARGIN
    return _excess(start, scale) < _excess(rival, scale) - margin
