"""Call the user's own model or estimator, and check what it returns."""

import random
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.law.result import Fit
from hdspectra.process.arma import Order
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.files import reading_only
from hdspectra.study.design.functions import call_function, declared_files, describe

# A function from a frequency θ, in radians, to the p × p spectral density matrix H(θ).
Density = Callable[[float], Array]

_MAX_TRIAL_DRAWS = 5
# A matrix counts as Hermitian up to this relative error, which allows for single precision.
_MAX_ASYMMETRY = 1e-4
_INTERVAL_COLUMNS = ["parameter", "statistic", "lower", "upper"]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainEstimate(Fit):
    """A user's law, with the ``limits`` of its intervals in the columns of ``intervals()``."""

    limits: pd.DataFrame | None


def draw_with_function(
    model: Spec, p: int, n: int, rng: np.random.Generator
) -> tuple[Array, Law | Density]:
    """The panel (n, p) and its true law or density, from ``draw(p, n, rng, **options)``."""
    name = model["function"]
    seed_global_generators(rng)
    drawn = call_function(model, p, n, rng)
    truth = drawn[1] if isinstance(drawn, tuple | list) and len(drawn) == 2 else None
    truth = truth if isinstance(truth, Law) else density_in(truth, model)
    if truth is None:
        raise InputError(
            f"{name} must return the panel and its Law, as a pair in that order; "
            "or in a study of kind density, the panel and its H as a function of θ"
        )
    x = np.asarray(drawn[0])
    if x.shape != (n, p):
        raise InputError(f"{name} returned a panel of shape {x.shape}, not (n, p) = ({n}, {p})")
    if x.dtype.kind not in "iufc" or not np.isfinite(x).all():
        raise InputError(f"{name} returned a panel with values that are not finite numbers")
    return x.astype(float) if x.dtype.kind in "iu" else x, truth


def density_in(result: object, entry: Spec) -> Density | None:
    """The function of θ that the entry's function returned, by itself or as a SpectralDensity."""
    function = result if callable(result) else getattr(result, "at", None)
    if not callable(function) or isinstance(result, pd.DataFrame | pd.Series):
        return None
    # A SpectralDensity that has a sampling rate takes its frequencies in Hz.
    rate = getattr(result, "sampling_rate", None)
    files, unit = declared_files(entry), rate / (2 * np.pi) if rate else 1.0

    def density(theta: float) -> Array:
        # `function` is the user's code, and runs after the call that returned it has ended. So it
        # needs its own check that it reads only the files that the config declares.
        with reading_only(files, entry.get("function", "the estimate")):
            return np.array(function(theta * unit))

    return density


def matrix_at(density: Density, theta: float, p: int, subject: str) -> Array:
    """The density's value, if it is a Hermitian p × p matrix."""
    matrix = density(theta)
    if matrix.shape not in ((p, p), (1, p, p)) or matrix.dtype.kind not in "iufc":
        raise InputError(f"{subject} must be a {p} × {p} matrix of numbers, not {matrix.shape}")
    matrix = matrix.reshape(p, p).astype(np.result_type(matrix, float))
    if not np.isfinite(matrix).all():
        raise InputError(f"{subject} is not finite at θ = {theta:.3g}")
    if np.linalg.norm(matrix - matrix.conj().T) > _MAX_ASYMMETRY * np.linalg.norm(matrix):
        raise InputError(f"{subject} differs from its conjugate transpose at θ = {theta:.3g}")
    return matrix


def required_law(truth: Law | Density | None) -> Law:
    if not isinstance(truth, Law):
        raise InputError("the model's function returns H(θ), and this needs its Law")
    return truth


def example_draw(model: Spec, p: int, n: int, seed: int = 0) -> tuple[Array, Law | Density]:
    """A trial panel and its truth. A model may fail now and then, so several draws are tried."""
    for rng in np.random.default_rng(seed).spawn(_MAX_TRIAL_DRAWS):
        try:
            return draw_with_function(model, p, n, rng)
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else describe(error)
    raise InputError(f"a trial draw from {model['function']} failed: {cause}")


def fit_with_function(
    estimator: Spec, x: Array, order: Order | BaseFamily | str | None, rng: np.random.Generator
) -> object:
    """The result of ``fit(x, order, **options)``. A Law and any intervals become a Fit."""
    name = estimator["function"]
    seed_global_generators(rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # The function may work in place, and the study may need the panel afterwards.
        result = call_function(estimator, x.copy(), order)
    for each in caught:
        warnings.warn(each.message, stacklevel=1)
    law, limits = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    if not isinstance(law, Law):
        return result
    converged = not any(issubclass(each.category, ConvergenceWarning) for each in caught)
    return plain_estimate(law, limits, name, x, converged=converged)


def plain_estimate(
    law: Law, limits: object, method: str, x: Array, *, converged: bool = True
) -> PlainEstimate:
    """A law from the panel ``x``. ``limits`` is None, a table, or {"ar1": {"mean": (0, 1)}}."""
    n, p = x.shape
    table = None if limits is None else _checked_limits(limits, law)
    return PlainEstimate(
        law=law,
        method=method,
        n=n,
        p=p,
        loss=np.nan,
        converged=converged,
        iterations=0,
        limits=table,
    )


def _checked_limits(limits: object, law: Law) -> pd.DataFrame:
    try:
        if isinstance(limits, Mapping):
            rows = [(name, k, *pair) for name, each in limits.items() for k, pair in each.items()]
            limits = pd.DataFrame(rows, columns=_INTERVAL_COLUMNS)
        table = pd.DataFrame(limits)[_INTERVAL_COLUMNS].astype({"lower": float, "upper": float})
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"intervals need the columns {', '.join(_INTERVAL_COLUMNS)}, "
            "or the form {'ar1': {'mean': (lower, upper)}}"
        ) from None
    table = table.dropna(subset=["lower", "upper"])  # Only that interval is missing, not the fit.
    faults = {
        "is for a parameter that the law lacks": ~table["parameter"].isin(law.names),
        "is for neither the mean nor the std": ~table["statistic"].isin(["mean", "std"]),
        "is given twice": table.duplicated(_INTERVAL_COLUMNS[:2]),
        "needs its lower end first": table["lower"] > table["upper"],
    }
    for fault, failing in faults.items():
        if failing.any():
            row = table[failing].iloc[0]
            raise InputError(f"the interval of {row.parameter}, {row.statistic} {fault}")
    return table


def seed_global_generators(rng: np.random.Generator) -> None:
    """Make draws from ``numpy.random`` and ``random`` repeatable, without advancing ``rng``."""
    seed = int(rng.spawn(1)[0].integers(2**32))
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
