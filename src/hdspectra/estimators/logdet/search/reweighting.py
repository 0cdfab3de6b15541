"""The last stage of every fit: iterate the weighting to its fixed point, and test the result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np
import scipy.special

from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.search.criterion import Criterion, LinearForm
from hdspectra.estimators.logdet.search.descent import Model, line_search
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.estimators.result import GoodnessOfFit, MarginalDraws
from hdspectra.process.law import Law

Draws = dict[str, MarginalDraws]

_MAX_ROUNDS = 12
_MAX_REWEIGHTINGS = 3
# A gain of half a unit of chi-squared is far below the sampling error.
_TOLERANCE = 0.5


def dispersion(loss: float, dimensions: float) -> float:
    """The factor by which a loss exceeds what chance allows; 1 for a model that fits.

    Penalties and variances grow by it, so that a wrong model does not sprout atoms to explain
    its misfit, nor claim a precision that it lacks.
    """
    return max(1.0, loss / (dimensions + 2 * np.sqrt(2 * dimensions)))


@dataclass(frozen=True)
class Outcome:
    """A finished fit of one order, in the sample's units. ``draws`` does its work when called."""

    law: Law
    loss: float
    penalty: float
    test: GoodnessOfFit
    criterion: Criterion
    converged: bool
    steps: int
    draws: Callable[[], Draws]


@dataclass(frozen=True)
class Reweighted(Generic[Model]):
    model: Model
    limit: Equivalent
    criterion: Criterion
    converged: bool
    rounds: int

    @property
    def form(self) -> LinearForm:
        return self.criterion.linear_form(self.limit)

    @property
    def loss(self) -> float:
        return self.criterion.loss(self.limit)

    def test(self, statistic: float, parameters: float) -> GoodnessOfFit:
        dof = max(self.criterion.dimensions - parameters, 1.0)
        pvalue = float(scipy.special.chdtrc(dof, statistic))
        return GoodnessOfFit(statistic, dof, pvalue, self.criterion.kurtosis.along_eigenvectors)

    def outcome(
        self, law: Law, test: GoodnessOfFit, penalty: float, steps: int, draws: Callable[[], Draws]
    ) -> Outcome:
        steps += self.rounds
        return Outcome(law, self.loss, penalty, test, self.criterion, self.converged, steps, draws)


def reweight(
    model: Model,
    refit: Callable[[LinearForm, Model], Model],
    law_of: Callable[[Model], Law],
    statistics: Statistics,
) -> Reweighted[Model]:
    """Refit the model under its own bias and covariance until the loss stops falling."""
    limit = Equivalent.solve(law_of(model), statistics)
    for rounds in range(1, _MAX_ROUNDS + 1):
        if rounds <= _MAX_REWEIGHTINGS:
            criterion = Criterion.at(limit, statistics)
        loss = criterion.loss(limit)
        proposal = refit(criterion.linear_form(limit), model)
        model, limit = line_search(model, limit, proposal, law_of, criterion)
        if loss - criterion.loss(limit) < _TOLERANCE + 0.005 * loss:
            return Reweighted(model, limit, criterion, limit.converged, rounds)
    return Reweighted(model, limit, criterion, False, rounds)
