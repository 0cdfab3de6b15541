"""One replicate's sample, with its truth and its estimator."""

import warnings

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import DataWarning, InputError
from hdspectra.estimators import estimate_law
from hdspectra.law.result import Fit
from hdspectra.process.arma import Order, as_order
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.generate.clock import timed
from hdspectra.study.generate.command import fit_with_command
from hdspectra.study.generate.families import family_in
from hdspectra.study.generate.panels import draw_panel, population
from hdspectra.study.generate.user import (
    Density,
    draw_with_function,
    example_draw,
    fit_with_function,
    required_law,
)
from hdspectra.study.generate.variants import draw_variant


class Trial:
    """The panel ``x`` (n, p), what is true of it, and ``rng`` for further draws.

    A model of the config has a ``law``, and a ``basis`` (p, p) of true eigenvectors. One given as a
    function has either a ``law`` or, in a study of the density, a ``density``. Once the panel is
    fitted, ``seconds`` is the time that this took, and ``fitted`` is the fit's law if it has one.
    """

    x: Array
    basis: Array
    law: Law | None = None
    density: Density | None = None
    fitted: Law | None = None
    seconds: float | None = None

    def __init__(self, cell: Cell, replicate: int) -> None:
        self._seed, model = cell.seed(replicate), cell.model_spec
        streams = np.random.default_rng(self._seed).spawn(4)
        law_rng, panel_rng, self.rng, self._estimator_rng = streams
        if "function" in model:
            self.x, truth = draw_with_function(model, cell.p, cell.n, panel_rng)
            if isinstance(truth, Law):
                self.law = truth
            else:
                self.density = truth
        else:
            self.law = population(model, cell.p, law_rng)
            draw = draw_variant if model.get("is_variant") else draw_panel
            self.x, self.basis = draw(model, self.law, cell.p, cell.n, panel_rng)
        self.estimator = cell.estimator_spec
        self.grid = cell.grid
        self.settings = cell.settings

    @property
    def truth(self) -> Law:
        """The true law, for a study that cannot do without one."""
        return required_law(self.law)

    def fit(self, x: Array | None = None) -> Fit:
        """Fit the cell's estimator to the panel, or to ``x``."""
        fit = self.estimate(x)
        if not isinstance(fit, Fit):
            raise InputError(
                f"{self.estimator['function']} must return a Law, not {type(fit).__name__}"
            )
        return fit

    def estimate(self, x: Array | None = None) -> object:
        """As :meth:`fit`, but a user's function may return something else than a law."""
        if x is not None:
            return self._estimate(x)
        result, self.seconds = timed(lambda: self._estimate(self.x))
        if isinstance(result, Fit):
            self.fitted = result.law
        return result

    def _estimate(self, panel: Array) -> object:
        spec = self.estimator
        order = fitted_model(spec, self.law)
        if "function" in spec:
            return fit_with_function(spec, panel, order, self._estimator_rng)
        if "command" in spec:
            return fit_with_command(spec, panel, order or "auto", self._seed)
        for note in outside_grid(self.law, self.grid):
            warnings.warn(note, DataWarning, stacklevel=1)
        return estimate_law(panel, order or "auto", spec["method"], self.grid, **spec["options"])


def fitted_model(estimator: Spec, truth: Law | None) -> Order | BaseFamily | str | None:
    """What to fit: the estimator's family or order, or else the truth's order or family."""
    if family := family_in(estimator):
        return family
    if order := estimator["order"]:
        return order if order == "auto" else as_order(order)
    return None if truth is None else truth.order or truth.family


def nominal_law(cell: Cell) -> Law:
    """The true law without jitter; for a model given as a function, that of a trial draw."""
    if "function" in cell.model_spec:
        return required_law(example_draw(cell.model_spec, cell.p, cell.n)[1])
    return population(cell.model_spec, cell.p)


def stored_laws(record: Spec, cell: Cell) -> tuple[Law, Law]:
    """The fitted and the true law of a replicate's record, which has only their families' names."""
    families: Spec = {}
    for key, name in record.get("families", {}).items():
        own = family_in(cell.estimator_spec) if key == "law" else None
        families[key] = own or family_in(cell.model_spec) or nominal_law(cell).family
        if families[key].name != name:
            raise InputError(f"{name} is the family of neither the model nor the estimator")
    law, truth = (Law(family=families.get(key), **record[key]) for key in ("law", "truth"))
    return law, truth


def outside_grid(truth: Law | None, grid: Spec | None) -> list[str]:
    """A note on each parameter that has true values beyond the ends of its axis."""
    notes = []
    for name, axis in (grid or {}).items():
        if truth and name in truth.names:
            true, low, high = truth.marginal(name), min(axis), max(axis)
            beyond = ~np.isclose(true.values, true.values.clip(low, high), rtol=1e-9, atol=1e-12)
            if beyond.any():
                notes.append(
                    f"{100 * true.weights[beyond].sum():.3g}% of the true law of {name} lies "
                    f"outside the grid's range [{low:g}, {high:g}], so the fit will put that mass "
                    "on the edge. Widen the grid, or leave it out."
                )
    return notes
