"""One replicate's sample, with its truth and its estimator."""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.result import Estimate
from hdspectra.estimators.table import estimate_law
from hdspectra.study.design.cell import Cell
from hdspectra.study.generate.panels import draw_panel
from hdspectra.study.generate.population import population


class Trial:
    """The panel ``x`` (n, p), its law ``truth``, its ``basis``, and ``rng`` for further draws."""

    def __init__(self, cell: Cell, replicate: int) -> None:
        law_rng, panel_rng, self.rng = np.random.default_rng(cell.seed(replicate)).spawn(3)
        self.truth = population(cell.model_spec, cell.p, law_rng)
        self.x, self.basis = draw_panel(cell.model_spec, self.truth, cell.p, cell.n, panel_rng)
        self.estimator = cell.estimator_spec
        self.settings = cell.settings

    def fit(self, x: Array | None = None) -> Estimate:
        """Fit the cell's estimator to the panel, or to ``x``. The order defaults to the truth's."""
        spec = self.estimator
        order = spec["order"] or self.truth.order
        panel = self.x if x is None else x
        return estimate_law(panel, order, spec["method"], spec["grid"], **spec["options"])
