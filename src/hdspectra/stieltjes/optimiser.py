"""Gauss–Newton for an L^κ norm of complex residuals, over a product of simplices.

Each step linearises the residuals, r(ω + δ) ≈ r + δ J with one row of J for each parameter, lowers
‖r + δ J‖_κ by a few passes of reweighted least squares on the simplices, and backtracks along δ
until Armijo's condition holds (Nocedal and Wright, *Numerical Optimization*, 2006, chapters 3
and 10). The paper names no optimiser.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import simplex_least_squares, simplex_least_squares_from
from hdspectra.stieltjes.model_transforms import Evaluation
from hdspectra.stieltjes.weights import Weights

# Every start gets this many steps before the best one is chosen.
_TRIAL_STEPS = 10
# The best start then gets at most this many more.
_MAX_STEPS = 200
# A descent has converged once the linearised problem predicts that a step lowers the norm of the
# residuals by less than this share of its value.
_TOLERANCE = 1e-4
# The most passes of reweighted least squares on one linearised problem.
_MAX_PASSES = 4
# Two laws count as the same minimum if no weight differs by more than this.
_MAX_WEIGHT_DIFFERENCE = 0.05
# The line search gives up at this share of the proposed step.
_MIN_STEP = 1e-4
# A step must gain this share of what the linearised problem promises (Armijo's condition).
_MIN_SHARE_OF_GAIN = 0.1
# In the complex plane, the curvature of |r|^κ in the direction of a residual r is κ − 1 times that
# at right angles to it. The least-squares model raises that ratio to at least this.
_MIN_CURVATURE = 0.3


@dataclass(frozen=True)
class Norm:
    """The κ-th root of the paper's loss, Σ multiplicity·|residual|^κ. It has the same minimum."""

    kappa: float
    multiplicity: Array

    def __call__(self, residual: Array) -> float:
        size = np.abs(residual)
        largest = size.max() or 1.0
        return float(
            largest * (self.multiplicity @ (size / largest) ** self.kappa) ** (1 / self.kappa)
        )

    def least_squares(self, residual: Array, jacobian: Array, to_all: Array) -> tuple[Array, Array]:
        """Real A and b such that ‖A·step − b‖² has the loss's gradient and about its curvature.

        Along a residual the curvature is κ − 1 times that across it, so for κ near 1 it gets a
        floor. A floor of 1 would give the classical, slower, reweighted least squares.

        The ``jacobian`` is at the K points of each window from which ``to_all`` (K, Z) gives the
        rest. So for many parameters, a QR decomposition cuts a window's 2Z rows down to 2K + 1.
        """
        (few, points), size = to_all.shape, np.abs(residual)
        floored = np.maximum(size / (size.max() or 1.0), 1e-7)
        root = np.sqrt(self.multiplicity * floored ** (self.kappa - 2))
        along = np.sqrt(max(self.kappa - 1, _MIN_CURVATURE))
        # Rows 2k and 2k + 1 of ``effects`` are the changes in a window's residuals at all points,
        # when its residual at the k-th computed point changes by 1 and by i.
        effects = np.stack([to_all, 1j * to_all], axis=1).reshape(-1, points)
        rotated = effects * (root * np.exp(-1j * np.angle(residual))).reshape(-1, 1, points)
        transposed = np.zeros((len(rotated), 2 * few + 1, 2 * points))
        transposed[:, :-1] = np.concatenate([along * rotated.real, rotated.imag], axis=2)
        transposed[:, -1, :points] = (-root * size / along).reshape(-1, points)

        system: Any = transposed.mT
        if len(jacobian) > 2 * few:
            system = np.linalg.qr(system, mode="r")
        design = system[:, :, :-1] @ jacobian.view(float).T.reshape(-1, 2 * few, len(jacobian))
        return design.reshape(-1, len(jacobian)), system[:, :, -1].ravel()


@dataclass(frozen=True)
class Minimum:
    parameters: Array
    norm: float
    steps: int
    converged: bool


def minimise(weights: Weights, norm: Norm, starts: list[Array]) -> Minimum:
    """Take a few steps from every start, then follow the best one to the end."""
    trials: list[Minimum] = []
    for start in starts:
        known = [trial for trial in trials if trial.converged]
        trials.append(_descend(weights, norm, start, _TRIAL_STEPS, known))
    best = min(trials, key=lambda trial: trial.norm)
    if best.converged:
        return best
    final = _descend(weights, norm, best.parameters, _MAX_STEPS, [])
    return replace(final, steps=best.steps + final.steps)


def _descend(
    weights: Weights, norm: Norm, start: Array, max_steps: int, known: list[Minimum]
) -> Minimum:
    """Descend from ``start`` until the linearised problem predicts almost no further gain.

    Most starts lead to the same minimum, so a descent also ends once it is near a ``known`` one.
    """
    parameters, at = start, weights.evaluate(start)
    if at is None:
        return Minimum(start, np.inf, 0, converged=False)
    for step in range(1, max_steps + 1):
        current = norm(at.residual)
        for minimum in known:
            if (
                current >= minimum.norm
                and np.abs(parameters - minimum.parameters).max() < _MAX_WEIGHT_DIFFERENCE
            ):
                return minimum
        jacobian = weights.jacobian(parameters, at)
        proposal, predicted = _solve_linearised(weights, norm, at.residual, jacobian, parameters)
        found = _line_search(weights, norm, parameters, proposal, current, current - predicted)
        if found is not None:
            parameters, at = found
        settled = current - predicted <= _TOLERANCE * current
        if settled or found is None:
            return Minimum(parameters, norm(at.residual), step, settled)
    return Minimum(parameters, norm(at.residual), max_steps, converged=False)


def _line_search(
    weights: Weights, norm: Norm, start: Array, proposal: Array, current: float, gain: float
) -> tuple[Array, Evaluation] | None:
    length = 1.0
    while gain > 0 and length > _MIN_STEP:
        trial = (1 - length) * start + length * proposal
        at = weights.evaluate(trial)
        if at is not None and norm(at.residual) <= current - _MIN_SHARE_OF_GAIN * length * gain:
            return trial, at
        length /= 2
    return None


def _solve_linearised(
    weights: Weights, norm: Norm, residual: Array, jacobian: Array, parameters: Array
) -> tuple[Array, float]:
    """Better parameters under the linear model, and their norm there.

    The first pass may move every parameter. Later ones move only those with weight, which is cheap.
    """
    parameters, best = parameters.copy(), norm(residual)
    free, statistics = weights.movable(parameters), weights.model.statistics
    for inner_step in range(_MAX_PASSES):
        rows, now = jacobian[free], parameters[free]
        design, target = norm.least_squares(residual, rows, statistics.to_all)
        target += design @ now
        if weights.block.any():
            proposal = simplex_least_squares(design, target, weights.block[free])
        elif inner_step == 0:
            proposal = simplex_least_squares_from(design, target, now)
        else:
            proposal = simplex_least_squares(design, target)
        change = statistics.at_all_points((proposal - now) @ rows)
        lengths = 0.5 ** np.arange(12)
        length = next((t for t in lengths if norm(residual + t * change) < best), 0.0)
        parameters[free] = (1 - length) * now + length * proposal
        residual = residual + length * change
        previous, best = best, norm(residual)
        free = free[(proposal > 0) | (now > 0)]
        if previous - best < 0.1 * _TOLERANCE * best:
            break
    return parameters, best
