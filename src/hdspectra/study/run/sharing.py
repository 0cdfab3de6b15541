"""Which batches of a run are fitted to the same panels, and so can be computed in one job."""

from collections import defaultdict
from pathlib import Path

from hdspectra.study.design.cell import Cell, Spec

# Joining batches leaves fewer jobs, which would idle some cores of a large machine.
_MIN_BATCHES_PER_CORE = 4
_OWN_KEYS = {"function", "command", "time_limit"}


class SharedPanels:
    """The batches that a run has yet to compute, grouped by their panels."""

    def __init__(self) -> None:
        self._groups: dict[tuple, dict[Path, Cell]] = defaultdict(dict)

    def add(self, cell: Cell, path: Path) -> None:
        """A user's code keeps a job of its own, with its own environment and time limit."""
        built_in = not _OWN_KEYS & {*cell.model_spec, *cell.estimator_spec}
        if built_in and cell.kind == "estimation" and not path.exists():
            self._groups[_panels(cell, path)][path] = cell

    def group(self, cell: Cell, path: Path, cores: int) -> dict[Path, Cell]:
        """The batches to compute with this one, itself included. The first is meant to start."""
        group = self._groups.get(_panels(cell, path), {})
        plenty = sum(map(len, self._groups.values())) >= _MIN_BATCHES_PER_CORE * cores
        return group if plenty and path in group else {path: cell}


def estimator_fields(cell: Cell) -> Spec:
    """All in which the cells of a group differ."""
    return {"estimator": cell.estimator, "estimator_spec": cell.estimator_spec, "code": cell.code}


def _panels(cell: Cell, path: Path) -> tuple:
    """A batch's file is named after its range of replicates."""
    return cell.model, cell.p, cell.n, path.name
