"""What a density study requires of its config."""

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study


def check(study: Study, cell: Cell) -> None:
    if any(map(cell.model_spec.get, ("factors", "noncommuting", "function"))):
        raise InputError(
            f"a density study needs the true density, which is not known for model {cell.model}: "
            "it has factors or matrices that do not commute, or is a function"
        )
