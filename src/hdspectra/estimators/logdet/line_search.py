"""Backtracking from one model of the law towards a proposed one, on the exact loss."""

from collections.abc import Callable
from typing import Protocol, Self, TypeVar

from hdspectra.estimators.logdet.criterion import Criterion
from hdspectra.estimators.logdet.equivalent import Equivalent
from hdspectra.process.law import Law


class Movable(Protocol):
    def towards(self, other: Self, step: float) -> Self: ...


Model = TypeVar("Model", bound=Movable)


def line_search(
    model: Model,
    limit: Equivalent,
    proposal: Model,
    law_of: Callable[[Model], Law],
    criterion: Criterion,
) -> tuple[Model, Equivalent]:
    """The longest step that lowers the loss, or ``model`` and its ``limit`` if none does."""
    loss = criterion.loss(limit)
    for step in (1, 0.5, 0.2, 0.05):
        trial = proposal if step == 1 else model.towards(proposal, step)
        trial_limit = Equivalent.solve(law_of(trial), criterion.statistics)
        if criterion.loss(trial_limit) < loss:
            return trial, trial_limit
    return model, limit
