"""Least squares over a fixed set of atoms, and the choice of a few of them.

Column j of ``residuals`` (dimensions, atoms) is atom j's residual taken alone, and a law's is their
weighted mean. The subset minimises ‖residuals @ weights‖² + penalty × (number of atoms), as far as
backward elimination with exchanges finds it (Miller, Subset Selection in Regression, chapter 3).
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.search.descent import Support

_WORKING_SET, _NEIGHBOURS = 400, 100
"""Atoms that enter a least-squares problem at once, and those kept around each atom in use. Both
are well above the number of dimensions, and keep a solve to milliseconds."""
_MAX_ROUNDS, _TOLERANCE, _RELATIVE_TOLERANCE = 12, 0.3, 0.003
"""The working set is renewed so many times at most, until no atom would save this much χ² plus this
share of the loss. That is far below the penalty of an atom."""
_OVERSHOOT = 3
"""Elimination goes on until the loss is so many times the best score, since a later exchange can
undo a poor choice."""
_COSTLY_DROP, _LEAST_GAIN = 0.25, 0.01
"""Exchanges are tried after a drop that costs this share of the penalty, and go on while they save
so much χ². They take most of the time, and gain nothing after a cheap drop."""
_FEW_ATOMS, _FORCED_MOVES = 6, 6
"""Double exchanges are tried for laws of so many atoms at most, with so many places for each. Their
cost grows as the square of the first."""
_COLLINEAR = 1e-13
"""The share of an atom's squared length that is rounding error once others are projected out."""


def loss_on(residuals: Array, support: Support) -> float:
    return float(np.sum((residuals[:, support.points] @ support.weights) ** 2))


def _refit(residuals: Array, points: Array) -> Support:
    return Support.best(points, residuals[:, points], np.zeros(len(residuals)))


def _all_but_one(support: Support) -> list[Array]:
    return [np.delete(support.points, k) for k in range(len(support.points))]


def _gains(residuals: Array, points: Array) -> tuple[float, Array]:
    """The least loss on ``points`` with weights of any sign, and what each further atom saves."""
    anchor = residuals[:, points[0]]
    basis = np.linalg.qr(residuals[:, points[1:]] - anchor[:, None])[0]
    residual = anchor - basis @ (basis.T @ anchor)
    moves = residuals - anchor[:, None]
    lengths = np.einsum("ij,ij->j", moves, moves)
    projected = basis.T @ moves
    free = lengths - np.einsum("ij,ij->j", projected, projected)
    gains = np.minimum(residual @ moves, 0) ** 2 / np.maximum(free, _COLLINEAR * lengths + 1e-300)
    gains[points] = 0
    return float(residual @ residual), gains


def best_law(residuals: Array, near: Support) -> Support:
    """Least squares over the whole grid, by a growing set of the most promising atoms."""
    if residuals.shape[1] <= 2 * _WORKING_SET:
        return _refit(residuals, np.arange(residuals.shape[1]))
    support = _refit(residuals, near.points)
    for _ in range(_MAX_ROUNDS):
        loss, gains = _gains(residuals, support.points)
        if gains.max() < _TOLERANCE + _RELATIVE_TOLERANCE * loss:
            break
        promising = np.argpartition(-gains, _WORKING_SET)[:_WORKING_SET]
        support = _refit(residuals, np.union1d(support.points, promising))
    return support


def prune(residuals: Array, support: Support, penalty: float) -> Support:
    """Drop the least useful atom, let the others move, and keep the best score on the way."""
    nearby = _neighbourhood(residuals, support)
    residuals = residuals[:, nearby]
    support = Support(np.searchsorted(nearby, support.points), support.weights)

    def score(law: Support) -> float:
        return loss_on(residuals, law) + penalty * len(law.points)

    path = [support]
    while len(support.points) > 1:
        loss = loss_on(residuals, support)
        options = (_refit(residuals, rest) for rest in _all_but_one(support))
        support = min(options, key=lambda option: loss_on(residuals, option))
        if loss_on(residuals, support) > loss + _COSTLY_DROP * penalty:
            support = _swap(residuals, support)
        if loss_on(residuals, support) > _OVERSHOOT * min(map(score, path)):
            break
        path.append(support)
    # A smaller law that lost may be two exchanges from the winner. Which of its neighbours the
    # elimination reaches can depend on rounding, so each of them is improved before the choice.
    finalists = path[int(np.argmin([score(law) for law in path])) :]
    best = min(
        (
            _swap_twice(residuals, law) if len(law.points) <= _FEW_ATOMS else law
            for law in finalists
        ),
        key=score,
    )
    return Support(nearby[best.points], best.weights)


def _neighbourhood(residuals: Array, support: Support) -> Array:
    """The atoms that the data find most like those in the support."""
    if residuals.shape[1] <= _WORKING_SET:
        return np.arange(residuals.shape[1])
    lengths = np.einsum("ij,ij->j", residuals, residuals)
    distances = lengths - 2 * residuals[:, support.points].T @ residuals
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    return np.union1d(support.points, nearest)


def _swap(residuals: Array, support: Support) -> Support:
    """Exchange one atom for another while that lowers the loss."""
    if len(support.points) == 1:
        return Support(np.array([(residuals**2).sum(axis=0).argmin()]), support.weights)
    while len(support.points) > 1:
        options = []
        for rest in _all_but_one(support):
            options.append(_refit(residuals, np.union1d(rest, _gains(residuals, rest)[1].argmax())))
        best = min(options, key=lambda option: loss_on(residuals, option))
        if loss_on(residuals, best) > loss_on(residuals, support) - _LEAST_GAIN:
            break
        support = best
    return support


def _swap_twice(residuals: Array, support: Support) -> Support:
    """Force one atom to a likely place and let the others follow, while that lowers the loss.

    Neighbouring laws such as variances (1, 2) and (1.1, 2.1) are two exchanges apart.
    """
    while len(support.points) > 1:
        options = []
        for point, rest in zip(support.points, _all_but_one(support), strict=True):
            ranked = np.argsort(-_gains(residuals, rest)[1], kind="stable")
            for forced in ranked[~np.isin(ranked, support.points)][:_FORCED_MOVES]:
                points = np.where(support.points == point, forced, support.points)
                for other in np.flatnonzero(support.points != point):
                    points[other] = _gains(residuals, np.delete(points, other))[1].argmax()
                options.append(_refit(residuals, np.unique(points)))
        best = min(options, key=lambda option: loss_on(residuals, option), default=support)
        if loss_on(residuals, best) > loss_on(residuals, support) - _LEAST_GAIN:
            break
        support = _swap(residuals, best)
    return support
