"""What a selection study requires of its config."""

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study


def check(study: Study, cell: Cell) -> None:
    if "function" in cell.estimator_spec:
        raise InputError(f"selection needs a built-in method, and {cell.estimator} is a function")
    if cell.estimator_spec["grid"] or cell.estimator_spec["order"]:
        raise InputError(
            f"selection fits several orders, so estimator {cell.estimator} takes no grid or order"
        )
