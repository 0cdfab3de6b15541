"""Call the user's own model or estimator, and check what it returns."""

import random
import warnings

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.law.result import Estimate
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.functions import describe, load_function

_TRIAL_DRAWS = 5


def draw_with_function(model: Spec, p: int, n: int, rng: np.random.Generator) -> tuple[Array, Law]:
    """The panel (n, p) and its true law, from ``draw(p, n, rng, **options)``."""
    name, draw = model["function"], load_function(model["function"])
    _seed_global_generators(rng)
    drawn = draw(p, n, rng, **model.get("options", {}))
    if not (isinstance(drawn, tuple | list) and len(drawn) == 2 and isinstance(drawn[1], Law)):
        raise InputError(f"{name} must return the panel and its Law, as a pair in that order")
    x = np.asarray(drawn[0])
    if x.shape != (n, p):
        raise InputError(f"{name} returned a panel of shape {x.shape}, not (n, p) = ({n}, {p})")
    if x.dtype.kind not in "iufc" or not np.isfinite(x).all():
        raise InputError(f"{name} returned a panel with values that are not finite numbers")
    return x.astype(float) if x.dtype.kind in "iu" else x, drawn[1]


def example_law(model: Spec, p: int, n: int, seed: int = 0) -> Law:
    """The true law of a trial draw. A model may fail now and then, so several draws are tried."""
    for rng in np.random.default_rng(seed).spawn(_TRIAL_DRAWS):
        try:
            return draw_with_function(model, p, n, rng)[1]
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else describe(error)
    raise InputError(f"a trial draw from {model['function']} failed: {cause}")


def fit_with_function(
    estimator: Spec, x: Array, order: Order | str, rng: np.random.Generator
) -> Estimate:
    """The result of ``fit(x, order, **options)``, which is a Law, or a Fit with all its details."""
    name, fit = estimator["function"], load_function(estimator["function"])
    _seed_global_generators(rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # The function may work in place, and the study may need the panel afterwards.
        result = fit(x.copy(), order, **estimator["options"])
    for each in caught:
        warnings.warn(each.message, stacklevel=1)
    if isinstance(result, Estimate):
        return result
    if not isinstance(result, Law):
        raise InputError(f"{name} must return a Law, not {type(result).__name__}")
    converged = not any(issubclass(each.category, ConvergenceWarning) for each in caught)
    n, p = x.shape
    return Estimate(
        law=result, method=name, n=n, p=p, loss=np.nan, converged=converged, iterations=0
    )


def _seed_global_generators(rng: np.random.Generator) -> None:
    """Make draws from ``numpy.random`` and ``random`` repeatable, without advancing ``rng``."""
    seed = int(rng.spawn(1)[0].integers(2**32))
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
