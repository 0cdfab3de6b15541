"""The last stage of every fit: the iterated generalised method of moments.

The bias and the covariance C depend on the law. They are evaluated at the chosen model, the model
is refitted under them, and both steps are repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.search.criterion import Criterion, LinearForm
from hdspectra.law.logdet.search.descent import Model, line_search
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.process.law import Law

_MAX_ROUNDS, _MAX_REWEIGHTINGS = 12, 3
"""Refits in all, and those with a new C. C is then held fixed, so that the loss can only fall and
the iteration cannot cycle."""
_TOLERANCE, _RELATIVE_TOLERANCE = 0.5, 0.005
"""A gain below so much χ², plus this share of the loss, is far below the sampling error."""


@dataclass(frozen=True)
class Reweighted(Generic[Model]):
    """A model at the end of the iteration, with the loss as it was last weighted."""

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
        if loss - criterion.loss(limit) < _TOLERANCE + _RELATIVE_TOLERANCE * loss:
            return Reweighted(model, limit, criterion, limit.converged, rounds)
    return Reweighted(model, limit, criterion, False, rounds)
