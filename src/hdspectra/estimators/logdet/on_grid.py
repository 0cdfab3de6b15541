"""The fit on a given grid: the best law of all, then the fewest atoms that do about as well."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.logdet.criterion import LinearForm
from hdspectra.estimators.logdet.descent import Support, descend
from hdspectra.estimators.logdet.outcome import Outcome, dispersion, settle
from hdspectra.estimators.logdet.statistics import Statistics
from hdspectra.estimators.logdet.uncertainty import weight_draws
from hdspectra.estimators.simplex import simplex_least_squares
from hdspectra.process.arma import shape_spectra
from hdspectra.process.law import Law

_LEAST_PENALTY = 10.0
_WORKING_SET = 400


@dataclass(frozen=True)
class GridCandidates:
    """Points are positions in ``grid.atoms``; variances are divided by the sample's ``power``."""

    grid: Grid
    power: float
    statistics: Statistics

    def start(self) -> Support:
        """The atom with the best Whittle likelihood for the pilot spectrum."""
        theta = np.pi * (np.arange(64) + 0.5) / 64
        ratio = self.statistics.windows.pilot.spectrum(theta) / shape_spectra(
            self.grid.order, self.grid.shapes, theta
        )
        variances = self.grid.variances / self.power
        misfit = np.outer(ratio.mean(axis=1), 1 / variances) + np.log(variances)
        return Support(np.array([misfit.argmin()]), np.ones(1))

    def atoms(self, points: Array) -> Array:
        shape, variance = np.divmod(points, len(self.grid.variances))
        return np.column_stack([self.grid.shapes[shape], self.grid.variances[variance]])

    def law(self, support: Support) -> Law:
        atoms = self.atoms(support.points)
        atoms[:, -1] /= self.power
        return Law.from_atoms(self.grid.order, atoms, support.weights)

    def residuals(self, form: LinearForm) -> Array:
        """The residual of each atom taken alone; a law's residual is their weighted mean."""
        kernel = form.kernel(shape_spectra(self.grid.order, self.grid.shapes, form.theta))
        kernel = np.multiply.outer(kernel, self.grid.variances / self.power)
        return form.features_of_kernel(kernel.reshape(len(kernel), -1)) - form.target[:, None]

    def solve(self, form: LinearForm, near: Support) -> Support:
        return _best_law(self.residuals(form), near)


def fit_on_grid(statistics: Statistics, grid: Grid, power: float) -> tuple[Outcome, Law]:
    """The outcome, and its law with the grid's own numbers in the data's units."""
    candidates = GridCandidates(grid, power, statistics)
    start = descend(candidates, statistics)
    residuals = candidates.residuals(start.criterion.linear_form(start.limit))
    full = _best_law(residuals, start.support)
    # The best of many useless atoms lowers the loss by about 2 log(their number).
    penalty = max(_LEAST_PENALTY, 2 * np.log(residuals.shape[1]))
    penalty *= dispersion(_loss(residuals, full), start.criterion.dimensions)
    support = _prune(residuals, full, penalty)

    def refit(form: LinearForm, current: Support) -> Support:
        atoms = candidates.law(current).atoms
        weights = simplex_least_squares(form.features(atoms), form.target)
        return Support(current.points[weights > 0], weights[weights > 0])

    end = settle(support, refit, candidates.law, statistics)
    law = Law.from_atoms(grid.order, candidates.atoms(end.model.points), end.model.weights)
    test = end.test(end.loss, len(law) - 1)
    draws = partial(weight_draws, end.form, end.limit.law, dispersion(end.loss, test.dof))
    return end.outcome(end.limit.law, test, 0.0, start.steps, draws), law


def _loss(residuals: Array, support: Support) -> float:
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


def _best_law(residuals: Array, near: Support) -> Support:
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


def _prune(residuals: Array, support: Support, penalty: float) -> Support:
    """Drop the cheapest atom, let the others move, and keep the best penalised law on the way."""
    nearby = _neighbourhood(residuals, support)
    residuals = residuals[:, nearby]
    support = Support(np.searchsorted(nearby, support.points), support.weights)
    best, best_score = support, np.inf
    while True:
        loss = _loss(residuals, support)
        if (score := loss + penalty * len(support.points)) < best_score:
            best, best_score = support, score
        # One step too far is allowed for: a later swap can undo a poor choice.
        if len(support.points) == 1 or loss > 3 * best_score:
            return Support(nearby[best.points], best.weights)
        options = (
            _refit(residuals, np.delete(support.points, k)) for k in range(len(support.points))
        )
        support = min(options, key=lambda option: _loss(residuals, option))
        if _loss(residuals, support) > loss + penalty / 4:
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
        best = min(options, key=lambda option: _loss(residuals, option))
        if _loss(residuals, best) > _loss(residuals, support) - 0.01:
            break
        support = best
    return support
