"""Choose the ARMA order: by penalised loss, or quickly as the first that fits."""

from typing import Any

import scipy.special

from hdspectra.logdet.inference import Outcome, dispersion
from hdspectra.logdet.off_grid import select_mixture, unpenalised_fit
from hdspectra.logdet.search import Solution, Support
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.structure import PER_POSITION
from hdspectra.process.arma import Order
from hdspectra.process.whittle import whittle_atom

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
