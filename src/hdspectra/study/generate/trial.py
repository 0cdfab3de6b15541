"""One replicate's sample, with its truth and its estimator."""

import warnings

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import DataWarning
from hdspectra.estimators import estimate_law
from hdspectra.law.result import Fit
from hdspectra.process.arma import as_order
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.generate.command import fit_with_command
from hdspectra.study.generate.panels import draw_panel, population
from hdspectra.study.generate.user import draw_with_function, example_draw, fit_with_function


class Trial:
    """The panel ``x`` (n, p), its law ``truth``, and ``rng`` for further draws.

    ``basis`` (p, p) holds the true eigenvectors. A model given as a function has none.
    ``fitted`` is the law of the panel's fit, once there is one.
    """

    x: Array
    truth: Law
    basis: Array
    fitted: Law | None = None

    def __init__(self, cell: Cell, replicate: int) -> None:
        self._seed = cell.seed(replicate)
        streams = np.random.default_rng(self._seed).spawn(4)
        law_rng, panel_rng, self.rng, self._estimator_rng = streams
        if "function" in cell.model_spec:
            self.x, self.truth = draw_with_function(cell.model_spec, cell.p, cell.n, panel_rng)
        else:
            self.truth = population(cell.model_spec, cell.p, law_rng)
            self.x, self.basis = draw_panel(cell.model_spec, self.truth, cell.p, cell.n, panel_rng)
        self.estimator = cell.estimator_spec
        self.grid = cell.grid
        self.settings = cell.settings

    def fit(self, x: Array | None = None) -> Fit:
        """Fit the cell's estimator to the panel, or to ``x``. The order defaults to the truth's."""
        fit = self._fit(self.x if x is None else x)
        if x is None:
            self.fitted = fit.law
        return fit

    def _fit(self, panel: Array) -> Fit:
        spec = self.estimator
        order = (
            spec["order"]
            if spec["order"] == "auto"
            else as_order(spec["order"] or self.truth.order)
        )
        if "command" in spec:
            return fit_with_command(spec, panel, order, self._seed)
        if "function" in spec:
            return fit_with_function(spec, panel, order, self._estimator_rng)
        for note in outside_grid(self.truth, self.grid):
            warnings.warn(note, DataWarning, stacklevel=1)
        return estimate_law(panel, order, spec["method"], self.grid, **spec["options"])


def nominal_law(cell: Cell) -> Law:
    """The true law without jitter; for a model given as a function, that of a trial draw."""
    if "function" in cell.model_spec:
        return example_draw(cell.model_spec, cell.p, cell.n)[1]
    return population(cell.model_spec, cell.p)


def outside_grid(truth: Law, grid: Spec | None) -> list[str]:
    """A note on each parameter that has true values beyond the ends of its axis."""
    notes = []
    for name, axis in (grid or {}).items():
        if name in truth.names:
            true, low, high = truth.marginal(name), min(axis), max(axis)
            beyond = ~np.isclose(true.values, true.values.clip(low, high), rtol=1e-9, atol=1e-12)
            if beyond.any():
                notes.append(
                    f"{100 * true.weights[beyond].sum():.3g}% of the true law of {name} lies "
                    f"outside the grid's range [{low:g}, {high:g}], so the fit will put that mass "
                    "on the edge. Widen the grid, or leave it out."
                )
    return notes
