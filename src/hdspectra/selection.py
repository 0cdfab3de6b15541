"""The model selection of Namdari, Aue and Paul (arXiv:2504.10257, Section 6).

Each fitted law is judged by a parametric bootstrap. At lag τ, a simulated panel's loss is
Σ_i (ℓ_i − ℓ*_i)², where ℓ and ℓ* are the p sorted eigenvalues of (Γ̂(τ) + Γ̂(τ)ᴴ)/2 in the data
and in the simulated panel.
"""

import textwrap
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size, memory_limit
from hdspectra.errors import InputError, check_count
from hdspectra.estimators import DEFAULT_METHOD, estimator_module
from hdspectra.fit import estimate
from hdspectra.law.components import components
from hdspectra.law.result import Fit
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order, as_order, order_name, parameter_names
from hdspectra.process.lags import as_lags, single_precision, symmetrised_autocovariances
from hdspectra.process.simulation import simulate

ORDERS = ((0, 0), (1, 0), (2, 0), (1, 1))
LAGS = (0, 1, 2, 3, 4, 5)
_ORDERINGS_SHOWN = 8
_WIDTH = 80


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of :func:`select_model`.

    Attributes
    ----------
    fits : mapping from (int, int) to Fit
        The fit of each order.
    losses : mapping from (int, int) to ndarray of shape (n_boot, len(lags))
        Each order's bootstrap losses. A loss is the squared distance between sorted eigenvalues,
        in units of the squared mean variance of the series.
    lags : tuple of int
        The lags that were compared.
    given_fit : Fit or None
        The fit whose plausible orders were tried too.

    Examples
    --------
    >>> from hdspectra import Law, select_model
    >>> x = simulate(Law(ar1=0.6, variance=1.0), n=200, p=40, seed=0)
    >>> select_model(x, orders=[(0, 0), (1, 0)], n_boot=5, lags=[0, 1, 2]).mean_loss.shape
    (2, 3)
    """

    fits: Mapping[Order, Fit]
    losses: Mapping[Order, Array]
    lags: tuple[int, ...]
    given_fit: Fit | None = None

    @property
    def best(self) -> Order:
        """The order with the least mean loss, summed over the lags."""
        return min(self.losses, key=lambda order: self.losses[order].mean(axis=0).sum())

    @property
    def mean_loss(self) -> pd.DataFrame:
        """The mean losses, as a DataFrame with one row per model and one column per lag."""
        means = [losses.mean(axis=0) for losses in self.losses.values()]
        return self._table(means, self._names, "model")

    @property
    def orderings(self) -> pd.DataFrame:
        """The percentage of bootstrap samples, per lag, that rank the models in each way."""
        rankings = np.argsort(np.stack(list(self.losses.values())).T, axis=2, kind="stable")
        names = np.array(self._names)
        counts = [Counter(" < ".join(row) for row in names[lag]) for lag in rankings]
        seen = [ordering for ordering, _ in sum(counts, Counter()).most_common()]
        percent = [[100 * count[row] / count.total() for count in counts] for row in seen]
        return self._table(percent, seen, "ordering")

    def summary(self) -> str:
        """Describe the choice, how it stands to the given fit's, and the losses and orderings.

        Returns
        -------
        str
        """
        totals = np.array([losses.sum(axis=1) for losses in self.losses.values()])
        wins = np.mean(totals.argmin(axis=0) == list(self.losses).index(self.best))
        choice = (
            f"Chosen: {order_name(self.best)}, on {totals.shape[1]} bootstrap samples a model. It "
            f"has the least loss in {wins:.0%} of them. Tried: {', '.join(self._names)}."
        )
        parts = [
            textwrap.fill(f"{choice} {self._beside_the_fit()}", _WIDTH),
            "Mean loss\n" + self.mean_loss.to_string(float_format="{:.4g}".format),
            "Commonest orderings (%)\n"
            + self.orderings.head(_ORDERINGS_SHOWN).to_string(float_format="{:.1f}".format),
        ]
        if unsettled := [order_name(k) for k, fit in self.fits.items() if not fit.converged]:
            parts.append(f"Did not converge: {', '.join(unsettled)}.")
        return "\n\n".join(parts)

    def _beside_the_fit(self) -> str:
        """Whether the bootstrap agrees with the given fit, and else why it need not."""
        if (fit := self.given_fit) is None:
            return ""
        if self.best == fit.order:
            return "That is the fit's order too."
        if self.best in fit.plausible_orders:
            return (
                f"The fit chose {fit.law.family.name}, but cannot tell it from "
                f"{order_name(self.best)}, so the two agree as far as the data go."
            )
        reasons = ["does not penalise a larger model", "is ruled by the largest eigenvalues"]
        if fit.volatility is not None:
            reasons.append("takes the common volatility, which the fit allowed for, for dynamics")
        if fit.frequency_band is not None:
            reasons.append("uses the frequencies that the fit left out")
        if len(self.fits[self.best].factor_variances) != len(fit.factor_variances):
            reasons.append("sets another number of factors aside")
        return (
            f"The fit has {fit.law.family.name}. The two can differ, since the bootstrap "
            f"{'; '.join(reasons[:-1])}; and {reasons[-1]}."
        )

    @property
    def _names(self) -> list[str]:
        return [order_name(order) for order in self.losses]

    def _table(self, rows: Sequence[Any], labels: list[str], name: str) -> pd.DataFrame:
        return pd.DataFrame(rows, pd.Index(labels, name=name), pd.Index(self.lags, name="lag"))

    def __repr__(self) -> str:
        return f"Selection(best={self.best}, among {', '.join(self._names)})"


def bootstrap_losses(
    x: PanelLike, fit: Fit, samples: Iterable[int], seed: int, lags: Sequence[int] = LAGS
) -> Array:
    """The losses (samples, lags). Sample b depends on the seed, the order and b alone.

    Factors that the fit set aside enter every sample as they were observed: drawing them afresh
    would drown the differences between the models in noise.
    """
    parts = components(x, fit)
    n, size = len(parts.scores), parts.factors + parts.bulk_size
    unit = np.linalg.norm(parts.scores) / np.sqrt(n * len(parts.mean))
    law, factors = parts.law.scaled(unit**-2), parts.scores[:, : parts.factors] / unit
    # Rows of zeros at each join keep every lag within its segment.
    spacers = np.repeat(np.array(parts.joins, dtype=int), max(lags))
    observed = _eigenvalues(np.insert(parts.scores / unit, spacers, 0, axis=0), size, lags)
    losses = []
    for sample in samples:
        stream = np.random.SeedSequence(seed, spawn_key=(*(fit.order or ()), sample))
        bulk = simulate(
            law,
            n,
            parts.bulk_size,
            stream,
            basis="identity",
            complex_valued=np.iscomplexobj(factors),
        )
        panel = np.hstack([factors, bulk - parts.centred * bulk.mean(axis=0)])
        panel = np.insert(panel, spacers, 0, axis=0)
        losses.append(((_eigenvalues(panel, size, lags) - observed) ** 2).sum(axis=1))
    return np.array(losses)


def _eigenvalues(values: Array, size: int, lags: Sequence[int]) -> Array:
    """Shape (lags, size): sorted, and filled up with zeros."""
    if values.shape[1] > len(values):
        # Fewer columns, and the same eigenvalues but for zeros.
        values = np.transpose(np.linalg.qr(values.T, mode="r"))
    narrow = single_precision(values)
    result = np.zeros((len(lags), size))
    for row, matrix in enumerate(symmetrised_autocovariances(narrow, lags)):
        result[row, : len(matrix)] = scipy.linalg.eigvalsh(matrix, check_finite=False)
    return np.sort(result, axis=1)


def select_model(
    x: PanelLike,
    orders: Iterable[Order] = ORDERS,
    n_boot: int = 100,
    seed: int = 0,
    *,
    fit: Fit | None = None,
    grid: Mapping[str, ArrayLike] | None = None,
    lags: Iterable[int] = LAGS,
    method: str = DEFAULT_METHOD,
    progress: Callable[[Order], object] | None = None,
    **options: Any,
) -> Selection:
    """Fit each order, and choose the one whose simulated panels look most like the data.

    This is the bootstrap of Namdari, Aue and Paul (arXiv:2504.10257, Section 6). Panels are
    compared on the sorted eigenvalues of their symmetrised autocovariances. Nothing penalises
    size, so expect a model that contains the truth, and not always the smallest one.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The panel. Rows are times and columns are series.
    orders : iterable of (int, int), default=((0, 0), (1, 0), (2, 0), (1, 1))
        The pairs of AR order and MA order to compare.
    n_boot : int, default=100
        The number of Gaussian panels drawn from each fitted law.
    seed : int, default=0
        The seed of those panels.
    fit : Fit, default=None
        A fit of this panel. Its ``plausible_orders`` are compared too, and the summary says how the
        two choices stand to each other.
    grid : mapping from str to array-like, default=None
        Candidate values, as for :func:`estimate`. Each order takes those of its own parameters.
    lags : iterable of int, default=(0, 1, 2, 3, 4, 5)
        The lags whose autocovariances are compared.
    method : {"logdet", "stieltjes"}, default="logdet"
        The estimator. The paper's choice is ``method="stieltjes", product=True``.
    progress : callable, default=None
        It is called with each order once that order is done.
    **options
        Further keywords of :func:`estimate`. The bootstrap draws unfiltered panels of constant
        scale, so the fits take ``volatility=None`` and ``band=None``.

    Returns
    -------
    Selection
        The best order, and each order's fit and losses.

    Raises
    ------
    InputError
        If the panel or an option cannot be used.

    Examples
    --------
    >>> from hdspectra import Law, simulate
    >>> x = simulate(Law(ar1=0.6, variance=1.0), n=200, p=40, seed=0)
    >>> select_model(x, orders=[(0, 0), (1, 0)], n_boot=10).best
    (1, 0)
    """
    given = limits.ORDERS.take(orders, "orders") if isinstance(orders, Iterable) else []
    if not isinstance(fit, Fit | None):
        raise InputError(f"fit must be a result of estimate(), not {type(fit).__name__}")
    candidates = list(
        dict.fromkeys(map(as_order, [*given, *(fit.plausible_orders if fit else ())]))
    )
    if not candidates:
        raise InputError("orders must list at least one (AR order, MA order) pair")
    grids = {} if grid is None else _grid_of_each(candidates, grid)
    check_count("n_boot", n_boot, smallest=1)
    limits.DRAWS.check(n_boot, "n_boot")
    check_count("seed", seed, smallest=0)
    if method == "logdet":
        options = _for_the_papers_model(options)
    fits, losses, told = {}, {}, set[str]()
    with memory_limit(options.get("max_memory_gb")):
        for_panel = {name: options[name] for name in ("rows_are_times", "gaps") if name in options}
        needs_gb = estimator_module(method).memory_gb
        panel = accept_panel(x, needs_gb=needs_gb, segments=True, cycles=True, **for_panel)
        if fit:
            components(panel, fit, must_match=True)
        lags = as_lags(lags, len(panel.values), smallest=0)
        check_result_size(n_boot * len(lags) * len(candidates), "the table of bootstrap losses")
        spaced_rows = len(panel.values) + len(panel.joins) * max(lags)
        check_result_size(spaced_rows * panel.values.shape[1], "the panel with lags at its joins")
        for order in candidates:
            with _only_new_warnings(told):
                fits[order] = estimate(panel, order, method, grids.get(order), **options)
            losses[order] = bootstrap_losses(panel, fits[order], range(n_boot), seed, lags)
            if progress:
                progress(order)
    return Selection(fits, losses, lags, fit)


def _grid_of_each(
    orders: list[Order], grid: Mapping[str, ArrayLike]
) -> dict[Order, dict[str, ArrayLike]]:
    needed = dict.fromkeys(name for order in orders for name in parameter_names(order))
    if not isinstance(grid, Mapping) or not set(needed) <= set(grid):
        names = ", ".join(map(order_name, orders))
        raise InputError(f"for {names}, the grid must give values to {', '.join(needed)}")
    return {order: {name: grid[name] for name in parameter_names(order)} for order in orders}


def _for_the_papers_model(options: dict[str, Any]) -> dict[str, Any]:
    """A law that leaves out volatility or frequencies would not reproduce the whole panel."""
    plain = {"volatility": None, "band": None}
    if given := [name for name in plain if options.get(name) is not None]:
        raise InputError(
            f"the bootstrap draws unfiltered panels of constant scale, so {given[0]} must be "
            "None; estimate(x, order='auto') chooses an order under that option"
        )
    return options | plain


@contextmanager
def _only_new_warnings(told: set[str]) -> Iterator[None]:
    """What is wrong with the panel is wrong at every order, and is said once."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for each in caught:
        if str(each.message) not in told:
            told.add(str(each.message))
            warnings.warn(each.message, stacklevel=4)
