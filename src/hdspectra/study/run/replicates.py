"""Compute replicates, and record the result or the failure of each."""

import sys
import traceback
import warnings
from collections.abc import Iterable
from contextlib import closing, redirect_stdout
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from hdspectra.errors import ConvergenceWarning
from hdspectra.estimators import find_estimator
from hdspectra.process.law import Law
from hdspectra.study.design.cell import DEFAULT_TIME_LIMIT, Cell, Spec
from hdspectra.study.design.files import UndeclaredFileError
from hdspectra.study.design.functions import load_function
from hdspectra.study.generate.command import require_program
from hdspectra.study.generate.families import family_in
from hdspectra.study.generate.isolation import Worker, check_machine
from hdspectra.study.generate.trial import Trial


def run_replicates(cell: Cell, replicates: Iterable[int]) -> list[Spec]:
    """One record each: replicate, seed, status, cause, notes, the kind's rows, and the laws.

    It also has the ``seconds`` behind each row, which alone differ when it is computed again.
    """
    model, estimator = cell.model_spec, cell.estimator_spec
    limit = estimator.get("time_limit", DEFAULT_TIME_LIMIT if "function" in estimator else None)
    if "command" in estimator:
        limit = None  # The code that runs a command applies the limit itself.
    entries = model, model.get("family", {}), estimator.get("family", {})
    is_isolated = limit is not None or any("function" in entry for entry in entries)
    records = []
    with redirect_stdout(sys.stderr):  # What a user's function prints belongs in the log.
        _load_code(cell)
    # Rounding in a matrix product depends on the number of threads. One thread is used, so that the
    # results do not depend on the number of cores.
    with redirect_stdout(sys.stderr), threadpool_limits(1), closing(Worker(limit)) as worker:
        for replicate in replicates:
            if not is_isolated:
                records.append(_record(cell, replicate))
                continue
            try:
                records.append(worker.call(_record, cell, replicate))
            except ChildProcessError as error:
                records.append(_failure(cell, replicate, error))
    return records


def _load_code(cell: Cell) -> None:
    """Load all code first, so that a fault in it fails the job, and not each replicate."""
    import_module(f"hdspectra.study.kinds.{cell.kind}")
    for entry in (cell.model_spec, cell.estimator_spec):
        family_in(entry)
        if "function" in entry:
            load_function(entry)
        elif "command" in entry:
            require_program(entry)
        elif "method" in entry:
            find_estimator(entry["method"], entry["options"])


def _record(cell: Cell, replicate: int) -> Spec:
    kind = import_module(f"hdspectra.study.kinds.{cell.kind}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            trial = Trial(cell, replicate)
            rows = kind.rows(trial)
        except UndeclaredFileError:
            raise
        except (Exception, SystemExit) as error:
            return _failure(cell, replicate, error)
    seconds = [row.pop("seconds", trial.seconds) for row in rows]
    laws: Spec | None = None
    if trial.fitted and trial.law:
        both = {"law": trial.fitted, "truth": trial.law}
        laws = {key: _columns(law) for key, law in both.items()}
        if families := {key: law.family.name for key, law in both.items() if law.order is None}:
            laws["families"] = families
    stalled = _messages(caught, ConvergenceWarning)
    others = [each for each in caught if not issubclass(each.category, ConvergenceWarning)]
    return {
        "replicate": replicate,
        "seed": cell.seed(replicate),
        "status": "not converged" if stalled else "ok",
        "cause": stalled,
        "notes": _messages(others, UserWarning, RuntimeWarning),
        "rows": [{key: _plain(value) for key, value in row.items()} for row in rows],
        "laws": laws,
        "seconds": seconds,
    }


def _failure(cell: Cell, replicate: int, error: BaseException) -> Spec:
    """The record of a replicate on which the method failed. A fault of the machine is raised."""
    check_machine(error)
    # A ChildProcessError means that the fit failed in another process. This process's traceback
    # would not say why, so only the error's message is logged.
    elsewhere = isinstance(error, ChildProcessError)
    cause = str(error) if elsewhere else f"{type(error).__name__}: {error}"
    details = cause if elsewhere else traceback.format_exc()
    print(f"Replicate {replicate} failed:\n{details}", file=sys.stderr)
    record = {"replicate": replicate, "seed": cell.seed(replicate), "status": "failed"}
    return record | {"cause": cause, "notes": "", "rows": [{}]}


def _columns(law: Law) -> dict[str, list[float]]:
    """The keywords from which ``Law`` builds this law again, given its family."""
    return dict(zip(law.names, law.atoms.T.tolist(), strict=True), weight=law.weight.tolist())


def _messages(caught: list[warnings.WarningMessage], *categories: type[Warning]) -> str:
    texts = (str(each.message) for each in caught if issubclass(each.category, categories))
    return "; ".join(dict.fromkeys(texts))


def _plain(value: object) -> object:
    """Truth values become 0 and 1, so that their mean is a share; NaN becomes an empty field."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and np.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value
