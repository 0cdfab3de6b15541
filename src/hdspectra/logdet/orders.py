"""Choose the order: by penalised loss, or quickly as the first that fits.

The residuals are weighted by C⁻¹, where C is the covariance of the log-determinant statistics.
The scores of two orders compare only if they weigh the residuals alike, and the weights C⁻¹ depend
on a law. So one order, the *leader*, supplies the bias, the covariance and the linear form under
which every order is searched and scored. The leader is the smallest order that nearly fits the
sample. A larger one would give tiny weights to stray atoms, which inflate C and so hide misfit.
"""

from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.law.order_doubt import margin
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.mixtures import PENALTY_PER_PARAMETER, Mixture
from hdspectra.logdet.off_grid import FreeCandidates, refitted, unpenalised_fit
from hdspectra.logdet.search import Solution, Support
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.structure import StructureSearch
from hdspectra.process.arma import Order
from hdspectra.process.arma_family import Arma, padded
from hdspectra.process.family import NEAR_BOUNDS
from hdspectra.process.whittle import whittle_atom

# The penalty for each lag, in units of χ². It comes on top of the penalty for the further parameter
# that the lag gives to each component of the mixture.
_PENALTY_PER_LAG = 4.0
# An order nearly fits if its least loss is within this factor of the true law's expected loss, or
# of the least loss of any order. The statistics' covariance C under its fitted law is then about
# the same as under the true law.
_NEAR_FIT_FACTOR = 2.0
# The search for the leader stops after this many candidates.
_MAX_LEADERS_TRIED = 4

# The remaining constants are those of the quick search, first_adequate_order. That search takes the
# first order whose goodness-of-fit p-value is above this. The level is low because a needless lag
# harms the matrices that are estimated from the law more than a slight misfit does.
_MIN_PVALUE = 1e-3
# Of the ARMA(P, Q) orders with the same P + Q, the quick search fits only this many: those with the
# best Whittle likelihood for the spectrum of the autoregression fitted to all series together.
_ORDERS_PER_SIZE = 2
# The misfit of an order is its loss divided by the true law's expected loss. If no order is
# accepted, the quick search returns the one of least misfit, or None if that misfit is above this.
_MAX_USABLE_MISFIT = 2.0
# The quick search tries the largest P + Q only if the least misfit so far is at least this. So
# large a model could absorb a smaller misfit without being right.
_MIN_MISFIT_FOR_LARGEST_ORDER = 10.0
# The quick search stops adding lags once a further lag leaves more than this share of the misfit.
_MAX_REMAINING_SHARE = 0.5


class OrderChoice(NamedTuple):
    """The ``best`` order's fit, and the mixture and the score of each order that was searched."""

    best: Solution[Mixture]
    mixtures: dict[Order, Mixture]
    scores: dict[Order, float]


def choose_order(statistics: Statistics, max_order: int) -> OrderChoice:
    """Search each order with P + Q up to ``max_order`` that could come close to the best."""
    orders = [(size - ma, ma) for size in range(max_order + 1) for ma in range(size + 1)]
    start = unpenalised_fit(statistics, Arma((min(max_order, 1), int(max_order > 1))))
    if start.criterion.kurtosis.beyond_heavy_tails:
        # Common volatility looks like a spread of coefficients around zero at every lag, and would
        # favour large orders. So allow only the lags that the pooled autoregression finds.
        pooled_lags = max(1, statistics.windows.pilot.ar.shape[1])
        orders = [order for order in orders if sum(order) <= pooled_lags]
    points = {order: FreeCandidates(statistics, Arma(order)).start().points for order in orders}
    searches = _searches(start, points)
    # After one pass the atoms are still too coarsely placed for the orders' losses to compare.
    searches = _searches(start, _points_of(searches))
    for _ in range(_MAX_LEADERS_TRIED):
        ceiling, leader = _smallest_near_fit(searches, start.criterion.dimensions)
        if leader == start.limit.law.order:
            break
        own = unpenalised_fit(statistics, Arma(leader))
        if own.loss > max(ceiling, start.loss) and len(searches) > 1:
            # The candidate does not nearly fit under its own covariance C. It seemed to fit only
            # because the C of another order was larger.
            del searches[leader]
            continue
        start = own
        searches = _searches(start, _points_of(searches) | {leader: start.model.points})
    leader = _smallest_near_fit(searches, start.criterion.dimensions)[1]
    mixtures, scores = _scored(searches, leader)
    leader = min(scores, key=scores.__getitem__)
    best = refitted(searches[leader].with_best_edges(mixtures[leader]), start)
    mixtures[leader] = best.model
    return OrderChoice(best, mixtures, dict(sorted(scores.items(), key=itemgetter(1))))


def _smallest_near_fit(
    searches: dict[Order, StructureSearch], dimensions: float
) -> tuple[float, Order]:
    """The largest loss that counts as a near fit, and the smallest order within that loss."""
    losses = {order: search.least_loss for order, search in searches.items()}
    ceiling = _NEAR_FIT_FACTOR * max(dimensions, min(losses.values()))
    near = (order for order in losses if losses[order] <= ceiling)
    return ceiling, min(near, key=lambda order: (sum(order), losses[order]))


def _points_of(searches: dict[Order, StructureSearch]) -> dict[Order, Array]:
    return {order: search.support.points for order, search in searches.items()}


def _searches(reference: Solution[Any], starts: dict[Order, Array]) -> dict[Order, StructureSearch]:
    """Each order's law of least loss under the reference's linear form, from its given points."""
    common = reference.form
    forms = {order: replace(common, family=Arma(order)) for order in starts}
    supports: dict[Order, Support] = {}
    for order, form in forms.items():
        # An order also starts from the fits of the orders that it contains, so it never fits worse.
        nested = [
            padded(support.points, Arma(smaller), form.family)
            for smaller, support in supports.items()
            if np.less_equal(smaller, order).all()
        ]
        candidates = FreeCandidates(common.statistics, form.family)
        supports[order] = candidates.solve_from(form, np.vstack([starts[order], *nested]))
    least = min(forms[order].loss(supports[order]) for order in starts)
    scale = dispersion(least, reference.criterion.dimensions)
    return {order: StructureSearch(forms[order], supports[order], scale) for order in starts}


def _least_score(search: StructureSearch) -> float:
    """A lower bound on an order's score: its least loss, with the penalty of a single atom."""
    lags = len(search.form.family.parameters)
    return (
        search.least_loss / search.dispersion
        + _PENALTY_PER_LAG * lags
        + PENALTY_PER_PARAMETER * (lags + 2)
    )


def _scored(
    searches: dict[Order, StructureSearch], leader: Order
) -> tuple[dict[Order, Mixture], dict[Order, float]]:
    """The best mixture and its score, for each order that has a chance of being plausible."""
    mixtures, scores = {}, {}

    def add(order: Order, mixture: Mixture) -> None:
        mixtures[order] = mixture
        scores[order] = searches[order].score(mixture) + _PENALTY_PER_LAG * sum(order)

    add(leader, searches[leader].best())
    bounds = {order: _least_score(search) for order, search in searches.items()}
    for order in sorted(bounds.keys() - {leader}, key=bounds.__getitem__):
        best = min(scores, key=scores.__getitem__)
        # An order with more lags than the best one so far is taken to pay at least the same penalty
        # for its components and their widths. So its lower bound is compared with the best order's
        # lower bound, and not with the best order's score.
        ceiling = bounds[best] if sum(order) > sum(best) else scores[best]
        if bounds[order] < ceiling + margin(order, best):
            rival = scores[best] + margin(order, best) - _PENALTY_PER_LAG * sum(order)
            add(order, searches[order].best(rival))
    return mixtures, scores


def first_adequate_order(
    statistics: Statistics, max_order: int, tolerated: float = 0.0
) -> Solution[Support] | None:
    """The unpenalised fit of the smallest order that fits, or None if no order comes close.

    An order also fits if its loss per dimension is below the ``tolerated`` one.
    """
    pilot, theta = statistics.windows.pilot, statistics.windows.spread(128)
    power, best = pilot.spectrum(theta), None
    # The pilot is one autoregression fitted to all series. If it has any lags, the panel is not
    # white noise, and the order (0, 0) is skipped.
    for size in range(int(pilot.ar.size > 0), max_order + 1):
        if size == max_order and best and _misfit(best) < _MIN_MISFIT_FOR_LARGEST_ORDER:
            break
        previous, orders = best, [(size - ma, ma) for ma in range(size + 1)]
        orders.sort(key=lambda order: whittle_atom(Arma(order), theta, power, NEAR_BOUNDS)[-1])
        for order in orders[:_ORDERS_PER_SIZE]:
            start = unpenalised_fit(statistics, Arma(order))
            pvalue = scipy.special.chdtrc(start.criterion.dimensions, start.loss)
            if pvalue > _MIN_PVALUE or _misfit(start) < tolerated:
                return start
            best = min(best or start, start, key=_misfit)
        if previous and best and _misfit(best) > _MAX_REMAINING_SHARE * _misfit(previous):
            break
    return best if best and _misfit(best) <= _MAX_USABLE_MISFIT else None


def _misfit(fit: Solution[Support]) -> float:
    return fit.loss / fit.criterion.dimensions
