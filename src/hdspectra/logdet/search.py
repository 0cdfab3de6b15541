"""The loss (L − E L)ᵀ C⁻¹ (L − E L), and the Gauss–Newton descent that lowers it.

L holds the log-determinant statistics of a panel of n times and p series, one for each frequency
window. E L and C are their mean and covariance under a law. The loss is the squared length of
W (L − E L), where W (dimensions, windows) whitens the leading eigenvectors of C. That residual is
locally linear in the law: the leading term of E L has the derivative p log(1 + K_j) in the weight
of atom j, where K_j is a weighted average of the atom's spectrum (:mod:`deterministic_equivalent`).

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
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent, FrequencyRule
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

# The "floor" is a number added to every eigenvalue of the statistics' correlation matrix. It is at
# least this share of the largest eigenvalue. In directions of smaller variance, the terms that the
# limit theory neglects exceed the sampling noise. Set by trial.
_MIN_CUTOFF = 1e-9
# If min(n, p) is below this size, _MIN_CUTOFF is multiplied by (this size / min(n, p))², because
# the neglected terms grow at that rate.
_SIZE_FOR_MIN_CUTOFF = 200
# In a panel of several segments, let e be the number of segment ends that adjoin another segment,
# divided by n. The correction for those ends has an error of order e². So the floor is also at
# least (this × e)⁴ times the largest eigenvalue, a share of 3·10⁻⁶ for segments of 25 rows. Set by
# trial.
_JOIN_ERROR = 0.5
# The least floor at each stage of the descent, as a share of the largest eigenvalue. It starts
# high, because far from the minimum the low-variance combinations of the statistics are far from
# linear in the law. The stage with 0 is repeated while the loss is above _CLOSE_LOSS per dimension,
# since the bias changes much along the way if AR roots lie near the unit circle.
_STAGE_CUTOFFS = (1e-3, 1e-5, 1e-7, 0.0, 0.0, 0.0)
# A stage usually takes a few steps. This bound matters only for a model that does not fit.
_MAX_STEPS_PER_STAGE = 8
# A stage with a positive cutoff ends, and one with a zero cutoff is not repeated, once the loss is
# below this multiple of Criterion.dimensions, the expected loss of the true law.
_CLOSE_LOSS = 2
# A stage with a zero cutoff stops once a step lowers the loss by less than this many units of χ²,
# which is the least penalty that any parameter of a law is charged.
_MIN_GAIN = 3
# Any stage stops once a step leaves more than this share of the loss.
_MAX_REMAINING_SHARE = 0.97
# The fractions of a proposed step that the line search tries in turn. They are few, because each
# trial must solve the fixed-point equations for E L.
_STEP_LENGTHS = (1, 0.5, 0.2, 0.05)
# The most times that the chosen model is refitted.
_MAX_ROUNDS = 12
# Only the first few refits get a new bias and C. After them the loss is fixed, so it can only fall
# and the iteration cannot cycle.
_MAX_REWEIGHTINGS = 3
# The refits stop at a gain below this much χ², which is far less than the sampling error.
_TOLERANCE = 0.5
# This share of the current loss is added to _TOLERANCE. It matters for a model that does not fit,
# whose loss is large.
_RELATIVE_TOLERANCE = 0.005
# An atom whose largest inverse AR root has modulus ρ loses this × ρ^(n/4) from its log prior
# weight, where n is the length of the longest segment. That is almost nothing for ρ = 1 − 40/n, and
# about 10 for ρ = 1 − 3/n, where the bias correction for the sample's two ends fails.
_SLOW_ROOT_PENALTY = 20.0
# The 4 in the exponent n/4 above: an atom's autocorrelations should die out within a quarter of the
# longest segment.
_MEMORIES_PER_SAMPLE = 4
# An atom's prior weight falls steeply once its variance after whitening exceeds this multiple of
# the largest eigenvalue of the whitened sample covariance.
_MAX_SIZE_RATIO = 1.3


@dataclass(frozen=True)
class LinearForm:
    """The residual as a linear function of the law: ``features(atoms) @ weights − target``.

    Two laws that both fit the sample have almost the same resolvent, so this form holds between
    them, however far apart their atoms lie. Searches over atoms need no fixed point.
    """

    # The step of forward differences in the coordinates: about the root of the rounding error.
    STEP: ClassVar[float] = 1e-7

    family: BaseFamily
    statistics: Statistics
    rule: FrequencyRule
    resolvent: Array
    whitening: Array
    target: Array

    def spectra(self, atoms: Array) -> Array:
        return self.family.atom_spectra(atoms, self.rule.theta)

    def kernel(self, spectra: Array) -> Array:
        """K for each window and spectrum, shape (windows, atoms)."""
        return self.resolvent @ spectra.T

    def features(self, atoms: Array) -> Array:
        """Each atom's term in the whitened residual, shape (dimensions, atoms)."""
        return self.whitening @ np.log1p(self.kernel(self.spectra(atoms)))

    def features_at(self, points: Array) -> Array:
        """The features of atoms that are given as points in the coordinates."""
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

        The logarithm is about 0, except for two kinds of atom that the linear form would misjudge.
        One is larger than the sample's largest eigenvalue, so that even one such direction would
        have shown. The other has a memory as long as the sample, and the form leaves out what
        that does at the sample's ends.
        """
        spectra, statistics = self.spectra(atoms), self.statistics
        shares = self.rule.weights / self.rule.weights.sum()
        sizes = spectra @ (shares / statistics.windows.pilot.spectrum(self.rule.theta))
        too_large = np.minimum(sizes / (_MAX_SIZE_RATIO * statistics.eigenvalues[0]), 2) ** 8
        radii = self.family.root_radii(atoms[:, :-1])
        too_slow = _SLOW_ROOT_PENALTY * radii ** (
            max(statistics.windows.durations) / _MEMORIES_PER_SAMPLE
        )
        return self.whitening @ np.log1p(self.kernel(spectra)), -too_large - too_slow

    def loss(self, support: "Support") -> float:
        residual = self.features_at(support.points) @ support.weights - self.target
        return float(residual @ residual)


@dataclass(frozen=True)
class Criterion:
    """The loss with the bias and covariance held at one law.

    ``centred`` are the log-determinants less the bias, and ``whitening`` is W. At that law the
    residuals are uncorrelated, with these ``variances``: 1, except in the few directions whose
    noise lies below the floor.
    """

    statistics: Statistics
    centred: Array
    whitening: Array
    variances: Array
    kurtosis: Kurtosis

    @classmethod
    def at(cls, limit: Equivalent, statistics: Statistics, cutoff: float = 0.0) -> "Criterion":
        """The criterion at the law of ``limit``.

        A floor, at least ``cutoff`` times the largest eigenvalue of C's correlation matrix, is
        added to every eigenvalue. Dropping the directions below the floor instead would make the
        loss jump whenever one crossed it.
        """
        terms = Corrections.of(limit, statistics)
        # Spectra that span many orders of magnitude can leave a window no computable variance.
        variances = terms.covariance.diagonal()
        spread = np.sqrt(np.where(variances > 0, variances, np.inf))
        values, vectors = np.linalg.eigh(terms.covariance / np.outer(spread, spread))
        finest = _MIN_CUTOFF * max(
            1.0, (_SIZE_FOR_MIN_CUTOFF / min(statistics.times, statistics.p)) ** 2
        )
        joins = (_JOIN_ERROR * statistics.joined_ends) ** 4
        # A negative eigenvalue shows how far the approximation of C itself is off.
        floor = max(max(cutoff, finest, joins) * values[-1], -values[0])
        values = values.clip(0)
        whitening = (vectors / np.sqrt(values + floor)).T / spread
        centred = statistics.logdets - terms.bias
        return cls(statistics, centred, whitening, values / (values + floor), terms.kurtosis)

    @property
    def dimensions(self) -> float:
        """The effective number of residuals, which is the expected loss of the true law."""
        return float(self.variances.sum())

    def loss_of(self, law: Law, unit: float = 1.0) -> float:
        """The loss of any law. Its variances are divided by ``unit`` to suit the statistics."""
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
    """A support or a mixture: anything that a line search can move part of the way to another."""

    def towards(self, other: Self, step: float) -> Self: ...


MovableT = TypeVar("MovableT", bound=Movable)


@dataclass(frozen=True)
class Solution(Generic[MovableT]):
    """Where an iteration ended: the ``model``, its law's ``limit``, and the last ``criterion``."""

    model: MovableT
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
    candidates: Candidates, statistics: Statistics, cutoffs: tuple[float, ...] = _STAGE_CUTOFFS
) -> Solution[Support]:
    """The unpenalised fit: the law with the least loss, on as many candidates as it takes."""
    support = candidates.start()
    limit = Equivalent.solve(candidates.law(support), statistics)
    steps = 0
    for stage, cutoff in enumerate(cutoffs):
        criterion = Criterion.at(limit, statistics, cutoff)
        loss = criterion.loss(limit)
        for _ in range(_MAX_STEPS_PER_STAGE):
            steps += 1
            proposal = candidates.solve(criterion.linear_form(limit), support)
            support, limit = line_search(support, limit, proposal, candidates.law, criterion)
            previous, loss = loss, criterion.loss(limit)
            gain = previous - loss
            close = loss < _CLOSE_LOSS * criterion.dimensions if cutoff else gain < _MIN_GAIN
            if close or loss > _MAX_REMAINING_SHARE * previous:
                break
        is_repeated = cutoffs[stage : stage + 2] == (cutoff, cutoff)
        if is_repeated and loss < _CLOSE_LOSS * criterion.dimensions:
            break
    return Solution(support, limit, criterion, steps)


def reweight(
    model: MovableT,
    refit: Callable[[LinearForm, MovableT], MovableT],
    law_of: Callable[[MovableT], Law],
    start: Solution[Any],
    *,
    keep_covariance: bool = False,
) -> Solution[MovableT]:
    """Refit a model that was chosen near ``start`` under its own bias and covariance.

    With ``keep_covariance`` the covariance stays that of ``start``.
    """
    statistics = start.criterion.statistics
    limit = Equivalent.solve(law_of(model), statistics)
    for rounds in range(1, _MAX_ROUNDS + 1):
        if rounds <= _MAX_REWEIGHTINGS:
            criterion = Criterion.at(limit, statistics)
            if keep_covariance:
                criterion = replace(start.criterion, centred=criterion.centred)
        loss = criterion.loss(limit)
        proposal = refit(criterion.linear_form(limit), model)
        model, limit = line_search(model, limit, proposal, law_of, criterion)
        if settled := loss - criterion.loss(limit) < _TOLERANCE + _RELATIVE_TOLERANCE * loss:
            break
    return Solution(model, limit, criterion, start.steps + rounds, settled and limit.converged)


def line_search(
    model: MovableT,
    limit: Equivalent,
    proposal: MovableT,
    law_of: Callable[[MovableT], Law],
    criterion: Criterion,
) -> tuple[MovableT, Equivalent]:
    """Take the longest step towards the proposal that lowers the loss, or none if none does."""
    loss = criterion.loss(limit)
    for step in _STEP_LENGTHS:
        trial = proposal if step == 1 else model.towards(proposal, step)
        trial_limit = Equivalent.solve(law_of(trial), criterion.statistics)
        if criterion.loss(trial_limit) < loss:
            return trial, trial_limit
    return model, limit
