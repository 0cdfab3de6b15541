"""What an estimation study requires of its config."""

from hdspectra.base.limits import DIAGNOSED_ATOMS
from hdspectra.errors import InputError
from hdspectra.process.grid import Grid
from hdspectra.process.law import order_of
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study, model_parameters
from hdspectra.study.generate.user import example_law


def _truth_is_random(cell: Cell) -> bool:
    model = cell.model_spec
    if "function" in model:
        return example_law(model, cell.p, cell.n, 0) != example_law(model, cell.p, cell.n, 1)
    return bool(model.get("jitter"))


def check(study: Study, cell: Cell) -> None:
    if "bands" in study.outputs and _truth_is_random(cell):
        raise InputError(f"bands need one true law, and that of model {cell.model} is random")
    if "identifiability" in study.outputs:
        grid, names = cell.estimator_spec["grid"], model_parameters(cell.model_spec, cell.p, cell.n)
        if cell.estimator_spec["method"] != "stieltjes" or sorted(grid or []) != names:
            raise InputError("identifiability needs method stieltjes on a grid of the true order")
        DIAGNOSED_ATOMS.check(len(Grid.from_axes(order_of(grid), grid).atoms), "the grid")
    for name in {"published", "agreement"}.intersection(study.outputs):
        if not study.published_cases:
            raise InputError(f"{name} needs a model with a published_case")
    for name in {"limit", "window-eigenvalues"}.intersection(study.outputs):
        spec = cell.estimator_spec
        if spec["method"] != "stieltjes" or "windows" in spec["options"] or _truth_is_random(cell):
            raise InputError(f"{name} needs method stieltjes with splines, and one true law")
