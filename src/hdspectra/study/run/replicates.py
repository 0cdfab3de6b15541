"""Compute replicates, and record the result or the failure of each."""

import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import redirect_stdout
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.functions import load_function
from hdspectra.study.design.plan import cell_code
from hdspectra.study.generate.trial import Trial


def run_replicates(cell: Cell, replicates: Collection[int]) -> list[Spec]:
    """One record each: replicate, seed, status, cause, notes, and the study's rows."""
    return run_together([(cell, replicates)])[0][0]


def run_together(work: Sequence[tuple[Cell, Collection[int]]]) -> tuple[list[list[Spec]], Spec]:
    """The records of each cell's replicates, and their cost.

    The cells may differ only in their estimator. Each panel is drawn once for all of them.
    """
    for cell, _ in work:
        if cell_code(cell.kind, cell.estimator_spec, cell.model_spec) != cell.code:
            raise InputError("the code changed after the run began; start the run again")
    records: list[list[Spec]] = [[] for _ in work]
    with redirect_stdout(sys.stderr):  # What a user's function prints belongs in the log.
        makers = [_row_maker(cell) for cell, _ in work]
        start = time.process_time()
        # The last bits of a matrix product depend on the number of threads.
        with threadpool_limits(1):
            for replicate in sorted({number for _, numbers in work for number in numbers}):
                drawn: list[Trial] = []
                for (cell, numbers), make_rows, own in zip(work, makers, records, strict=True):
                    if replicate in numbers:
                        own.append(_record(cell, replicate, make_rows, drawn))
    return records, {
        "computed": sum(map(len, records)),
        "seconds": time.process_time() - start,
        "max_rss": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }


def _row_maker(cell: Cell) -> Callable[[Trial], list[Spec]]:
    for entry in (cell.model_spec, cell.estimator_spec):
        if "function" in entry:
            load_function(entry["function"])
        elif "method" in entry:
            import_module(estimator_modules()[entry["method"]])
    return import_module(f"hdspectra.study.kinds.{cell.kind}.rows").rows


def _record(
    cell: Cell, replicate: int, make_rows: Callable[[Trial], list[Spec]], drawn: list[Trial]
) -> Spec:
    """``drawn`` holds this replicate's trial under another estimator, or else receives this one."""
    record: Spec = {"replicate": replicate, "seed": cell.seed(replicate)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            trial = Trial(cell, replicate, *drawn)
            if not drawn and not caught:  # A draw that warns is repeated, for each record's notes.
                drawn.append(trial)
            rows = make_rows(trial)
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
