"""Compute a batch of replicates, and record the result or the failure of each."""

import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.functions import load_function
from hdspectra.study.design.plan import cell_code
from hdspectra.study.generate.trial import Trial
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed
from hdspectra.study.run.reuse import reusable_batches


def batch_job(cell: Spec, first: int, last: int, path: str) -> None:
    """:func:`run_batch`, with arguments as the workflow's rule passes them."""
    run_batch(Cell(**cell), range(first, last + 1), path)


def run_batch(cell: Cell, replicates: range, path: str | Path) -> None:
    """Write these replicates to ``path``, reusing any that another batch already holds."""
    if cell_code(cell.kind, cell.estimator_spec, cell.model_spec) != cell.code:
        raise InputError("the code changed after the run began; start the run again")
    known = _finished_elsewhere(Path(path), replicates)
    missing = [replicate for replicate in replicates if replicate not in known]
    run_replicates(cell, [])  # Imports are not to be counted as computing.
    start = time.process_time()
    known.update(zip(missing, run_replicates(cell, missing), strict=True))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    cost = {"computed": len(missing), "seconds": time.process_time() - start, "max_rss": peak}
    write_checksummed(
        path, {"records": [known[replicate] for replicate in replicates], "cost": cost}
    )


def run_replicates(cell: Cell, replicates: list[int]) -> list[Spec]:
    """One record each: replicate, seed, status, cause, notes, and the study's rows."""
    with redirect_stdout(sys.stderr):  # What a user's function prints belongs in the log.
        make_rows = _row_maker(cell)
        # The last bits of a matrix product depend on the number of threads.
        with threadpool_limits(1):
            return [_record(cell, replicate, make_rows) for replicate in replicates]


def _row_maker(cell: Cell) -> Callable[[Trial], list[Spec]]:
    for entry in (cell.model_spec, cell.estimator_spec):
        if "function" in entry:
            load_function(entry["function"])
        elif "method" in entry:
            import_module(estimator_modules()[entry["method"]])
    return import_module(f"hdspectra.study.kinds.{cell.kind}.rows").rows


def _record(cell: Cell, replicate: int, make_rows: Callable[[Trial], list[Spec]]) -> Spec:
    record: Spec = {"replicate": replicate, "seed": cell.seed(replicate)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rows = make_rows(Trial(cell, replicate))
        except MemoryError:
            raise  # The machine's fault, not the replicate's: a retry gets more memory.
        except (Exception, SystemExit) as error:
            print(f"Replicate {replicate} failed:\n{traceback.format_exc()}", file=sys.stderr)
            cause = f"{type(error).__name__}: {error}"
            return {**record, "status": "failed", "cause": cause, "notes": "", "rows": [{}]}
    stalled = _messages(caught, ConvergenceWarning)
    others = [each for each in caught if not issubclass(each.category, ConvergenceWarning)]
    return {
        **record,
        "status": "not converged" if stalled else "ok",
        "cause": stalled,
        "notes": _messages(others, UserWarning, RuntimeWarning),
        "rows": [{key: _plain(value) for key, value in row.items()} for row in rows],
    }


def _messages(caught: list[warnings.WarningMessage], *categories: type[Warning]) -> str:
    texts = (str(each.message) for each in caught if issubclass(each.category, categories))
    return "; ".join(dict.fromkeys(texts))


def _plain(value: object) -> object:
    """Truth values become 0 and 1, so that their mean is a share; NaN becomes an empty field."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and np.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value


def _finished_elsewhere(path: Path, replicates: range) -> dict[int, Spec]:
    """The records that overlapping batches hold, from a run with another count or batch size."""
    records = {}
    for sibling in reusable_batches(path.parent):
        first, last = map(int, sibling.stem.split("-"))
        if sibling != path and first <= replicates[-1] and last >= replicates[0]:
            with suppress(InputError):  # What a damaged file held is computed again.
                records.update({r["replicate"]: r for r in read_checksummed(sibling)["records"]})
    return {number: record for number, record in records.items() if record["status"] != "failed"}
