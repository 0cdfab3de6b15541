"""The fit on a given grid: the best law of all, then the fewest atoms that do about as well.

Each atom is penalised by 2 log(grid size), which is about what the best of that many useless atoms
lowers the loss by (the risk inflation criterion of Foster and George, Annals of Statistics 22,
1994).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.grid import Grid
from hdspectra.law.logdet.inference.draws import weight_draws
from hdspectra.law.logdet.inference.goodness_of_fit import (
    Outcome,
    chi_squared_test,
    dispersion,
    variance_factor,
)
from hdspectra.law.logdet.on_grid.subsets import best_law, loss_on, prune
from hdspectra.law.logdet.search.criterion import Criterion, LinearForm
from hdspectra.law.logdet.search.descent import Support, descend, reweight
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.law.logdet.statistics.windows import midpoint_frequencies
from hdspectra.process.arma import shape_spectra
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
    full = best_law(residuals, start.support)
    penalty = max(_LEAST_PENALTY, 2 * np.log(residuals.shape[1]))
    penalty *= dispersion(loss_on(residuals, full), criterion.dimensions)
    support = prune(residuals, full, penalty)

    def refit(form: LinearForm, current: Support) -> Support:
        features = form.features(candidates.law(current).atoms)
        return Support.best(current.points, features, form.target)

    final = reweight(support, refit, candidates.law, statistics)
    law = Law.from_atoms(grid.order, candidates.atoms(final.model.points), final.model.weights)
    test = chi_squared_test(final.criterion, final.loss, len(law) - 1)
    draws = partial(
        weight_draws,
        final.form,
        final.limit.law,
        variance_factor(final.criterion, final.loss, test.dof),
    )
    return Outcome(final.limit.law, final, 0.0, test, start.steps, draws), law
