"""Least squares over a fixed set of atoms, and the choice of a few of them.

Column j of ``residuals`` is atom j's residual taken alone; a law's is their weighted mean.
"""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.search.descent import Support
from hdspectra.estimators.simplex import simplex_least_squares

_WORKING_SET = 400
_FEW_ATOMS = 6
_FORCED_MOVES = 6


def loss_on(residuals: Array, support: Support) -> float:
    return float(np.sum((residuals[:, support.points] @ support.weights) ** 2))


def _refit(residuals: Array, points: Array) -> Support:
    weights = simplex_least_squares(residuals[:, points], np.zeros(len(residuals)))
    return Support(points[weights > 0], weights[weights > 0])


def _gains(residuals: Array, points: Array) -> tuple[float, Array]:
    """The least loss on ``points`` with weights of any sign, and what each further atom saves."""
    anchor = residuals[:, points[0]]
    basis = np.linalg.qr(residuals[:, points[1:]] - anchor[:, None])[0]
    residual = anchor - basis @ (basis.T @ anchor)
    moves = residuals - anchor[:, None]
    lengths = np.einsum("ij,ij->j", moves, moves)
    projected = basis.T @ moves
    free = lengths - np.einsum("ij,ij->j", projected, projected)
    gains = np.minimum(residual @ moves, 0) ** 2 / np.maximum(free, 1e-13 * lengths + 1e-300)
    gains[points] = 0
    return float(residual @ residual), gains


def best_law(residuals: Array, near: Support) -> Support:
    """Least squares over the whole grid, by a growing set of the most promising atoms."""
    if residuals.shape[1] <= 2 * _WORKING_SET:
        return _refit(residuals, np.arange(residuals.shape[1]))
    support = _refit(residuals, near.points)
    for _ in range(12):
        loss, gains = _gains(residuals, support.points)
        if gains.max() < 0.3 + 0.003 * loss:
            break
        promising = np.argpartition(-gains, _WORKING_SET)[:_WORKING_SET]
        support = _refit(residuals, np.union1d(support.points, promising))
    return support


def prune(residuals: Array, support: Support, penalty: float) -> Support:
    """Drop the cheapest atom, let the others move, and keep the best penalised law on the way."""
    nearby = _neighbourhood(residuals, support)
    residuals = residuals[:, nearby]
    support = Support(np.searchsorted(nearby, support.points), support.weights)
    best, best_score = support, np.inf
    while True:
        loss = loss_on(residuals, support)
        if (score := loss + penalty * len(support.points)) < best_score:
            best, best_score = support, score
        # One step too far is allowed for: a later swap can undo a poor choice.
        if len(support.points) == 1 or loss > 3 * best_score:
            if len(best.points) <= _FEW_ATOMS:
                best = _swap_twice(residuals, best)
            return Support(nearby[best.points], best.weights)
        options = (
            _refit(residuals, np.delete(support.points, k)) for k in range(len(support.points))
        )
        support = min(options, key=lambda option: loss_on(residuals, option))
        if loss_on(residuals, support) > loss + penalty / 4:
            support = _swap(residuals, support)


def _neighbourhood(residuals: Array, support: Support) -> Array:
    """The atoms that the data find most like those in the support."""
    if residuals.shape[1] <= _WORKING_SET:
        return np.arange(residuals.shape[1])
    lengths = np.einsum("ij,ij->j", residuals, residuals)
    distances = lengths - 2 * residuals[:, support.points].T @ residuals
    nearest = np.argpartition(distances, _WORKING_SET // 4, axis=1)[:, : _WORKING_SET // 4]
    return np.union1d(support.points, nearest)


def _swap(residuals: Array, support: Support) -> Support:
    """Exchange one atom for another while that lowers the loss."""
    if len(support.points) == 1:
        return Support(np.array([(residuals**2).sum(axis=0).argmin()]), support.weights)
    while len(support.points) > 1:
        options = []
        for k in range(len(support.points)):
            rest = np.delete(support.points, k)
            options.append(_refit(residuals, np.union1d(rest, _gains(residuals, rest)[1].argmax())))
        best = min(options, key=lambda option: loss_on(residuals, option))
        if loss_on(residuals, best) > loss_on(residuals, support) - 0.01:
            break
        support = best
    return support


def _swap_twice(residuals: Array, support: Support) -> Support:
    """Force one atom to a likely place and let the others follow, while that lowers the loss.

    Neighbouring laws such as variances (1, 2) and (1.1, 2.1) are two exchanges apart.
    """
    while len(support.points) > 1:
        options = []
        for k, point in enumerate(support.points):
            rest = np.delete(support.points, k)
            ranked = np.argsort(-_gains(residuals, rest)[1], kind="stable")
            for forced in ranked[~np.isin(ranked, support.points)][:_FORCED_MOVES]:
                points = np.where(support.points == point, forced, support.points)
                for other in np.flatnonzero(support.points != point):
                    points[other] = _gains(residuals, np.delete(points, other))[1].argmax()
                options.append(_refit(residuals, np.unique(points)))
        best = min(options, key=lambda option: loss_on(residuals, option), default=support)
        if loss_on(residuals, best) > loss_on(residuals, support) - 0.01:
            break
        support = _swap(residuals, best)
    return support
