"""Write a batch of replicates, computing only those that no other file holds."""

import sys
from contextlib import suppress
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell, Spec, entry_name
from hdspectra.study.design.codehash import replicate_code
from hdspectra.study.design.functions import entry_code, library_versions
from hdspectra.study.generate.clock import timed
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed

# A forced rerun leaves a marker file of this name in the cell's folder of batches. Replicates are
# then not copied from any batch file that is older than the marker.
_FORCED = "forced"
# macOS gives a process's memory in bytes, and Linux in kilobytes.
_MEMORY_UNITS_PER_MB = 1e6 if sys.platform == "darwin" else 1e3


def fit_batch(
    model: str, p: int, n: int, estimator: str, first: int, last: int, definition: Spec, out: Path
) -> None:
    """Draw, fit and measure the replicates from first to last of one model, size and estimator.

    The definition says what the model and the estimator are. Their names only label the results,
    and the model's also gives the seeds.
    """
    cell = Cell(model, p, n, estimator, **definition)
    entries = cell.model_spec, cell.estimator_spec
    planned = [cell.code, *(entry["code"] for entry in entries)]
    if planned != [replicate_code(cell.kind), *map(entry_code, entries)]:
        raise InputError("the code changed after the run began; start the run again")
    for name in library_versions().keys() & cell.software.keys():
        if (found := library_versions()[name]) != cell.software[name]:
            raise InputError(f"the run began with {name} {cell.software[name]}, and not {found}")
    run_batch(cell, range(first, last + 1), out)


def run_batch(cell: Cell, replicates: range, path: Path) -> None:
    known = _finished_elsewhere(cell, path, replicates)
    missing = [number for number in replicates if number not in known]
    cost = {"computed": len(missing), "seconds": 0.0, "memory_mb": 0}
    if missing:
        # This loads SciPy, which a job that only copies finished replicates can do without.
        from hdspectra.study.run.replicates import run_replicates

        records, seconds = timed(lambda: run_replicates(cell, missing))
        known |= dict(zip(missing, records, strict=True))
        cost |= {"seconds": seconds, "memory_mb": peak_memory_mb()}
    write_checksummed(path, {"records": [known[k] for k in replicates], "cost": cost})


def forbid_reuse(folder: Path) -> None:
    """Let this cell copy no batch that now exists, as the user has forced a rerun."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _FORCED).touch()


def peak_memory_mb() -> int:
    """The peak memory of this process, or of the largest one that it started."""
    import resource  # Not on Windows, where a replay can run though the workflow cannot.

    users = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return round(max(resource.getrusage(who).ru_maxrss for who in users) / _MEMORY_UNITS_PER_MB)


def _finished_elsewhere(cell: Cell, path: Path, replicates: range) -> dict[int, Spec]:
    """The cell's replicates that other batches hold, as after a change of the batch size."""
    if not path.match(f"batches/*/*/*/{cell.version}/*"):
        return {}
    marker = path.with_name(_FORCED)
    forced = marker.stat().st_mtime_ns if marker.exists() else 0
    pattern = f"{entry_name(cell.model)}*/p{cell.p}_n{cell.n}/*/{cell.version}/[0-9]*-[0-9]*.json"
    records: dict[int, Spec] = {}
    for other in sorted(path.parents[4].glob(pattern)):
        first, last = map(int, other.stem.split("-"))
        if other != path and first <= replicates[-1] and last >= replicates[0]:
            # A batch file that is damaged, or has just been removed, is skipped. Its replicates are
            # computed again unless another file holds them.
            with suppress(InputError, FileNotFoundError):
                if other.stat().st_mtime_ns > forced:
                    records |= {r["replicate"]: r for r in read_checksummed(other)["records"]}
    return {number: record for number, record in records.items() if record["status"] != "failed"}
