"""The fit with no grid: the best law of all, then the simplest mixture that does about as well."""

from functools import partial

from hdspectra.estimators.logdet.grid_free import penalties
from hdspectra.estimators.logdet.grid_free.candidates import FreeCandidates
from hdspectra.estimators.logdet.grid_free.structure import StructureSearch
from hdspectra.estimators.logdet.inference.draws import mixture_draws
from hdspectra.estimators.logdet.mixtures.least_squares import Linearisation, refine
from hdspectra.estimators.logdet.search.descent import Descent, descend
from hdspectra.estimators.logdet.search.reweighting import Outcome, dispersion, reweight
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.process.arma import Order

_ATOMS_PER_COMPONENT = 256


def unpenalised_fit(statistics: Statistics, order: Order) -> Descent:
    return descend(FreeCandidates(statistics, order), statistics)


def select_mixture(start: Descent) -> Outcome:
    form = start.criterion.linear_form(start.limit)
    mixture = StructureSearch(form, start.support, start.loss).run()
    end = reweight(
        mixture,
        lambda form, current: refine(form, current, evaluations=200).mixture,
        lambda current: current.law(current.gauss_nodes()),
        start.criterion.statistics,
    )
    mixture = end.model
    law = mixture.law(mixture.even_nodes(_ATOMS_PER_COMPONENT))
    # Selection leaves out shape terms that are small but seldom zero. The test and the intervals
    # take them back in, or a smooth law would be rejected for its finer detail.
    linearised = Linearisation.at(end.form, mixture.adding(penalties.further_terms(mixture)))
    test = end.test(linearised.least_loss, linearised.effective_parameters)
    draws = partial(mixture_draws, linearised, dispersion(test.statistic, test.dof))
    penalty = penalties.penalty(mixture) + penalties.PER_LAG * sum(form.order)
    return end.outcome(law, test, penalty, start.steps, draws)
