"""Gauss–Newton descent over all laws on a set of candidate atoms, with no penalty."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.search.criterion import Criterion, LinearForm
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.process.law import Law

# Far from the minimum the precise directions of C see only curvature, so they come in last.
_CUTOFFS = (1e-3, 1e-5, 1e-7, 0.0)
_STEPS_PER_CUTOFF = 8


@dataclass(frozen=True)
class Support:
    """Weights on ``points``, which are rows in whatever form a :class:`Candidates` uses."""

    points: Array
    weights: Array

    def towards(self, other: "Support", step: float) -> "Support":
        points, group = np.unique(
            np.concatenate([self.points, other.points]), axis=0, return_inverse=True
        )
        weights = np.concatenate([(1 - step) * self.weights, step * other.weights])
        return Support(points, np.bincount(group.ravel(), weights))


class Candidates(Protocol):
    def start(self) -> Support: ...

    def law(self, support: Support) -> Law: ...

    def solve(self, form: LinearForm, near: Support) -> Support:
        """The support that minimises the linear form's loss, or comes close."""


@dataclass(frozen=True)
class Descent:
    support: Support
    limit: Equivalent
    criterion: Criterion
    loss: float
    steps: int


def descend(candidates: Candidates, statistics: Statistics) -> Descent:
    support = candidates.start()
    limit = Equivalent.solve(candidates.law(support), statistics)
    steps = 0
    for cutoff in _CUTOFFS:
        criterion = Criterion.at(limit, statistics, cutoff)
        loss = criterion.loss(limit)
        for _ in range(_STEPS_PER_CUTOFF):
            steps += 1
            proposal = candidates.solve(criterion.linear_form(limit), support)
            support, limit = line_search(support, limit, proposal, candidates.law, criterion)
            previous, loss = loss, criterion.loss(limit)
            close = loss < 2 * criterion.dimensions if cutoff else previous - loss < 3
            if close or loss > 0.97 * previous:
                break
    return Descent(support, limit, criterion, loss, steps)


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
