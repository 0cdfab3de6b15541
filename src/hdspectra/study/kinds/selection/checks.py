"""What a selection study requires of its config."""

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study


def check(study: Study, cell: Cell) -> None:
    if {"function", "command"} & cell.estimator_spec.keys():
        raise InputError(f"selection needs a built-in method, which {cell.estimator} is not")
    if study.metrics:
        raise InputError("selection chooses an order and fits no law, so it takes no metrics")
    if cell.estimator_spec["grid"] or cell.estimator_spec["order"]:
        raise InputError(
            f"selection fits several orders, so estimator {cell.estimator} takes no grid or order"
        )
