"""What an estimation study requires of its config."""

from hdspectra.errors import InputError
from hdspectra.estimators.grid import Grid
from hdspectra.process.law import order_of
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study, model_parameters
from hdspectra.theory.identifiability import MAX_ATOMS


def check(study: Study, cell: Cell) -> None:
    if "bands" in study.outputs and cell.model_spec.get("jitter"):
        raise InputError(f"bands need one true law, and model {cell.model} has jitter")
    if "identifiability" in study.outputs:
        grid, names = cell.estimator_spec["grid"], model_parameters(cell.model_spec)
        if cell.estimator_spec["method"] != "stieltjes" or sorted(grid or []) != names:
            raise InputError("identifiability needs method stieltjes on a grid of the true order")
        if len(Grid.from_axes(order_of(grid), grid).atoms) > MAX_ATOMS:
            raise InputError(f"identifiability needs a grid of at most {MAX_ATOMS} atoms")
    if "published" in study.outputs and not study.published_cases:
        raise InputError("published needs a model with a published_case")
