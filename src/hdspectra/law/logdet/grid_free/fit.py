"""The fit with no grid: the best law of all, then the simplest mixture that does about as well."""

from functools import partial

from hdspectra.law.logdet.grid_free import penalties
from hdspectra.law.logdet.grid_free.candidates import FreeCandidates
from hdspectra.law.logdet.grid_free.structure import StructureSearch
from hdspectra.law.logdet.inference.draws import mixture_draws
from hdspectra.law.logdet.inference.goodness_of_fit import (
    Outcome,
    chi_squared_test,
    variance_factor,
)
from hdspectra.law.logdet.mixtures.least_squares import Linearisation, refine
from hdspectra.law.logdet.search.descent import Descent, descend, reweight
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.process.arma import Order

_ATOMS_PER_COMPONENT = 256
"""Equal atoms that stand for a smooth component in the result: its CDF is right to 0.2%."""
_FINAL_EVALUATIONS = 200
"""The most evaluations for the chosen mixture, which deserves more than a candidate."""


def unpenalised_fit(statistics: Statistics, order: Order) -> Descent:
    """The law of this order with the least loss, on as many atoms as it takes."""
    return descend(FreeCandidates(statistics, order), statistics)


def select_mixture(start: Descent, *, smooth: bool = True) -> Outcome:
    """The mixture with the least penalised loss near the unpenalised fit, refitted and tested.

    Without ``smooth`` it has only atoms, which is quicker.
    """
    form = start.criterion.linear_form(start.limit)
    blurred = start.criterion.statistics.level_error > 0
    mixture = StructureSearch(form, start.support, start.loss, blurred=blurred).run(smooth=smooth)
    final = reweight(
        mixture,
        lambda form, current: refine(form, current, evaluations=_FINAL_EVALUATIONS).mixture,
        lambda current: current.law(current.gauss_nodes()),
        start.criterion.statistics,
    )
    mixture = final.model
    law = mixture.law(mixture.even_nodes(_ATOMS_PER_COMPONENT))
    # Selection leaves out higher terms that are small but seldom zero. The test and the intervals
    # take them back in, or a smooth law would be rejected for its finer detail.
    linearised = Linearisation.at(final.form, mixture.adding(penalties.further_terms(mixture)))
    test = chi_squared_test(final.criterion, linearised.least_loss, linearised.effective_parameters)
    draws = partial(
        mixture_draws, linearised, variance_factor(final.criterion, test.statistic, test.dof)
    )
    penalty = penalties.penalty(mixture) + penalties.PER_LAG * sum(form.order)
    return Outcome(law, final, penalty, test, start.steps, draws)
