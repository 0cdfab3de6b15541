"""Choose the order: by penalised loss, or quickly as the first that fits.

Scores compare only if they weigh the residuals alike, and the weights C⁻¹ depend on a law. So the
unpenalised fit of one leading order gives the bias, the covariance and the linear form under which
every order is searched and scored. That is the smallest order which comes near the sample. A larger
one would put traces of weight anywhere, and they inflate C just where its law misses.
"""

from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from hdspectra.law.order_doubt import margin
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.mixtures import PER_POSITION, Mixture
from hdspectra.logdet.off_grid import FreeCandidates, refitted, unpenalised_fit
from hdspectra.logdet.search import LinearForm, Solution, Support
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.structure import StructureSearch
from hdspectra.process.arma import Order
from hdspectra.process.arma_family import Arma, padded
from hdspectra.process.whittle import whittle_atom

PER_LAG = 4.0
"""The penalty in χ² for each lag, on top of the coordinate that it adds to each component."""
_NEAR_FIT = 2.0
"""An order can lead if its least loss is within this factor of what chance gives, or of the least
of any order. Its covariance is then about that of the true law."""
_MOST_LEADERS = 4
_QUICK_LEVEL = 1e-3
"""The quick search takes the first order with a p-value above this. It is low because a needless
lag costs the matrices more than a slight misfit does."""
_QUICK_ORDERS_PER_SIZE = 2
_USELESS_MISFIT = 2.0
"""χ² per dimension above which the quick search gives no law."""
_GROSS_MISFIT = 10.0
"""It tries the largest orders only above this, since so many parameters can absorb less."""
_LEAST_PROGRESS = 0.5
"""It ends unless one more lag cuts the misfit to this share."""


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
        # Common volatility imitates a spread of coefficients at every lag, but not their mean.
        pooled_lags = max(1, statistics.windows.pilot.ar.shape[1])
        orders = [order for order in orders if sum(order) <= pooled_lags]
    supports = {order: FreeCandidates(statistics, Arma(order)).start() for order in orders}
    searches = _searches(start, supports)
    # One pass leaves the atoms too near the scatter for the orders' losses to compare.
    searches = _searches(start, {order: each.support for order, each in searches.items()})
    for _ in range(_MOST_LEADERS):
        ceiling, leader = _smallest_near_fit(searches, start.criterion.dimensions)
        if leader == start.limit.law.order:
            break
        own = unpenalised_fit(statistics, Arma(leader))
        if own.loss > max(ceiling, start.loss) and len(searches) > 1:
            # It seemed near only under the wider covariance of another order.
            del searches[leader]
            continue
        start = own
        supports = {order: each.support for order, each in searches.items()}
        searches = _searches(start, supports | {leader: start.model})
    leader = _smallest_near_fit(searches, start.criterion.dimensions)[1]
    mixtures, scores = _scored(searches, leader)
    leader = min(scores, key=scores.__getitem__)
    best = refitted(searches[leader].with_best_edges(mixtures[leader]), start)
    mixtures[leader] = best.model
    return OrderChoice(best, mixtures, dict(sorted(scores.items(), key=itemgetter(1))))


def _smallest_near_fit(
    searches: dict[Order, StructureSearch], dimensions: float
) -> tuple[float, Order]:
    """The loss up to which an order counts as near, and the smallest order that is."""
    losses = {order: search.least_loss for order, search in searches.items()}
    ceiling = _NEAR_FIT * max(dimensions, min(losses.values()))
    near = (order for order in losses if losses[order] <= ceiling)
    return ceiling, min(near, key=lambda order: (sum(order), losses[order]))


def _searches(
    reference: Solution[Any], supports: dict[Order, Support]
) -> dict[Order, StructureSearch]:
    """Each order's law of least loss under the reference's linear form, from the given start."""
    common = reference.form
    fits: dict[Order, tuple[LinearForm, Support]] = {}
    for order, support in supports.items():
        form = replace(common, family=Arma(order))
        # Starting from the orders within it too, an order never fits worse than they do.
        inner = [each for each in fits if np.less_equal(each, order).all()]
        points = [
            support.points,
            *(padded(fits[each][1].points, Arma(each), form.family) for each in inner),
        ]
        candidates = FreeCandidates(common.statistics, form.family)
        fits[order] = form, candidates.solve(form, Support(np.vstack(points), support.weights))
    least = min(form.loss(support) for form, support in fits.values())
    scale = dispersion(least, reference.criterion.dimensions)
    return {order: StructureSearch(*each, scale) for order, each in fits.items()}


def _least_score(search: StructureSearch) -> float:
    """The score that one atom would have, if it reached the least loss of its order."""
    lags = len(search.form.family.parameters)
    return search.least_loss / search.dispersion + PER_LAG * lags + PER_POSITION * (lags + 2)


def _scored(
    searches: dict[Order, StructureSearch], leader: Order
) -> tuple[dict[Order, Mixture], dict[Order, float]]:
    mixtures, scores = {}, {}

    def add(order: Order, mixture: Mixture) -> None:
        mixtures[order] = mixture
        scores[order] = searches[order].score(mixture) + PER_LAG * sum(order)

    add(leader, searches[leader].best())
    bounds = {order: _least_score(search) for order, search in searches.items()}
    for order in sorted(bounds.keys() - {leader}, key=bounds.__getitem__):
        best = min(scores, key=scores.__getitem__)
        # With more lags than the best, a law is no simpler, and must fit about as well.
        ceiling = bounds[best] if sum(order) > sum(best) else scores[best]
        if bounds[order] < ceiling + margin(order, best):
            rival = scores[best] + margin(order, best) - PER_LAG * sum(order)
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
    # A pilot with lags shows that the panel is not white noise.
    for size in range(int(pilot.ar.size > 0), max_order + 1):
        if size == max_order and best and _misfit(best) < _GROSS_MISFIT:
            break
        previous, orders = best, [(size - ma, ma) for ma in range(size + 1)]
        orders.sort(key=lambda order: whittle_atom(Arma(order), theta, power, 0.999)[-1])
        for order in orders[:_QUICK_ORDERS_PER_SIZE]:
            start = unpenalised_fit(statistics, Arma(order))
            pvalue = scipy.special.chdtrc(start.criterion.dimensions, start.loss)
            if pvalue > _QUICK_LEVEL or _misfit(start) < tolerated:
                return start
            best = min(best or start, start, key=_misfit)
        if previous and best and _misfit(best) > _LEAST_PROGRESS * _misfit(previous):
            break
    return best if best and _misfit(best) <= _USELESS_MISFIT else None


def _misfit(fit: Solution[Support]) -> float:
    return fit.loss / fit.criterion.dimensions
