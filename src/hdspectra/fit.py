"""The front door: :func:`estimate`, and the :class:`Fit` that it returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hdspectra import storage
from hdspectra.estimators.result import Estimate
from hdspectra.estimators.table import DEFAULT_METHOD, estimate_law
from hdspectra.process.arma import Order
from hdspectra.report import words
from hdspectra.sample.checks import PanelLike
from hdspectra.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Text(str):
    """Text that reads well at a prompt without print()."""

    __repr__ = str.__str__


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Estimate):
    """An estimate that can describe, draw and save itself."""

    def summary(self) -> str:
        """The model, the marginals with their intervals, the atoms and the test, as text."""
        return _Text(words.summary(self))

    def plot(self, x: PanelLike | None = None) -> "Figure":
        """The CDFs, the joint law and the spectra; given the panel, its eigenvalues too."""
        from hdspectra.plots.fit import overview

        return overview(self, x)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for :func:`load_fit`."""
        write_atomically(path, storage.to_json(self))

    def _repr_html_(self) -> str:
        from hdspectra.report.page import notebook_view

        return notebook_view(self)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read what :meth:`Fit.save` wrote, in this or any earlier release."""
    return Fit(**vars(storage.load(path)))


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
