"""Checks of a config that need the numerical library. They run once, before any job."""

import inspect
import itertools
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import numpy as np

from hdspectra.errors import InputError
from hdspectra.estimators import find_estimator
from hdspectra.panel.checks import MIN_ROWS, check_memory
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law, order_of
from hdspectra.process.simulation import simulate
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.commands import check_command
from hdspectra.study.design.config import errors_under
from hdspectra.study.design.functions import load_function
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.panels import distribution, population
from hdspectra.study.generate.trial import nominal_law, outside_grid
from hdspectra.study.kinds import FOLDERS, find_kind


def check_studies(studies: Iterable[Study]) -> None:
    """Refuse an impossible model, grid, option or size, and warn of a doubtful one, by its key."""
    for study in studies:
        for name, metric in study.metrics.items():
            with errors_under(f"metrics.{name}"):
                _check_call(metric, "law", "truth")
        with errors_under(f"studies.{study.name}.outputs"):
            _check_common_outputs(study)
        for cell in study.cells:
            with errors_under(f"studies.{study.name}.sizes"):
                if cell.n < MIN_ROWS:
                    raise InputError(f"n must be at least {MIN_ROWS}, not {cell.n}")
                check_memory(cell.n, cell.p, complex_valued=cell.model_spec.get("complex", False))
            with errors_under(f"models.{cell.model}"):
                if "function" in cell.model_spec:
                    _check_call(cell.model_spec, "p", "n", "rng")
                else:
                    _check_model(cell.model_spec, cell.p)
            with errors_under(f"estimators.{cell.estimator}"):
                if "function" in cell.estimator_spec:
                    _check_call(cell.estimator_spec, "x", "order")
                elif "command" in cell.estimator_spec:
                    check_command(cell.estimator_spec)
                    if cell.model_spec.get("complex"):
                        raise InputError(
                            f"a command takes real panels, and {cell.model} is complex"
                        )
                else:
                    _check_estimator(cell)
            if grid := cell.estimator_spec["grid"]:
                for note in outside_grid(nominal_law(cell), grid):
                    place = f"model {cell.model} under estimator {cell.estimator}"
                    warnings.warn(f"{place}: {note}", stacklevel=1)
            if (FOLDERS[study.kind] / "checks.py").is_file():
                with errors_under(f"studies.{study.name}"):
                    import_module(f"hdspectra.study.kinds.{study.kind}.checks").check(study, cell)


def _check_common_outputs(study: Study) -> None:
    needs = {
        "paired": (len({cell.estimator for cell in study.cells}) > 1, "two estimators"),
        "rates": (len({(cell.p, cell.n) for cell in study.cells}) > 1, "two sizes"),
        "sweep": (bool(study.swept), "a model or an estimator with a sweep"),
        "metrics": (bool(study.metrics), "a metric of your own in the study's metrics"),
    }
    for output in filter(needs.__contains__, study.outputs):
        met, need = needs[output]
        if not met:
            raise InputError(f"{output} needs {need}")
        if not (study.metrics or find_kind(study.kind).errors):
            raise InputError(f"{output} needs a measure of error, and kind {study.kind} has none")


def _check_call(entry: Spec, *arguments: str) -> None:
    """The user's function must load, and take these arguments and its options."""
    signature = inspect.signature(load_function(entry["function"]))
    options = entry.get("options", {})
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        call = ", ".join([*arguments, *(f"{name}=..." for name in options)])
        raise InputError(f"{entry['function']} cannot be called with ({call}): {error}") from None


def _check_model(model: Spec, p: int) -> None:
    law = population(model, p)
    jitter = model.get("jitter", {})
    for name in jitter:
        law.marginal(name)
    with errors_under("jitter"):
        for corner in itertools.product(
            *({-jitter.get(k, 0), jitter.get(k, 0)} for k in law.names)
        ):
            Law.from_atoms(law.order, law.atoms + np.array(corner))
    if spec := model.get("innovations"):
        simulate(law, 1, 1, 0, df=model.get("df"), innovations=distribution("innovations", spec))
    if len(model.get("factors", [])) >= p:
        raise InputError(f"factors: there must be fewer than p = {p}")
    varying = np.ptp(law.atoms, axis=0) > 0
    if model.get("noncommuting") and not (varying[-1] and varying[:-1].any()):
        raise InputError(
            "noncommuting: a multiple of the identity commutes with everything, so the variance "
            "and a coefficient must each take two values or more"
        )


def _check_estimator(cell: Cell) -> None:
    spec = cell.estimator_spec
    fit = find_estimator(spec["method"], spec["options"])
    # Only an estimator's options are at stake here, so without a grid any order will do.
    order = order_of(spec["grid"] or ["ar1", "variance"])
    grid = spec["grid"] and Grid.from_axes(order, spec["grid"])
    with suppress(InterruptedError):
        fit(_NoSample(), None if spec["order"] == "auto" else order, grid, **spec["options"])


class _NoSample:
    """An estimator checks its options before it reads the sample. This stops it at that point."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InterruptedError
