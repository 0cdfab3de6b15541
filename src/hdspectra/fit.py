"""The front door: :func:`estimate`, and the :class:`Fit` that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from hdspectra.estimators.result import Estimate
from hdspectra.estimators.table import DEFAULT_METHOD, estimate_law
from hdspectra.process.arma import Order
from hdspectra.sample.checks import PanelLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Estimate):
    """An estimate that can describe, draw and save itself."""


def estimate(
    x: PanelLike,
    order: Order | str = (1, 0),
    method: str = DEFAULT_METHOD,
    grid: Mapping[str, ArrayLike] | None = None,
    *,
    center: bool = True,
    max_memory_gb: float | None = None,
    **options: Any,
) -> Fit:
    """Estimate the joint law of the eigenvalues of a panel's ARMA matrices and of Σ.

    ``x`` is (n, p): rows are times, columns are series. ``order`` is (AR order, MA order), or
    "auto". ``method`` is "logdet", or "stieltjes" for the estimator of Namdari, Aue and Paul
    (arXiv:2504.10257); ``options`` go to it. ``grid`` maps ar1.., ma1.., variance to candidate
    values in the data's units, and the atoms then stay on it. ``center`` removes each series'
    mean. A panel that would need more than ``max_memory_gb`` (8 by default) is refused.

    >>> from hdspectra import Law, simulate
    >>> x = simulate(Law(ar1=0.5, variance=[1, 2]), n=400, p=100, seed=0)
    >>> round(estimate(x, order=(1, 0)).law.marginal("ar1").mean, 1)
    0.5
    """
    result = estimate_law(
        x, order, method, grid, center=center, max_memory_gb=max_memory_gb, **options
    )
    return Fit(**vars(result))
