"""Compute replicates, and record the result or the failure of each."""

import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, redirect_stdout
from functools import partial
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.commands import require_program
from hdspectra.study.design.functions import load_function
from hdspectra.study.design.plan import cell_code
from hdspectra.study.generate.processes import DEFAULT_TIME_LIMIT
from hdspectra.study.generate.trial import Trial
from hdspectra.study.run.worker import Worker


def run_replicates(cell: Cell, replicates: Collection[int]) -> list[Spec]:
    """One record each: replicate, seed, status, cause, notes, the study's rows, and the laws."""
    return run_together([(cell, replicates)])[0][0]


def run_together(work: Sequence[tuple[Cell, Collection[int]]]) -> tuple[list[list[Spec]], Spec]:
    """The records of each cell's replicates, and their cost.

    The cells may differ only in their estimator. Each panel is drawn once for all of them.
    """
    for cell, _ in work:
        if cell_code(cell.kind, cell.estimator_spec, cell.model_spec) != cell.code:
            raise InputError("the code changed after the run began; start the run again")
    records: list[list[Spec]] = [[] for _ in work]
    # What a user's function prints belongs in the log.
    with redirect_stdout(sys.stderr), ExitStack() as workers:
        drawn: list[Trial] = []
        recorders = [_recorder(cell, drawn, workers) for cell, _ in work]
        start = _processor_time()
        # The last bits of a matrix product depend on the number of threads.
        with threadpool_limits(1):
            for replicate in sorted({number for _, numbers in work for number in numbers}):
                drawn.clear()
                for (cell, numbers), recorder, own in zip(work, recorders, records, strict=True):
                    if replicate in numbers:
                        try:
                            own.append(recorder(replicate))
                        except ChildProcessError as error:
                            own.append(_failure(cell, replicate, error))
    seconds = _processor_time() - start
    return records, {"computed": sum(map(len, records)), "seconds": seconds, "max_rss": _max_rss()}


def _recorder(cell: Cell, drawn: list[Trial], workers: ExitStack) -> Callable[[int], Spec]:
    """What gives a replicate's record. A user's function runs in a process of its own."""
    model, estimator = cell.model_spec, cell.estimator_spec
    for entry in (model, estimator):
        if "function" in entry:
            load_function(entry["function"])
        elif "command" in entry:
            require_program(entry)
        elif "method" in entry:
            import_module(estimator_modules()[entry["method"]])
    make_rows = import_module(f"hdspectra.study.kinds.{cell.kind}.rows").rows
    limit = estimator.get("time_limit", DEFAULT_TIME_LIMIT if "function" in estimator else None)
    limit = None if "command" in estimator else limit  # A command keeps its own.
    if limit is None and "function" not in model:
        return partial(_record, cell, make_rows=make_rows, drawn=drawn)
    worker = Worker(lambda replicate: _record(cell, replicate, make_rows, []), limit)
    workers.callback(worker.stop)
    return worker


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
            return _failure(cell, replicate, error)
    stalled = _messages(caught, ConvergenceWarning)
    others = [each for each in caught if not issubclass(each.category, ConvergenceWarning)]
    return {
        **record,
        "status": "not converged" if stalled else "ok",
        "cause": stalled,
        "notes": _messages(others, UserWarning, RuntimeWarning),
        "rows": [{key: _plain(value) for key, value in row.items()} for row in rows],
        "laws": trial.fitted and {"law": _columns(trial.fitted), "truth": _columns(trial.truth)},
    }


def _failure(cell: Cell, replicate: int, error: BaseException) -> Spec:
    # Our own traceback says nothing of why another process ended.
    elsewhere = isinstance(error, ChildProcessError)
    cause = str(error) if elsewhere else f"{type(error).__name__}: {error}"
    details = cause if elsewhere else traceback.format_exc()
    print(f"Replicate {replicate} failed:\n{details}", file=sys.stderr)
    record = {"replicate": replicate, "seed": cell.seed(replicate), "status": "failed"}
    return record | {"cause": cause, "notes": "", "rows": [{}]}


def _columns(law: Law) -> dict[str, list[float]]:
    """The keywords from which ``Law`` builds this law again."""
    return dict(zip(law.names, law.atoms.T.tolist(), strict=True), weight=law.weight.tolist())


def _processor_time() -> float:
    """Seconds, with those of the workers and commands that have ended."""
    return time.process_time() + os.times().children_user + os.times().children_system


def _max_rss() -> int:
    try:
        import resource
    except ImportError:  # Windows, where a replay can run though the workflow cannot.
        return 0
    users = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return max(resource.getrusage(who).ru_maxrss for who in users)


def _messages(caught: list[warnings.WarningMessage], *categories: type[Warning]) -> str:
    texts = (str(each.message) for each in caught if issubclass(each.category, categories))
    return "; ".join(dict.fromkeys(texts))


def _plain(value: object) -> object:
    """Truth values become 0 and 1, so that their mean is a share; NaN becomes an empty field."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and np.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value
