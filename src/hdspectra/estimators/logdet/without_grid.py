"""The fit with no grid: the best law of all, then the simplest mixture that does about as well."""

from functools import partial

from hdspectra.estimators.logdet import prices
from hdspectra.estimators.logdet.descent import Descent, descend
from hdspectra.estimators.logdet.free_support import FreeCandidates
from hdspectra.estimators.logdet.outcome import Outcome, dispersion, settle
from hdspectra.estimators.logdet.refine import Tangent, refine
from hdspectra.estimators.logdet.statistics import Statistics
from hdspectra.estimators.logdet.structure import StructureSearch
from hdspectra.estimators.logdet.uncertainty import mixture_draws
from hdspectra.process.arma import Order

_ATOMS_PER_PATCH = 256


def unpenalised_fit(statistics: Statistics, order: Order) -> Descent:
    return descend(FreeCandidates(statistics, order), statistics)


def simplify(start: Descent) -> Outcome:
    form = start.criterion.linear_form(start.limit)
    mixture = StructureSearch(form, start.support, start.loss).run()
    end = settle(
        mixture,
        lambda form, current: refine(form, current, evaluations=200).mixture,
        lambda current: current.law(current.gauss_nodes()),
        start.criterion.statistics,
    )
    mixture = end.model
    law = mixture.law(mixture.even_nodes(_ATOMS_PER_PATCH))
    # Selection leaves out shape terms that are small but seldom zero. The test and the intervals
    # take them back in, or a smooth law would be rejected for its finer detail.
    tangent = Tangent.at(end.form, mixture.adding(prices.further_terms(mixture)))
    test = end.test(tangent.least_loss, tangent.effective_parameters)
    draws = partial(mixture_draws, tangent, dispersion(test.statistic, test.dof))
    penalty = prices.price(mixture) + prices.LAG * sum(form.order)
    return end.outcome(law, test, penalty, start.steps, draws)
