"""The fit with no grid, for one order or for the best of several."""

from functools import partial

from hdspectra.estimators.logdet import prices
from hdspectra.estimators.logdet.descent import descend
from hdspectra.estimators.logdet.free_support import FreeCandidates
from hdspectra.estimators.logdet.outcome import Outcome, dispersion, settle
from hdspectra.estimators.logdet.refine import Tangent, refine
from hdspectra.estimators.logdet.statistics import Statistics
from hdspectra.estimators.logdet.structure import StructureSearch
from hdspectra.estimators.logdet.uncertainty import mixture_draws
from hdspectra.process.arma import Order

_ATOMS_PER_PATCH = 256


def fit_without_grid(statistics: Statistics, order: Order) -> Outcome:
    start = descend(FreeCandidates(statistics, order), statistics)
    form = start.criterion.linear_form(start.limit)
    mixture = StructureSearch(form, start.support, start.criterion.loss(start.limit)).run()
    end = settle(
        mixture,
        lambda form, current: refine(form, current, evaluations=200).mixture,
        lambda current: current.law(current.gauss_nodes()),
        statistics,
    )
    mixture = end.model
    law = mixture.law(mixture.even_nodes(_ATOMS_PER_PATCH))
    # Selection leaves out shape terms that are small but seldom zero. The test and the intervals
    # take them back in, or a smooth law would be rejected for its finer detail.
    tangent = Tangent.at(end.form, mixture.adding(prices.further_terms(mixture)))
    test = end.test(tangent.least_loss, tangent.effective_parameters)
    draws = partial(mixture_draws, tangent, dispersion(test.statistic, test.dof))
    penalty = prices.price(mixture) + prices.LAG * sum(order)
    return end.outcome(law, test, penalty, start.steps, draws)


def choose_order(statistics: Statistics, max_order: int) -> tuple[Outcome, dict[Order, float]]:
    """Try the orders with P + Q = 0, 1, .. until one more lag no longer pays for itself."""
    outcomes: dict[Order, Outcome] = {}
    for size in range(max_order + 1):
        for ma in range(size + 1):
            outcomes[size - ma, ma] = fit_without_grid(statistics, (size - ma, ma))
        scale = min(dispersion(o.loss, o.criterion.dimensions) for o in outcomes.values())
        scores = {order: _score(outcome, scale) for order, outcome in outcomes.items()}
        best = min(scores, key=scores.__getitem__)
        # Dependence at lag 2 alone gives order 1 nothing to gain, so a rejected model looks further.
        if size - sum(best) >= (1 if outcomes[best].test.pvalue > 0.01 else 2):
            break
    return outcomes[best], scores


def _score(outcome: Outcome, scale: float) -> float:
    """The penalised loss, less the dimensions kept, since their number can differ by order."""
    return outcome.loss / scale - outcome.criterion.dimensions + outcome.penalty
