"""The fit on a given grid: the best law of all, then the fewest atoms that do about as well.

Column j of ``residuals`` (dimensions, atoms) is atom j's residual taken alone, and a law's is their
weighted mean. The subset minimises ‖residuals @ weights‖² + penalty × (number of atoms), as far as
backward elimination with exchanges finds it (Miller, Subset Selection in Regression, chapter 3).
The penalty is 2 log(grid size), about what the best of that many useless atoms lowers the loss by
(the risk inflation criterion of Foster and George, Annals of Statistics 22, 1994).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdspectra.base.arrays import Array, midpoint_frequencies
from hdspectra.logdet.inference import (
    Outcome,
    chi_squared_test,
    dispersion,
    variance_factor,
    weight_draws,
)
from hdspectra.logdet.search import Criterion, LinearForm, Support, descend, reweight
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.process.arma import shape_spectra
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law

_LEAST_PENALTY = 10.0
"""χ² for each atom on a small grid. A useless atom saves as much once in a thousand times."""
_THETA = midpoint_frequencies(64)
"""Enough frequencies to choose a starting atom."""
_CUTOFFS = (1e-3, 1e-7)
"""The descent's stages. They only have to bring the law near enough for the linear form to hold;
all directions of C then enter the choice of atoms, and the reweighting."""
_BLOCK_ATOMS = 400
"""Atoms whose residuals are computed at once. It affects only the speed."""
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


@dataclass(frozen=True)
class GridCandidates:
    """Points are positions in ``grid.atoms``; variances are divided by the sample's ``power``."""

    grid: Grid
    power: float
    statistics: Statistics

    def start(self) -> Support:
        """The atom with the best Whittle likelihood for the pilot spectrum."""
        spectra = shape_spectra(self.grid.order, self.grid.shapes, _THETA)
        ratio = self.statistics.windows.pilot.spectrum(_THETA) / spectra
        variances = self.grid.variances / self.power
        misfit = np.outer(ratio.mean(axis=1), 1 / variances) + np.log(variances)
        return Support(np.array([misfit.argmin()]), np.ones(1))

    def law(self, support: Support) -> Law:
        atoms = self.grid.atoms[support.points]
        atoms[:, -1] /= self.power
        return Law.from_atoms(self.grid.order, atoms, support.weights)

    def residuals(self, form: LinearForm) -> Array:
        """The residual of each atom taken alone; a law's residual is their weighted mean."""
        kernel = form.kernel(shape_spectra(self.grid.order, self.grid.shapes, form.theta))
        variances = self.grid.variances / self.power
        residuals = np.empty((len(form.target), kernel.shape[1] * len(variances)))
        # Block by block and in place, the logarithms stay in the processor's cache.
        size = max(_BLOCK_ATOMS // len(variances), 1)
        for start in range(0, kernel.shape[1], size):
            block = np.multiply.outer(kernel[:, start : start + size], variances)
            block += 1
            logs = np.log(block, out=block).reshape(len(block), -1)
            first = start * len(variances)
            residuals[:, first : first + logs.shape[1]] = form.whitening @ logs
        residuals -= form.target[:, None]
        return residuals

    def solve(self, form: LinearForm, near: Support) -> Support:
        return best_law(self.residuals(form), near)


def fit_on_grid(statistics: Statistics, grid: Grid, power: float) -> tuple[Outcome, Law]:
    """The outcome, and its law with the grid's own numbers in the data's units."""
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
    law = Law.from_atoms(grid.order, grid.atoms[final.model.points], final.model.weights)
    test = chi_squared_test(final.criterion, final.loss, len(law) - 1)
    inflation = variance_factor(final.criterion, final.loss, test.dof)
    draws = partial(weight_draws, final.form, final.limit.law, inflation)
    return Outcome(final.limit.law, final, 0.0, test, draws), law


def loss_on(residuals: Array, support: Support) -> float:
    return float(np.sum((residuals[:, support.points] @ support.weights) ** 2))


def _refit(residuals: Array, points: Array) -> Support:
    return Support.best(points, residuals[:, points], np.zeros(len(residuals)))


def _best_subset(residuals: Array, subsets: list[Array]) -> Support:
    return min((_refit(residuals, each) for each in subsets), key=partial(loss_on, residuals))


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
        support = _best_subset(residuals, _all_but_one(support))
        if loss_on(residuals, support) > loss + _COSTLY_DROP * penalty:
            support = _swap(residuals, support)
        if loss_on(residuals, support) > _OVERSHOOT * min(map(score, path)):
            break
        path.append(support)
    # A smaller law that lost may be two exchanges from the winner. Which of its neighbours the
    # elimination reaches can depend on rounding, so each of them is improved before the choice.
    finalists = path[int(np.argmin([score(law) for law in path])) :]
    best = min((_swap_twice(residuals, law) for law in finalists), key=score)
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
        rests = _all_but_one(support)
        options = [np.union1d(rest, _gains(residuals, rest)[1].argmax()) for rest in rests]
        best = _best_subset(residuals, options)
        if loss_on(residuals, best) > loss_on(residuals, support) - _LEAST_GAIN:
            break
        support = best
    return support


def _swap_twice(residuals: Array, support: Support) -> Support:
    """Force one atom to a likely place and let the others follow, while that lowers the loss.

    Neighbouring laws such as variances (1, 2) and (1.1, 2.1) are two exchanges apart.
    """
    while 1 < len(support.points) <= _FEW_ATOMS:
        options = []
        for point, rest in zip(support.points, _all_but_one(support), strict=True):
            ranked = np.argsort(-_gains(residuals, rest)[1], kind="stable")
            for forced in ranked[~np.isin(ranked, support.points)][:_FORCED_MOVES]:
                points = np.where(support.points == point, forced, support.points)
                for other in np.flatnonzero(support.points != point):
                    points[other] = _gains(residuals, np.delete(points, other))[1].argmax()
                options.append(np.unique(points))
        best = _best_subset(residuals, options) if options else support
        if loss_on(residuals, best) > loss_on(residuals, support) - _LEAST_GAIN:
            break
        support = _swap(residuals, best)
    return support
