"""Checks of a config that need the numerical library. They run once, before any job."""

import inspect
import itertools
import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import numpy as np

from hdspectra.base import limits
from hdspectra.base.memory import MEMORY_VARIABLE, gigabytes, limit_gb
from hdspectra.errors import InputError
from hdspectra.estimators import ESTIMATORS, find_estimator
from hdspectra.panel.checks import MIN_ROWS
from hdspectra.process.arma_family import as_family
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law
from hdspectra.process.simulation import simulate
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.config import errors_under
from hdspectra.study.design.functions import describe, load_function
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.command import check_command
from hdspectra.study.generate.families import family_in
from hdspectra.study.generate.panels import distribution, finite_df, population
from hdspectra.study.generate.trial import fitted_model, nominal_law, outside_grid
from hdspectra.study.generate.user import example_draw, matrix_at
from hdspectra.study.kinds import KINDS

# A model's `jitter` shifts each parameter at random, by up to a given amount either way. The model
# must stay valid at every combination of the extreme shifts. At most this many combinations are
# checked.
_MAX_CORNERS = 1024


def check_studies(studies: Iterable[Study]) -> None:
    """Refuse an impossible model, grid, option or size, and warn of a doubtful one, by its key."""
    for study in studies:
        where = f"studies.{study.name}"
        for name, metric in study.metrics.items():
            with errors_under(f"metrics.{name}"):
                _check_call(metric, "law", "truth")
        for entry in (study.models | study.estimators).values():
            if "family" in entry:
                with errors_under(f"families.{entry['family']['name']}"):
                    family_in(entry)
        for cell in study.cells:
            with errors_under(f"{where}.sizes"):
                _check_size(cell)
        for cell in _distinct(study, "model", "p"):
            with errors_under(f"models.{cell.model}"):
                if "function" not in cell.model_spec:
                    _check_model(cell.model_spec, cell.p)
        for cell in _distinct(study, "model"):
            with errors_under(f"models.{cell.model}"):
                if "function" in cell.model_spec:
                    _check_own_model(cell)
                    _check_own_truth(cell, study)
        kind = import_module(f"hdspectra.study.kinds.{study.kind}")
        for cell in _distinct(study, "model", "estimator"):
            has_law = study.kind != "density" or "function" not in cell.model_spec
            truth = nominal_law(cell) if has_law else None
            with errors_under(f"estimators.{cell.estimator}"):
                _check_estimator(cell, truth)
            for note in outside_grid(truth, cell.grid):
                place = f"model {cell.model} under estimator {cell.estimator}"
                warnings.warn(f"{place}: {note}", stacklevel=1)
            with errors_under(where):
                if hasattr(kind, "check"):
                    kind.check(cell)
        for output in study.outputs:
            if need := _unmet_need(output, study):
                raise InputError(f"{where}.outputs: {output} needs {need}")


def _distinct(study: Study, *fields: str) -> list[Cell]:
    """One cell for each combination of these fields: that of the smallest size."""
    largest_first = sorted(study.cells, key=lambda cell: (cell.p, cell.n), reverse=True)
    return list({tuple(getattr(c, name) for name in fields): c for c in largest_first}.values())


def _unmet_need(output: str, study: Study) -> str:
    """What the study lacks for this output, if anything."""
    cells = _distinct(study, "model", "estimator")
    match output:
        case "paired" if not study.pairs[1]:
            return "two estimators, or two variants of a model"
        case "bias" if not (KINDS[study.kind].deviations or study.metrics):
            return "a metric of your own in the study's metrics"
        case "rates" if len({(cell.p, cell.n) for cell in study.cells}) < 2:
            return "two sizes"
        case "sweep" if not study.swept:
            return "a model or an estimator with a sweep"
        case "metrics" if not study.metrics:
            return "a metric of your own in the study's metrics"
        case "published" | "agreement" if not study.published_cases:
            return "a model with a published_case"
        case "limit" | "window-eigenvalues" if not all(map(_has_splines, cells)):
            return "method stieltjes with splines"
        case "bands" | "limit" | "window-eigenvalues":
            for cell in _distinct(study, "model"):
                if _truth_is_random(cell):
                    return f"one true law, and that of model {cell.model} is random"
        case "identifiability":
            for cell in cells:
                grid, method = cell.grid or {}, cell.estimator_spec["method"]
                if method != "stieltjes" or sorted(grid) != study.parameters(cell.model):
                    return "method stieltjes on a grid of the true order"
                if len(Grid.of(nominal_law(cell).family, grid).atoms) > limits.DIAGNOSED_ATOMS.most:
                    return f"a grid of at most {limits.DIAGNOSED_ATOMS.most} atoms"
    return ""


def _has_splines(cell: Cell) -> bool:
    spec = cell.estimator_spec
    return spec["method"] == "stieltjes" and "windows" not in spec["options"]


def _truth_is_random(cell: Cell) -> bool:
    model = cell.model_spec
    if "function" in model:
        first, second = (example_draw(model, cell.p, cell.n, seed)[1] for seed in (0, 1))
        return first != second
    return bool(model.get("jitter"))


def _check_size(cell: Cell) -> None:
    """Check against the stated limits, and not this machine's memory: a job may run elsewhere."""
    if cell.n < MIN_ROWS:
        raise InputError(f"n must be at least {MIN_ROWS}, not {cell.n}")
    limits.CELLS.check(cell.n * cell.p, f"[{cell.p}, {cell.n}]")
    # Simulation needs memory for a few copies of the n × p panel and, unless a user's function
    # draws the panel, for a few copies of the p × p matrix of eigenvectors.
    entries = 3 * cell.n * cell.p + (0 if "function" in cell.model_spec else 4 * cell.p**2)
    dtype = {"complex_valued": cell.model_spec.get("complex", False)}
    needed = gigabytes(entries, **dtype)
    if module := ESTIMATORS.get(cell.estimator_spec["method"]):
        needed = max(needed, import_module(module).memory_gb(cell.n, cell.p, **dtype))
    if needed > limit_gb():
        raise InputError(
            f"[{cell.p}, {cell.n}] needs about {needed:.3g} GB of memory, over the limit of "
            f"{limit_gb():g} GB; set {MEMORY_VARIABLE} to raise it"
        )


def _check_call(entry: Spec, *arguments: str) -> None:
    """The user's function must load, and take these arguments and its options."""
    signature = inspect.signature(load_function(entry))
    options = entry.get("options", {})
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        call = ", ".join([*arguments, *(f"{name}=..." for name in options)])
        raise InputError(f"{entry['function']} cannot be called with ({call}): {error}") from None


def _check_own_model(cell: Cell) -> None:
    """A panel must follow from its seed alone, or else replicates would repeat each other."""
    model = cell.model_spec
    _check_call(model, "p", "n", "rng")
    first, other, again = (example_draw(model, cell.p, cell.n, seed)[0] for seed in (0, 1, 0))
    remedy = "take all random numbers from its argument rng"
    if np.allclose(first, other, rtol=1e-9, atol=0):
        raise InputError(f"{model['function']} draws the same panel from two seeds", remedy=remedy)
    if not np.allclose(first, again, rtol=0, atol=1e-6 * np.abs(first).max()):
        raise InputError(f"{model['function']} draws two panels from one seed", remedy=remedy)


def _check_own_truth(cell: Cell, study: Study) -> None:
    name, (_, truth) = cell.model_spec["function"], example_draw(cell.model_spec, cell.p, cell.n)
    if isinstance(truth, Law):
        if study.kind == "density":
            raise InputError(
                f"a density study needs the true density, and {name} returns a Law",
                remedy="return the panel and its H, as a function of θ",
            )
    elif study.kind != "density":
        raise InputError(f"{name} returns H(θ) and no Law, so its study needs kind: density")
    elif study.metrics:
        raise InputError(f"a metric of your own compares laws, and {name} returns H(θ)")
    else:
        try:
            matrix_at(truth, 0.0, cell.p, f"the H of {name}")
        except InputError:
            raise
        except Exception as error:
            cause = f"the H of {name} failed at the single frequency 0.0: {describe(error)}"
            raise InputError(cause) from error


def _check_model(model: Spec, p: int) -> None:
    marginals = model.get("marginals", {}).values()
    values = (each.get("values", 0) if isinstance(each, dict) else each for each in marginals)
    limits.LAW_ATOMS.check(math.prod(map(np.size, values)), "the product of its marginals")
    law = population(model, p)
    jitter = model.get("jitter", {})
    for name in jitter:
        law.marginal(name)  # This refuses a name that the law lacks.
    with errors_under("jitter"):
        corners = itertools.product(*({-jitter.get(k, 0), jitter.get(k, 0)} for k in law.names))
        for corner in itertools.islice(corners, _MAX_CORNERS):
            Law.from_atoms(law.family, law.atoms + np.array(corner))
    spec = model.get("innovations")
    if spec or "df" in model:
        innovations = distribution("innovations", spec) if spec else None
        simulate(law, 1, 1, 0, df=finite_df(model), innovations=innovations)
    if len(model.get("factors", [])) >= p:
        raise InputError(f"factors: there must be fewer than p = {p}")
    varying = np.ptp(law.atoms, axis=0) > 0
    if model.get("noncommuting") and not (varying[-1] and varying[:-1].any()):
        raise InputError(
            "noncommuting: a multiple of the identity commutes with everything, so the variance "
            "and a coefficient must each take two values or more"
        )


def _check_estimator(cell: Cell, truth: Law | None) -> None:
    spec = cell.estimator_spec
    model = fitted_model(spec, truth)
    family = None if model in (None, "auto") else as_family(model)
    if "function" in spec:
        _check_call(spec, "x", "order")
    elif "command" in spec:
        check_command(spec)
        if family and family.order is None and re.search("{(ar|ma)_order}", spec["command"]):
            raise InputError(f"the command asks for an order, and {family.name} has none")
        if cell.model_spec.get("complex"):
            raise InputError(f"a command takes real panels, and {cell.model} is complex")
    else:
        fit = find_estimator(spec["method"], spec["options"])
        grid = cell.grid and family and Grid.of(family, cell.grid)
        with suppress(InterruptedError):
            fit(_NoSample(), family, grid, **spec["options"])


class _NoSample:
    """A stand-in that stops an estimator once it has checked its options and reads the sample."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InterruptedError
