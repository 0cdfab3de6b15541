"""Checks of a config that need the numerical library. They run once, before any job."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import numpy as np

from hdspectra.errors import InputError
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.table import find_estimator
from hdspectra.process.law import Law, order_of
from hdspectra.sample.checks import MIN_ROWS, check_memory
from hdspectra.study.cell import Cell, Spec
from hdspectra.study.plan import Study, model_parameters
from hdspectra.study.population import population
from hdspectra.theory.identifiability import MAX_ATOMS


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
    fit = find_estimator(spec["method"], spec["options"])
    order = order_of(spec["grid"] or model_parameters(cell.model_spec))
    grid = spec["grid"] and Grid.from_axes(order, spec["grid"])
    with suppress(_OptionsAcceptedError):
        fit(_NoSample(), None if spec["order"] == "auto" else order, grid, **spec["options"])


class _OptionsAcceptedError(Exception):
    pass


class _NoSample:
    """An estimator checks its options before it reads the sample. This stops it at that point."""

    def __getattr__(self, name: str) -> NoReturn:
        raise _OptionsAcceptedError


def _check_outputs(study: Study, cell: Cell) -> None:
    if study.kind == "selection" and (cell.estimator_spec["grid"] or cell.estimator_spec["order"]):
        raise InputError(
            f"selection fits several orders, so estimator {cell.estimator} takes no grid or order"
        )
    if study.kind == "density" and any(map(cell.model_spec.get, ("factors", "noncommuting"))):
        raise InputError(
            f"a density study needs the true density, which is not known for model {cell.model}: "
            "it has factors or matrices that do not commute"
        )
    if "bands" in study.outputs and cell.model_spec.get("jitter"):
        raise InputError(f"bands need one true law, and model {cell.model} has jitter")
    if "identifiability" in study.outputs:
        grid, names = cell.estimator_spec["grid"], model_parameters(cell.model_spec)
        if cell.estimator_spec["method"] != "stieltjes" or sorted(grid or []) != names:
            raise InputError("identifiability needs method stieltjes on a grid of the true order")
        if len(Grid.from_axes(order_of(grid), grid).atoms) > MAX_ATOMS:
            raise InputError(f"identifiability needs a grid of at most {MAX_ATOMS} atoms")
    if "published" in study.outputs and not study.published_cases:
        raise InputError("published needs a model with a published_case")
