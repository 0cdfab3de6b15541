"""Write a batch of replicates, computing only those that no other file holds.

A job may also compute the batches of other estimators on the same panels, its *companions*, which
saves drawing the panels and loading the libraries again. It leaves them in files that end in
``.ahead.json``, and the companions' own jobs then only copy these. The numbers are the same
either way.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed

_FORCED = "forced"
_NO_COST = {"computed": 0, "seconds": 0.0, "max_rss": 0}
# Joining batches leaves fewer jobs, which would idle some cores of a large machine.
_MIN_BATCHES_PER_CORE = 4
_OWN_KEYS = {"function", "command", "time_limit"}


def batch_job(cell: Spec, first: int, last: int, path: str, companions: Spec | None = None) -> None:
    """:func:`run_batch` as the rule calls it. A companion has only the fields that differ."""
    own = Cell(**cell)
    others = [(replace(own, **fields), Path(file)) for file, fields in (companions or {}).items()]
    run_batch(own, range(first, last + 1), path, others)


def run_batch(
    cell: Cell, replicates: range, path: str | Path, companions: Sequence[tuple[Cell, Path]] = ()
) -> None:
    """Write these replicates to ``path``, and compute ahead those that the companions lack."""
    path = Path(path)
    with ExitStack() as locks:
        if companions:
            _lock(path, locks, wait=True)  # Another job may be computing this batch ahead.
        known = _finished_elsewhere(path, replicates)
        cost = _NO_COST
        if missing := set(replicates) - set(known):
            # SciPy takes longer to load than a job that only copies takes to run.
            from hdspectra.study.run.replicates import run_together

            work, files = [(cell, missing)], []
            for other, file in companions:
                if _lock(file, locks, wait=False) and not file.exists():
                    work.append((other, missing - set(_finished_elsewhere(file, replicates))))
                    files.append(_ahead(file))
            (own, *others), cost = run_together(work)
            known |= {record["replicate"]: record for record in own}
            for file, records in zip(files, others, strict=True):
                if records:
                    write_checksummed(file, {"records": records, "cost": _NO_COST})
        write_checksummed(path, {"records": [known[k] for k in replicates], "cost": cost})
        _ahead(path).unlink(missing_ok=True)


def forbid_reuse(folder: Path) -> None:
    """Let no batch that this cell's folder now holds be copied, as the user has forced a rerun."""
    if folder.is_dir():
        (folder / _FORCED).touch()


def _finished_elsewhere(path: Path, replicates: range) -> dict[int, Spec]:
    """The records that were computed ahead, or by a run with another count or batch size."""
    marker = path.with_name(_FORCED)
    forced = marker.stat().st_mtime_ns if marker.exists() else 0
    records: dict[int, Spec] = {}
    for sibling in sorted(path.parent.glob("[0-9]*-[0-9]*.json")):
        first, last = map(int, sibling.name.partition(".")[0].split("-"))
        if sibling != path and first <= replicates[-1] and last >= replicates[0]:
            # What a damaged file held, or one that has just been removed, is computed again.
            with suppress(InputError, FileNotFoundError):
                if sibling.stat().st_mtime_ns > forced:
                    records |= {r["replicate"]: r for r in read_checksummed(sibling)["records"]}
    return {number: record for number, record in records.items() if record["status"] != "failed"}


def _ahead(path: Path) -> Path:
    return path.with_suffix(".ahead.json")


def _lock(path: Path, locks: ExitStack, *, wait: bool) -> bool:
    """Keep other jobs from computing this batch. False if one does, or if locks do not work."""
    import fcntl  # Not on Windows, where the Snakefile must get far enough to say so.

    path.parent.mkdir(parents=True, exist_ok=True)
    file = locks.enter_context(path.with_name(f".{path.stem}.lock").open("w"))
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError:
        return False
    return True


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
