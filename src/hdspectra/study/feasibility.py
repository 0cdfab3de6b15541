"""Checks of a config that need the numerical library. They run once, before any job."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from hdspectra.errors import InputError
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.table import find_estimator
from hdspectra.process.law import Law, order_of
from hdspectra.sample.checks import MIN_ROWS, check_memory
from hdspectra.study.cell import Cell, Spec
from hdspectra.study.plan import Study
from hdspectra.study.population import population


def check_studies(studies: Iterable[Study]) -> None:
    """Refuse an impossible model, grid, option or size, naming its key."""
    for study in studies:
        for cell in study.cells:
            with _blame(f"studies.{study.name}.sizes"):
                if cell.n < MIN_ROWS:
                    raise InputError(f"n must be at least {MIN_ROWS}, not {cell.n}")
                check_memory(cell.n, cell.p, complex_valued=cell.model_spec.get("complex", False))
            with _blame(f"models.{cell.model}"):
                _check_model(cell.model_spec, cell.p)
            with _blame(f"estimators.{cell.estimator}"):
                _check_estimator(cell)
            with _blame(f"studies.{study.name}.outputs"):
                _check_outputs(study, cell)


@contextmanager
def _blame(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_model(model: Spec, p: int) -> None:
    law = population(model, p)
    jitter = model.get("jitter", {})
    for name in jitter:
        law.marginal(name)
    with _blame("jitter"):
        for corner in itertools.product(
            *({-jitter.get(k, 0), jitter.get(k, 0)} for k in law.names)
        ):
            Law.from_atoms(law.order, law.atoms + np.array(corner))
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
    find_estimator(spec["method"], spec["options"])
    if spec["grid"] is not None:
        Grid.from_axes(order_of(spec["grid"]), spec["grid"])


def _check_outputs(study: Study, cell: Cell) -> None:
    if "bands" in study.outputs and cell.model_spec.get("jitter"):
        raise InputError(f"bands need one true law, and model {cell.model} has jitter")
    if "published" in study.outputs and not study.published_cases:
        raise InputError("published needs a model with a published_case")
