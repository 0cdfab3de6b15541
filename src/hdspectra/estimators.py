"""The table of estimators, and the steps that all of them share."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.memory import memory_limit, refuse_over_limit
from hdspectra.base.messages import Note, option
from hdspectra.errors import ConvergenceWarning, InputError, warn_about_data
from hdspectra.law.result import Fit
from hdspectra.law.verdict import TEST_LEVEL, DeferredVerdict, judge
from hdspectra.panel import segments
from hdspectra.panel.panel import Panel
from hdspectra.panel.prepared import Sample, prepare
from hdspectra.process.arma import Order
from hdspectra.process.arma_family import Arma, as_family, check_family
from hdspectra.process.family import BaseFamily
from hdspectra.process.grid import Grid, GridLike
from hdspectra.process.law import Law

# Each estimator's module has ``fit(sample, family, grid, **options) -> Fit``, whose family is None
# when the user asks for order="auto". It also has ``memory_gb(n, p, complex_valued=False)``, the
# memory that a fit of n times by p series needs. A module that can fit a panel made of several
# separate stretches of time sets ``TAKES_SEGMENTS = True``. Modules are imported on first use, so a
# job loads only the estimator that it runs.
ESTIMATORS = {
    "logdet": "hdspectra.logdet",
    "stieltjes": "hdspectra.stieltjes",
}
DEFAULT_METHOD = "logdet"
# A fitted parameter value counts as at a bound if it lies within this share of the parameter's
# range from that bound. A default grid for one parameter stops short of the bounds by less.
_MAX_DISTANCE_TO_BOUND = 0.03
# The user is warned if more than this share of the fitted weight lies at a parameter's bounds.
_MAX_WEIGHT_AT_BOUNDS = 0.2


def estimator_module(method: str) -> ModuleType:
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise InputError(f"method must be one of {', '.join(ESTIMATORS)}, not {method!r}")
    return import_module(ESTIMATORS[method])


def find_estimator(method: str, options: Mapping[str, Any]) -> Callable[..., Fit]:
    """The method's fitting function, once it is known to take these options."""
    fit = estimator_module(method).fit
    parameters = inspect.signature(fit).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            raise InputError(f"method {method!r} has no option {name!r}; it has {', '.join(known)}")
    return fit


def takes_segments(method: str) -> bool:
    """Whether the method can fit a panel in several segments, with no lag reaching across two."""
    return getattr(estimator_module(method), "TAKES_SEGMENTS", False)


def estimate_law(
    x: Panel | Array,
    order: Order | BaseFamily | str | None = None,
    method: str = DEFAULT_METHOD,
    grid: GridLike | None = None,
    *,
    family: BaseFamily | None = None,
    center: bool = True,
    max_memory_gb: float | None = None,
    **options: Any,
) -> Fit:
    """Prepare the panel, run one estimator, and warn of what needs attention.

    ``x`` is not checked here. It is either a panel that ``accept_panel`` has passed, with no gaps,
    or a simulated array (n, p). So the fits of a simulation do not depend on the checks.
    """
    estimator, fit = estimator_module(method), find_estimator(method, options)
    is_open = order is None and family is None and grid is None
    family = family_to_fit(order, family, grid)
    candidates = None if grid is None or family is None else Grid.of(family, grid)
    panel = x if isinstance(x, Panel) else _unlabelled(x)
    if panel.joins and not takes_segments(method):
        raise InputError(
            f"method {method!r} needs one unbroken stretch of time, and the panel has "
            f"{len(panel.lengths)} segments; use {option('method', DEFAULT_METHOD)}"
        )
    segments.check_lengths(panel.lengths)
    with memory_limit(max_memory_gb):
        n, p = panel.values.shape
        needed = estimator.memory_gb(n, p, complex_valued=np.iscomplexobj(panel.values))
        refuse_over_limit(needed, f"a panel of {n} times by {p} series needs about")
        sample = prepare(panel.values, panel.lengths, center=center, resolution=panel.resolution)
        notes = [*(panel.notes or ())]
        # Each factor that the user took out with remove_factors lowers the panel's rank by one, so
        # only a loss of rank beyond that is warned of.
        if sample.lost_rank > panel.removed_factors:
            notes.append(_note_on_rank(sample.lost_rank))
            warn_about_data(notes[-1])
        if family is not None and family.is_singular:
            notes.append(_note_on_long_memory(family))
            warn_about_data(notes[-1])
        result = _with_verdict(fit(sample, family, candidates, **options), sample)
        if is_open and _needs_other_lags(result):
            result = _with_verdict(fit(sample, None, None, **options), sample)
    # If the panel was already found not to be stationary, a note on its roots would add nothing.
    drifts = any(note.code == "non_stationary" for note in notes)
    on_fit = [note for note in result.notes if not (drifts and note.code == "near_unit_root")]
    on_fit += _notes_on_bounds(result.law)
    warn_about_data(*on_fit)
    if not result.converged:
        message = f"the {method} fit did not converge in {result.iterations} steps"
        warn_about_data(Note("not_converged", message), category=ConvergenceWarning)
    return dataclasses.replace(
        result,
        p=p,
        rank=sample.p,
        notes=(*notes, *on_fit),
        settings={**result.settings, "center": center, "signature": sample.signature},
    )


def _with_verdict(fit: Fit, sample: Sample) -> Fit:
    rows = fit.fitted_rows or partial(_cosine_rows, sample)
    pvalue = fit.goodness_of_fit.pvalue if fit.goodness_of_fit else None
    verdict = DeferredVerdict(partial(judge, rows, fit.law, pvalue))
    return dataclasses.replace(fit, fitted_rows=None, deferred_verdict=verdict)


def _needs_other_lags(fit: Fit) -> bool:
    """Whether the test rejects the law and it misses the mean spectrum, which lags can mend."""
    if fit.goodness_of_fit is None or fit.goodness_of_fit.pvalue >= TEST_LEVEL:
        return False
    return fit.verdict is not None and "spectrum" in fit.verdict.reservations


def family_to_fit(
    order: Order | BaseFamily | str | None, family: BaseFamily | None, grid: object
) -> BaseFamily | None:
    """The family that these options of ``estimate`` ask for, or None if the data are to choose.

    With neither an order nor a family it is that of a grid that is a Law, or else AR(1).
    """
    is_auto = isinstance(order, str) and order == "auto"
    if is_auto and (grid is not None or family is not None):
        given = "grid" if family is None else "family"
        raise InputError(f"a {given} fixes the order, so it cannot go with order='auto'")
    if is_auto:
        return None
    if family is None and order is None:
        return grid.family if isinstance(grid, Law) else Arma((1, 0))
    if family is not None:
        check_family(family)
    by_order = family if order is None else as_family(order)
    if family not in (None, by_order):
        raise InputError("give an order or a family, and not both")
    return by_order


def _note_on_long_memory(family: BaseFamily) -> Note:
    return Note(
        "long_memory",
        f"The spectra of {family.name} can be zero or infinite at frequency zero. Such a long "
        "memory breaks the paper's assumption A.1, so the test and the intervals are not assured, "
        "and no long-run variance is given.",
    )


def _notes_on_bounds(law: Law) -> Iterator[Note]:
    """A family's bounds are the user's guess, unlike those of ARMA, and may cut the truth off."""
    if law.order is not None:
        return
    for name, (low, high) in law.family.parameters.items():
        marginal = law.marginal(name)
        distances = np.minimum(marginal.values - low, high - marginal.values) / (high - low)
        if (
            share := marginal.weights[distances < _MAX_DISTANCE_TO_BOUND].sum()
        ) > _MAX_WEIGHT_AT_BOUNDS:
            yield Note(
                "at_bounds",
                f"{share:.0%} of the fitted weight lies at the bounds of {name}, {low:g} and "
                f"{high:g}. The true values may lie beyond them: widen them if you can.",
            )


def _unlabelled(x: Array) -> Panel:
    values = x.astype(np.result_type(x, float), copy=False)
    resolution = float(np.finfo(np.result_type(x, np.float16)).eps)
    return Panel(values, pd.RangeIndex(len(x)), resolution=resolution)


def _note_on_rank(lost: int) -> Note:
    return Note(
        "lost_rank",
        f"The panel's rank is {lost} short of full (duplicate or collinear series, "
        "re-referencing, or removed factors). The law describes the directions that vary.",
    )


def _cosine_rows(sample: Sample) -> tuple[Array, Array]:
    """The cosine transform in the data's units, at every frequency but zero."""
    rows = segments.cosine_rows(sample.values, sample.lengths) * np.sqrt(sample.power)
    return rows, segments.cosine_frequencies(sample.lengths)
