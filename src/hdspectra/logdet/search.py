"""The loss (L − E L)ᵀ C⁻¹ (L − E L), and the Gauss–Newton descent that lowers it.

The loss is the squared length of W (L − E L), where W (dimensions, windows) whitens the leading
eigenvectors of C. Since ∂(n V)/∂ω_j = p log(1 + K_j), that residual is locally linear in the law.

Each step minimises the loss's linear form over the simplex of weights, and then backtracks on the
exact loss. Simpler laws are then judged against the least loss that any law reaches.

The bias and the covariance C depend on the law. So the last stage of a fit evaluates them at the
chosen model, refits it, and repeats both steps: the iterated generalised method of moments.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size
from hdspectra.base.simplex import simplex_least_squares
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.moments.corrections import Corrections, Kurtosis
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent, Quadrature
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

_CUTOFF = 1e-9
"""The floor under the eigenvalues of the statistics' correlation matrix, as a share of the largest.
Below it, the terms that the theory neglects exceed the noise. Set by trial."""
_FULL_SIZE = 200
"""Those terms grow as the inverse square of min(n, p), and so does the floor below this size."""
_JOIN_ERROR = 0.5
"""The theory of a segment's ends neglects the square of their share of the rows. In variance that
raises the floor to (this × the share)⁴, 3·10⁻⁶ for segments of 25 times. Set by trial."""
_STAGES = (1e-3, 1e-5, 1e-7, 0.0, 0.0, 0.0)
"""Successive floors under the eigenvalues of C, as shares of the largest. Far from the minimum the
precise directions see only curvature, so they come in last. That stage is repeated only while the
law is not close, since the bias of slow roots changes much along the way."""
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
_SLOW_PENALTY = 20.0
_MEMORIES = 4
"""A root ρ lowers the logarithm of a prior weight by the first number times ρ^(n / the second).
That is nothing for ρ = 1 − 40/n, and 10 where the theory of the sample's ends fails, at 1 − 3/n."""
_LARGEST_SIZE = 1.3
"""In units of the sample's largest eigenvalue, which chance can leave this far below the truth."""


@dataclass(frozen=True)
class LinearForm:
    """The residual as a linear function of the law: ``features(atoms) @ weights − target``.

    Two laws that both fit the sample have almost the same resolvent, so this form holds between
    them, however far apart their atoms lie. Searches over atoms need no fixed point.
    """

    STEP: ClassVar[float] = 1e-7
    """In the coordinates, for forward differences: about the root of the rounding error."""

    family: BaseFamily
    statistics: Statistics
    rule: Quadrature
    resolvent: Array
    whitening: Array
    target: Array

    def spectra(self, atoms: Array) -> Array:
        return self.family.atom_spectra(atoms, self.rule.theta)

    def kernel(self, spectra: Array) -> Array:
        """K for each window and spectrum, shape (windows, atoms)."""
        return self.resolvent @ spectra.T

    def features(self, atoms: Array) -> Array:
        """One column per atom."""
        return self.whitening @ np.log1p(self.kernel(self.spectra(atoms)))

    def features_at(self, points: Array) -> Array:
        """The same for points in the coordinates."""
        return self.features(to_atoms(points, self.family))

    def features_and_slopes(self, points: Array) -> tuple[Array, Array]:
        """The features, and their derivatives (dimensions, points, coordinates)."""
        count, size = points.shape
        moved = points[:, None] + self.STEP * np.vstack([np.zeros(size), np.eye(size)])
        spectra = self.spectra(to_atoms(moved.reshape(-1, size), self.family))
        logs = np.log1p(self.kernel(spectra)).reshape(-1, count, size + 1)
        logs[:, :, 1:] = (logs[:, :, 1:] - logs[:, :, :1]) / self.STEP
        both = (self.whitening @ logs.reshape(len(logs), -1)).reshape(-1, count, size + 1)
        return both[:, :, 0], both[:, :, 1:]

    def features_and_feasibility(self, atoms: Array) -> tuple[Array, Array]:
        """The features, and the logarithm of a factor on each atom's prior weight.

        It is about 0, but for two kinds of atom that the linear form would misjudge. One is larger
        than the sample's largest eigenvalue, where even a single direction would show. The other
        has a memory as long as the sample, whose effect on the ends is not held in the form.
        """
        spectra, statistics = self.spectra(atoms), self.statistics
        shares = self.rule.weights / self.rule.weights.sum()
        sizes = spectra @ (shares / statistics.windows.pilot.spectrum(self.rule.theta))
        too_large = np.minimum(sizes / (_LARGEST_SIZE * statistics.eigenvalues[0]), 2) ** 8
        radii = self.family.root_radii(atoms[:, :-1])
        too_slow = _SLOW_PENALTY * radii ** (max(statistics.windows.durations) / _MEMORIES)
        return self.whitening @ np.log1p(self.kernel(spectra)), -too_large - too_slow

    def loss(self, support: "Support") -> float:
        residual = self.features_at(support.points) @ support.weights - self.target
        return float(residual @ residual)


@dataclass(frozen=True)
class Criterion:
    """The loss with the bias and covariance held at one law.

    Its residuals are uncorrelated there, with these ``variances``: 1 but for the few directions
    whose noise lies below the floor.
    """

    statistics: Statistics
    centred: Array
    whitening: Array
    variances: Array
    kurtosis: Kurtosis

    @classmethod
    def at(cls, limit: Equivalent, statistics: Statistics, cutoff: float = 0.0) -> "Criterion":
        """Raise the variance of each direction of C by a floor, ``cutoff`` times the largest.

        To drop the directions below it would make the loss jump whenever one crossed it.
        """
        terms = Corrections.of(limit, statistics)
        # Spectra that span many orders of magnitude can leave a window no computable variance.
        variances = terms.covariance.diagonal()
        spread = np.sqrt(np.where(variances > 0, variances, np.inf))
        values, vectors = np.linalg.eigh(terms.covariance / np.outer(spread, spread))
        finest = _CUTOFF * max(1.0, (_FULL_SIZE / min(statistics.times, statistics.p)) ** 2)
        joins = (_JOIN_ERROR * statistics.joined_ends) ** 4
        # A negative eigenvalue shows how far the approximation of C itself is off.
        floor = max(max(cutoff, finest, joins) * values[-1], -values[0])
        values = values.clip(0)
        whitening = (vectors / np.sqrt(values + floor)).T / spread
        centred = statistics.logdets - terms.bias
        return cls(statistics, centred, whitening, values / (values + floor), terms.kurtosis)

    @property
    def dimensions(self) -> float:
        """The expected loss of the true law."""
        return float(self.variances.sum())

    def loss_of(self, law: Law, unit: float = 1.0) -> float:
        """The loss of any law, whose variances are ``unit`` times those of the statistics."""
        check_result_size(2 * len(law) * len(self.centred), "the table of atoms by windows")
        return self.loss(Equivalent.solve(law.scaled(1 / unit), self.statistics))

    def residual(self, limit: Equivalent) -> Array:
        return self.whitening @ (self.centred - limit.logdets)

    def loss(self, limit: Equivalent) -> float:
        residual = self.residual(limit)
        return float(residual @ residual)

    def linear_form(self, limit: Equivalent) -> LinearForm:
        p = self.statistics.p
        whitening = p * self.whitening
        target = self.residual(limit) + whitening @ (np.log1p(limit.kernel) @ limit.law.weight)
        resolvent = limit.r * limit.rule.weights
        family = limit.law.family
        return LinearForm(family, self.statistics, limit.rule, resolvent, whitening, target)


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


class Movable(Protocol):
    def towards(self, other: Self, step: float) -> Self: ...


Model = TypeVar("Model", bound=Movable)


@dataclass(frozen=True)
class Solution(Generic[Model]):
    """Where an iteration ended: the ``model``, its ``limit``, and the loss as last weighted."""

    model: Model
    limit: Equivalent
    criterion: Criterion
    steps: int
    converged: bool = True

    @property
    def form(self) -> LinearForm:
        return self.criterion.linear_form(self.limit)

    @property
    def loss(self) -> float:
        return self.criterion.loss(self.limit)


def descend(
    candidates: Candidates, statistics: Statistics, cutoffs: tuple[float, ...] = _STAGES
) -> Solution[Support]:
    """The unpenalised fit: the law with the least loss, on as many candidates as it takes."""
    support = candidates.start()
    limit = Equivalent.solve(candidates.law(support), statistics)
    steps = 0
    for stage, cutoff in enumerate(cutoffs):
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
        is_repeated = cutoffs[stage : stage + 2] == (cutoff, cutoff)
        if is_repeated and loss < _CLOSE_LOSS * criterion.dimensions:
            break
    return Solution(support, limit, criterion, steps)


def reweight(
    model: Model,
    refit: Callable[[LinearForm, Model], Model],
    law_of: Callable[[Model], Law],
    start: Solution[Any],
    *,
    keep_weights: bool = False,
) -> Solution[Model]:
    """Refit a model that was chosen near ``start`` under its own bias and covariance.

    With ``keep_weights`` the covariance stays that of ``start``.
    """
    statistics = start.criterion.statistics
    limit = Equivalent.solve(law_of(model), statistics)
    for rounds in range(1, _MAX_ROUNDS + 1):
        if rounds <= _MAX_REWEIGHTINGS:
            criterion = Criterion.at(limit, statistics)
            if keep_weights:
                criterion = replace(start.criterion, centred=criterion.centred)
        loss = criterion.loss(limit)
        proposal = refit(criterion.linear_form(limit), model)
        model, limit = line_search(model, limit, proposal, law_of, criterion)
        if settled := loss - criterion.loss(limit) < _TOLERANCE + _RELATIVE_TOLERANCE * loss:
            break
    return Solution(model, limit, criterion, start.steps + rounds, settled and limit.converged)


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
