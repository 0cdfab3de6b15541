"""The table of estimators, and the steps that all of them share."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import scipy.fft
from numpy.typing import ArrayLike

from hdspectra.arrays import Array
from hdspectra.errors import ConvergenceWarning, DataWarning, InputError
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.result import Estimate
from hdspectra.estimators.verdict.grading import DeferredVerdict, judge
from hdspectra.process.arma import Order, as_order
from hdspectra.sample.checks import PanelLike, as_panel
from hdspectra.sample.prepared import Sample, prepare

# Each module has ``fit(sample, order, grid, **options) -> Estimate``. Its order is None when the
# user asks for "auto". Modules load on first use, so a job pays only for its own estimator.
ESTIMATORS = {
    "logdet": "hdspectra.estimators.logdet",
    "stieltjes": "hdspectra.estimators.stieltjes",
}
DEFAULT_METHOD = "logdet"


def find_estimator(method: str, options: Mapping[str, Any]) -> Callable[..., Estimate]:
    """The method's fitting function, once it is known to take these options."""
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise InputError(f"method must be one of {', '.join(ESTIMATORS)}, not {method!r}")
    fit = import_module(ESTIMATORS[method]).fit
    parameters = inspect.signature(fit).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            raise InputError(f"method {method!r} has no option {name!r}; it has {', '.join(known)}")
    return fit


def estimate_law(
    x: PanelLike,
    order: Order | str = (1, 0),
    method: str = DEFAULT_METHOD,
    grid: Mapping[str, ArrayLike] | None = None,
    *,
    center: bool = True,
    max_memory_gb: float | None = None,
    **options: Any,
) -> Estimate:
    """Check and prepare the panel, run one estimator, and warn of what needs attention."""
    fit = find_estimator(method, options)
    fixed_order = None if isinstance(order, str) and order == "auto" else as_order(order)
    if grid is not None and fixed_order is None:
        raise InputError("a grid fixes the order, so it cannot go with order='auto'")
    candidates = None if grid is None or fixed_order is None else Grid.from_axes(fixed_order, grid)
    panel = as_panel(x, max_memory_gb=max_memory_gb)
    sample = prepare(panel, center=center, resolution=resolution_of(x))
    # What is known about the data is said before a fit that may be slow.
    for note in sample.notes:
        warnings.warn(note, DataWarning, stacklevel=3)

    result = fit(sample, fixed_order, candidates, **options)
    for note in result.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    if not result.converged:
        message = f"the {method} fit did not converge in {result.iterations} steps"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    rows = result.fitted_rows or partial(_cosine_rows, sample, len(result.factor_variances))
    pvalue = result.goodness_of_fit.pvalue if result.goodness_of_fit else None
    return dataclasses.replace(
        result,
        p=panel.shape[1],
        notes=sample.notes + result.notes,
        settings={**result.settings, "center": center},
        fitted_rows=None,
        deferred_verdict=DeferredVerdict(partial(judge, rows, result.law, pvalue)),
    )


def _cosine_rows(sample: Sample, factors: int) -> tuple[Array, Array]:
    """The cosine transform at every frequency but zero, less the leading principal components."""
    rows = scipy.fft.dct(sample.values, norm="ortho", axis=0)[1:] * np.sqrt(sample.power)
    if factors:
        left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
        rows = np.pad((left * sizes)[:, factors:], ((0, 0), (0, sample.p - len(sizes))))
    return rows, np.pi * np.arange(1, sample.n) / sample.n


def resolution_of(x: PanelLike) -> float:
    """The relative rounding error of the coarsest floating-point type in the input."""
    dtypes = set(x.dtypes) if isinstance(x, pd.DataFrame) else {getattr(x, "dtype", None)}
    floats = [dtype for dtype in dtypes if isinstance(dtype, np.dtype) and dtype.kind in "fc"]
    return max((float(np.finfo(dtype).eps) for dtype in floats), default=0.0)
