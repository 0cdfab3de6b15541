"""Gauss–Newton descent: over all laws on some candidate atoms, and then for the chosen model.

Each step minimises the loss's linear form over the simplex of weights, and then backtracks on the
exact loss. Simpler laws are then judged against the least loss that any law reaches.

The bias and the covariance C depend on the law. So the last stage of every fit evaluates them at
the chosen model, refits it, and repeats both steps: the iterated generalised method of moments.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import simplex_least_squares
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.search.criterion import Criterion, LinearForm
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.process.law import Law

_CUTOFFS = (1e-3, 1e-5, 1e-7, 0.0)
"""Successive cut-offs on the eigenvalues of C, as shares of the largest. Far from the minimum the
precise directions see only curvature, so they come in last."""
_STEPS_PER_CUTOFF = 8
"""A bound that matters only for a model that does not fit; a few steps are usual."""
_CLOSE_LOSS = 2
"""χ² per dimension at which a coarse stage is near enough for the next to take over."""
_LEAST_GAIN, _STALLED = 3, 0.97
"""The last stage stops at a gain below so much χ², the least penalty of any parameter. Every stage
stops when a step leaves this share of the loss."""
_STEP_LENGTHS = (1, 0.5, 0.2, 0.05)
"""Shares of the proposed step, tried in turn. They are few, as each costs a fixed point."""
_MAX_ROUNDS, _MAX_REWEIGHTINGS = 12, 3
"""Refits in all, and those with a new C. C is then held fixed, so that the loss can only fall and
the iteration cannot cycle."""
_TOLERANCE, _RELATIVE_TOLERANCE = 0.5, 0.005
"""A gain below so much χ², plus this share of the loss, is far below the sampling error."""


@dataclass(frozen=True)
class Support:
    """Weights on ``points``, which are rows in whatever form a :class:`Candidates` uses."""

    points: Array
    weights: Array

    @classmethod
    def best(cls, points: Array, features: Array, target: Array) -> "Support":
        """Least squares on the simplex, less the points that get no weight."""
        weights = simplex_least_squares(features, target)
        return cls(points[weights > 0], weights[weights > 0])

    def towards(self, other: "Support", step: float) -> "Support":
        both = np.concatenate([self.points, other.points])
        points, group = np.unique(both, axis=0, return_inverse=True)
        weights = np.concatenate([(1 - step) * self.weights, step * other.weights])
        return Support(points, np.bincount(group.ravel(), weights))


class Candidates(Protocol):
    """Where atoms may lie: on a grid, or anywhere."""

    def start(self) -> Support: ...

    def law(self, support: Support) -> Law: ...

    def solve(self, form: LinearForm, near: Support) -> Support:
        """The support that minimises the linear form's loss, or comes close."""


@dataclass(frozen=True)
class Descent:
    """The unpenalised fit, with the loss as it was weighted at the last stage."""

    support: Support
    limit: Equivalent
    criterion: Criterion
    loss: float
    steps: int


def descend(
    candidates: Candidates, statistics: Statistics, cutoffs: tuple[float, ...] = _CUTOFFS
) -> Descent:
    support = candidates.start()
    limit = Equivalent.solve(candidates.law(support), statistics)
    steps = 0
    for cutoff in cutoffs:
        criterion = Criterion.at(limit, statistics, cutoff)
        loss = criterion.loss(limit)
        for _ in range(_STEPS_PER_CUTOFF):
            steps += 1
            proposal = candidates.solve(criterion.linear_form(limit), support)
            support, limit = line_search(support, limit, proposal, candidates.law, criterion)
            previous, loss = loss, criterion.loss(limit)
            gain = previous - loss
            close = loss < _CLOSE_LOSS * criterion.dimensions if cutoff else gain < _LEAST_GAIN
            if close or loss > _STALLED * previous:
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
    for step in _STEP_LENGTHS:
        trial = proposal if step == 1 else model.towards(proposal, step)
        trial_limit = Equivalent.solve(law_of(trial), criterion.statistics)
        if criterion.loss(trial_limit) < loss:
            return trial, trial_limit
    return model, limit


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
