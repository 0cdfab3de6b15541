"""The fit on a given grid: the best law of all, then the fewest atoms that do about as well.

Column j of ``residuals`` (dimensions, atoms) is atom j's residual taken alone, and a law's is their
weighted mean. The subset minimises ‖residuals @ weights‖² + penalty × (number of atoms), as far as
backward elimination with exchanges finds it (Miller, Subset Selection in Regression, chapter 3).
The penalty is 2 log(grid size), about what the best of that many useless atoms lowers the loss by
(the risk inflation criterion of Foster and George, Annals of Statistics 22, 1994).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array, midpoint_frequencies, squared_column_lengths
from hdspectra.base.simplex import simplex_least_squares_from
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.search import Criterion, LinearForm, Solution, Support, descend, reweight
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law

_LEAST_PENALTY = 10.0
"""χ² for each atom on a small grid. A useless atom saves as much once in a thousand times."""
_RIVAL_LOSS = 16.0
"""A point is an atom's rival if moving the atom there changes the residual by less, in χ²."""
_THETA = midpoint_frequencies(64)
"""Enough frequencies to choose a starting atom."""
_CUTOFFS = (1e-3, 1e-7)
"""The descent's stages. They only have to bring the law near enough for the linear form to hold;
all directions of C then enter the choice of atoms, and the reweighting."""
_BLOCK_ATOMS = 400
"""Atoms whose residuals are computed at once. It affects only the speed."""
_SMALL_GRID = 400
"""On a grid of so many atoms at most, all of them take part in the exchanges."""
_NEIGHBOURS = 100
"""On a larger one, so many do around each atom in use: more than there are dimensions."""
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


@dataclass(frozen=True)
class GridCandidates:
    """Points are positions in ``grid.atoms``; variances are divided by the sample's ``power``."""

    grid: Grid
    power: float
    statistics: Statistics

    def start(self) -> Support:
        """The atom with the best Whittle likelihood for the pilot spectrum."""
        spectra = self.grid.family.spectra(self.grid.shapes, _THETA)
        ratio = self.statistics.windows.pilot.spectrum(_THETA) / spectra
        variances = self.grid.variances / self.power
        misfit = ratio.mean(axis=1, keepdims=True) / variances + np.log(variances)
        misfit += self.grid.family.log_levels(self.grid.shapes)[:, None]
        return Support(np.array([misfit.argmin()]), np.ones(1))

    def law(self, support: Support) -> Law:
        atoms = self.grid.atoms[support.points]
        atoms[:, -1] /= self.power
        return Law.from_atoms(self.grid.family, atoms, support.weights)

    def residuals(self, form: LinearForm) -> Array:
        """The residual of each atom taken alone; a law's residual is their weighted mean."""
        kernel = form.kernel(self.grid.family.spectra(self.grid.shapes, form.rule.theta))
        variances = self.grid.variances / self.power
        residuals = np.empty((len(form.target), variances.size))
        # Block by block and in place, the logarithms stay in the processor's cache.
        size = max(_BLOCK_ATOMS // variances.shape[1], 1)
        for start in range(0, kernel.shape[1], size):
            block = kernel[:, start : start + size, None] * variances[start : start + size]
            block += 1
            logs = np.log(block, out=block).reshape(len(block), -1)
            first = start * variances.shape[1]
            residuals[:, first : first + logs.shape[1]] = form.whitening @ logs
        residuals -= form.target[:, None]
        return residuals

    def solve(self, form: LinearForm, near: Support) -> Support:
        return best_law(self.residuals(form), near)


def fit_on_grid(
    statistics: Statistics, grid: Grid, power: float
) -> tuple[Solution[Support], Law, Law]:
    """The solution, its law with the grid's own numbers in the data's units, and its rivals.

    In the last, each atom shares its weight with the points that the data cannot tell from it.
    """
    candidates = GridCandidates(grid, power, statistics)
    start = descend(candidates, statistics, _CUTOFFS)
    criterion = Criterion.at(start.limit, statistics)
    residuals = candidates.residuals(criterion.linear_form(start.limit))
    full = best_law(residuals, start.model)
    penalty = max(_LEAST_PENALTY, 2 * np.log(residuals.shape[1]))
    penalty *= dispersion(loss_on(residuals, full), criterion.dimensions)
    support = prune(residuals, full, penalty)

    def refit(form: LinearForm, current: Support) -> Support:
        features = form.features(candidates.law(current).atoms)
        return Support.best(current.points, features, form.target)

    final = reweight(support, refit, candidates.law, start)
    law = Law.from_atoms(grid.family, grid.atoms[final.model.points], final.model.weights)
    return final, law, candidates.law(_with_rivals(residuals, final.model))


def _with_rivals(residuals: Array, support: Support) -> Support:
    own = residuals[:, support.points]
    distances = squared_column_lengths(residuals) - 2 * own.T @ residuals
    distances += squared_column_lengths(own)[:, None]
    is_rival = support.weights[:, None] ** 2 * distances < _RIVAL_LOSS
    is_rival[np.arange(len(own.T)), support.points] = True
    weights = support.weights / is_rival.sum(axis=1) @ is_rival
    return Support(np.flatnonzero(weights), weights[weights > 0])


def loss_on(residuals: Array, support: Support) -> float:
    residual = residuals[:, support.points] @ support.weights
    return float(residual @ residual)


def _refit(residuals: Array, points: Array) -> Support:
    points = np.unique(points)
    return Support.best(points, residuals[:, points], np.zeros(len(residuals)))


class Subsets:
    """Least squares on subsets of the atoms, whose ``residuals`` are (dimensions, atoms).

    ``options`` are subsets of one size, one to a row. With weights of any sign an option's loss has
    a closed form, which bounds its true loss from below. So most need no fit to be ruled out.
    """

    def __init__(self, residuals: Array) -> None:
        self.residuals = residuals
        self.lengths = squared_column_lengths(residuals)

    def loss(self, support: Support) -> float:
        return loss_on(self.residuals, support)

    def best(self, options: Array, bounds: Array, ceiling: float = np.inf) -> Support | None:
        """The fit of the option with the least true loss, if any is below the ``ceiling``."""
        best = None
        for option in np.argsort(bounds, kind="stable"):
            if bounds[option] >= ceiling:
                break
            support = _refit(self.residuals, options[option])
            if (loss := self.loss(support)) < ceiling:
                best, ceiling = support, loss
        return best

    def without_one(self, support: Support) -> tuple[Array, Array]:
        """Options and bounds. Dropping an atom raises the loss by its Wald statistic at least."""
        anchor, *others = support.points
        spread = np.linalg.pinv(self.residuals[:, others] - self.residuals[:, [anchor]])
        # The anchor's weight is 1 less those of the others.
        variances = (np.vstack([spread.sum(axis=0), spread]) ** 2).sum(axis=1)
        return _all_but_one(support), self.loss(support) + support.weights**2 / (variances + 1e-300)

    def with_one_more(self, options: Array) -> tuple[Array, Array]:
        """Each option followed by the atom that saves the most beside it, and the bounds."""
        losses, gains = self.gains(options)
        return np.column_stack([options, gains.argmax(axis=1)]), losses - gains.max(axis=1)

    def gains(self, options: Array) -> tuple[Array, Array]:
        """Each option's bound, and what each further atom would save: (options, atoms)."""
        each, anchors = np.arange(len(options)), options[:, 0]
        members = self.residuals.T[options].mT
        anchor = members[:, :, :1]
        basis = np.linalg.qr(members[:, :, 1:] - anchor)[0]
        residual = anchor - basis @ (basis.mT @ anchor)
        # Each atom's move from the anchor, along the basis, the residual and the anchor itself.
        directions = np.concatenate([basis, residual, anchor], axis=2).mT
        along = directions.reshape(-1, len(self.residuals)) @ self.residuals
        along = along.reshape(len(options), -1, len(self.lengths))
        along -= along[each, :, anchors][:, :, None]
        moves = self.lengths - self.lengths[anchors, None] - 2 * along[:, -1]
        free = moves - np.einsum("okj,okj->oj", along[:, :-2], along[:, :-2])
        free = np.maximum(free, _COLLINEAR * self.lengths + 1e-300)
        gains = np.minimum(along[:, -2], 0) ** 2 / free
        gains[each[:, None], options] = 0
        return (residual**2).sum(axis=(1, 2)), gains


def _all_but_one(support: Support) -> Array:
    return np.array([support.points[support.points != point] for point in support.points])


def best_law(residuals: Array, near: Support) -> Support:
    """Least squares over the whole grid, from a law that is ``near`` the best."""
    start = np.zeros(residuals.shape[1])
    start[near.points] = near.weights
    weights = simplex_least_squares_from(residuals, np.zeros(len(residuals)), start)
    return Support(np.flatnonzero(weights), weights[weights > 0])


def prune(residuals: Array, support: Support, penalty: float) -> Support:
    """Drop the least useful atom, let the others move, and keep the best score on the way."""
    nearby = _neighbourhood(residuals, support)
    subsets = Subsets(residuals[:, nearby])
    support = Support(np.searchsorted(nearby, support.points), support.weights)

    def score(law: Support) -> float:
        return subsets.loss(law) + penalty * len(law.points)

    path, scores = [support], [score(support)]
    while len(support.points) > 1 and (smaller := subsets.best(*subsets.without_one(support))):
        is_costly = subsets.loss(smaller) > subsets.loss(support) + _COSTLY_DROP * penalty
        support = _swap(subsets, smaller) if is_costly else smaller
        if subsets.loss(support) > _OVERSHOOT * min(scores):
            break
        path.append(support)
        scores.append(score(support))
    # A smaller law that lost may be two exchanges from the winner. Which of its neighbours the
    # elimination reaches can depend on rounding, so each of them is improved before the choice.
    best = min((_swap_twice(subsets, law) for law in path[int(np.argmin(scores)) :]), key=score)
    return Support(nearby[best.points], best.weights)


def _neighbourhood(residuals: Array, support: Support) -> Array:
    """The atoms that the data find most like those in the support."""
    if residuals.shape[1] <= _SMALL_GRID:
        return np.arange(residuals.shape[1])
    lengths = squared_column_lengths(residuals)
    distances = lengths - 2 * residuals[:, support.points].T @ residuals
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    return np.union1d(support.points, nearest)


def _swap(subsets: Subsets, support: Support) -> Support:
    """Exchange one atom for another while that lowers the loss."""
    if len(support.points) == 1:
        return Support(np.array([subsets.lengths.argmin()]), support.weights)
    while len(support.points) > 1:
        options, bounds = subsets.with_one_more(_all_but_one(support))
        if not (better := subsets.best(options, bounds, subsets.loss(support) - _LEAST_GAIN)):
            break
        support = better
    return support


def _swap_twice(subsets: Subsets, support: Support) -> Support:
    """Force one atom to a likely place and let the others follow, while that lowers the loss.

    Neighbouring laws such as variances (1, 2) and (1.1, 2.1) are two exchanges apart.
    """
    while 1 < len(support.points) <= min(_FEW_ATOMS, len(subsets.lengths) - 1):
        rests = _all_but_one(support)
        outside = np.setdiff1d(np.arange(len(subsets.lengths)), support.points)
        ranked = np.argsort(-subsets.gains(rests)[1][:, outside], axis=1, kind="stable")
        forced = outside[ranked[:, :_FORCED_MOVES]]
        options = np.column_stack([rests.repeat(forced.shape[1], axis=0), forced.ravel()])
        # Each of the others in turn leaves at the front, and its successor joins at the back.
        for _ in range(rests.shape[1]):
            options, bounds = subsets.with_one_more(options[:, 1:])
        if not (better := subsets.best(options, bounds, subsets.loss(support) - _LEAST_GAIN)):
            break
        support = _swap(subsets, better)
    return support
