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
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size, memory_limit
from hdspectra.errors import InputError, check_count
from hdspectra.estimators import DEFAULT_METHOD, estimator_module, takes_segments
from hdspectra.fit import estimate
from hdspectra.law.components import components
from hdspectra.law.result import Fit
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.gaps import complete_segments
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order
from hdspectra.process.arma_family import as_family
from hdspectra.process.family import LIKELY_RANGE, BaseFamily, has_peaks
from hdspectra.process.grid import GridLike
from hdspectra.process.lags import as_lags, single_precision, symmetrised_autocovariances
from hdspectra.process.law import Law
from hdspectra.process.simulation import simulate
from hdspectra.process.stored_family import TabulatedFamily

# A model to compare: an order for ARMA, and a family for any other.
Candidate = Order | BaseFamily
# The type of the keys of Selection.fits and Selection.losses. Each key is a Candidate, but is typed
# as Any, so that a caller who gave only orders, or only families, need not cast it.
Key: TypeAlias = Any

ORDERS = ((0, 0), (1, 0), (2, 0), (1, 1))
LAGS = (0, 1, 2, 3, 4, 5)
# The summary lists this many of the commonest orderings of the models.
_ORDERINGS_SHOWN = 8
_LINE_WIDTH = 80


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of :func:`select_model`.

    Attributes
    ----------
    fits : mapping from (int, int) or Family to Fit
        The fit of each model, under its order if it is ARMA.
    losses : mapping from (int, int) or Family to ndarray of shape (n_boot, len(lags))
        Each model's bootstrap losses. A loss is the squared distance between sorted eigenvalues,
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

    fits: Mapping[Key, Fit]
    losses: Mapping[Key, Array]
    lags: tuple[int, ...]
    given_fit: Fit | None = None

    @property
    def best(self) -> Key:
        """The order or family with the least mean loss, summed over the lags."""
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
            f"Chosen: {_name(self.best)}, on {totals.shape[1]} bootstrap samples a model. It "
            f"has the least loss in {wins:.0%} of them. That share takes the fitted laws as given, "
            "so on weak dynamics one row more can change the choice. "
            f"Tried: {', '.join(self._names)}."
        )
        parts = [
            textwrap.fill(f"{choice} {self._beside_the_fit()}", _LINE_WIDTH),
            "Mean loss\n" + self.mean_loss.to_string(float_format="{:.4g}".format),
            "Commonest orderings (%)\n"
            + self.orderings.head(_ORDERINGS_SHOWN).to_string(float_format="{:.1f}".format),
        ]
        if unsettled := [_name(k) for k, fit in self.fits.items() if not fit.converged]:
            parts.append(f"Did not converge: {', '.join(unsettled)}.")
        return "\n\n".join(parts)

    def _beside_the_fit(self) -> str:
        """Whether the bootstrap agrees with the given fit, and else why it need not."""
        if (fit := self.given_fit) is None:
            return ""
        if _name(self.best) == fit.law.family.name:
            return f"That is the fit's {'family' if fit.order is None else 'order'} too."
        if self.best in fit.plausible_orders:
            return (
                f"The fit chose {fit.law.family.name}, but cannot tell it from "
                f"{_name(self.best)}, so the two agree as far as the data go."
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
        return list(map(_name, self.losses))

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
    # Wherever two segments of the panel meet, max(lags) rows of zeros are inserted, so that no
    # autocovariance pairs a row of one segment with a row of another.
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
        if parts.centred:
            bulk -= bulk.mean(axis=0)
        panel = np.hstack([factors, bulk])
        panel = np.insert(panel, spacers, 0, axis=0)
        losses.append(((_eigenvalues(panel, size, lags) - observed) ** 2).sum(axis=1))
    return np.array(losses)


def _eigenvalues(values: Array, size: int, lags: Sequence[int]) -> Array:
    """The sorted eigenvalues of each symmetrised autocovariance, padded with zeros to ``size``."""
    if values.shape[1] > len(values):
        # With more columns than rows, the panel is replaced by the square triangular factor of its
        # QR decomposition. Its autocovariances are smaller and have the same non-zero eigenvalues.
        values = np.transpose(np.linalg.qr(values.T, mode="r"))
    narrow = single_precision(values)
    result = np.zeros((len(lags), size))
    for row, matrix in enumerate(symmetrised_autocovariances(narrow, lags)):
        result[row, : len(matrix)] = scipy.linalg.eigvalsh(matrix, check_finite=False)
    return np.sort(result, axis=1)


def select_model(
    x: PanelLike,
    orders: Iterable[Candidate] = ORDERS,
    n_boot: int = 100,
    seed: int = 0,
    *,
    fit: Fit | None = None,
    grid: GridLike | None = None,
    lags: Iterable[int] | None = None,
    method: str = DEFAULT_METHOD,
    progress: Callable[[Candidate], object] | None = None,
    **options: Any,
) -> Selection:
    """Fit each model, and choose the one whose simulated panels look most like the data.

    This is the bootstrap of Namdari, Aue and Paul (arXiv:2504.10257, Section 6). Panels are
    compared on the sorted eigenvalues of their symmetrised autocovariances. Nothing penalises
    size, so expect a model that contains the truth, and not always the smallest one.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The panel. Rows are times and columns are series.
    orders : iterable of (int, int) or Family, default=((0, 0), (1, 0), (2, 0), (1, 1))
        The models to compare: pairs of AR order and MA order, and families with distinct names.
    n_boot : int, default=100
        The number of Gaussian panels drawn from each fitted law.
    seed : int, default=0
        The seed of those panels.
    fit : Fit, default=None
        A fit of this panel. Its ``plausible_orders`` or its family are compared too, and the
        summary says how the two choices stand to each other.
    grid : mapping from str to array-like or Law, default=None
        Candidate values, as for :func:`estimate`. Each model takes those of its own parameters.
    lags : iterable of int, default=None
        The lags whose autocovariances are compared. None is 0 to 5, and for each family that
        reaches further, the later lag at which it can be strongest, such as its season.
    method : {"logdet", "stieltjes"}, default="logdet"
        The estimator. The paper's choice is ``method="stieltjes", product=True``.
    progress : callable, default=None
        It is called with each model once that model is done.
    **options
        Further keywords of :func:`estimate`. The bootstrap draws unfiltered panels of constant
        scale, so the fits take ``volatility=None`` and ``band=None``.

    Returns
    -------
    Selection
        The best model, and each model's fit and losses.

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
    if "family" in options:
        raise InputError("a family is one of the models to compare, so list it in orders")
    candidates = _candidates(given, fit)
    grids = {} if grid is None else _grid_of_each(candidates, grid)
    check_count("n_boot", n_boot, smallest=1)
    limits.DRAWS.check(n_boot, "n_boot")
    check_count("seed", seed, smallest=0)
    if method == "logdet":
        options = _for_the_papers_model(options)
    fits, losses, told = {}, {}, set[str]()
    with memory_limit(options.get("max_memory_gb")):
        for_panel: dict[str, Any] = {"gaps": "keep"}
        for_panel |= {name: options[name] for name in ("rows_are_times", "gaps") if name in options}
        needs_gb = estimator_module(method).memory_gb
        cycles = not any(map(has_peaks, candidates))
        panel = accept_panel(x, needs_gb=needs_gb, segments=True, cycles=cycles, **for_panel)
        panel = complete_segments(panel, unbroken=not takes_segments(method))
        if fit:
            components(panel, fit, must_match=True)
        lags = as_lags(
            _default_lags(candidates) if lags is None else lags, len(panel.values), smallest=0
        )
        check_result_size(n_boot * len(lags) * len(candidates), "the table of bootstrap losses")
        spaced_rows = len(panel.values) + len(panel.joins) * max(lags)
        check_result_size(spaced_rows * panel.values.shape[1], "the panel with lags at its joins")
        for model in candidates:
            with _only_new_warnings(told):
                fits[model] = estimate(
                    panel, method=method, grid=grids.get(model), family=as_family(model), **options
                )
            losses[model] = bootstrap_losses(panel, fits[model], range(n_boot), seed, lags)
            if progress:
                progress(model)
    return Selection(fits, losses, lags, fit)


def _name(model: Candidate) -> str:
    return as_family(model).name


def _candidates(given: list[Any], fit: Fit | None) -> list[Candidate]:
    families = list(map(as_family, [*given, *(fit.plausible_orders if fit else ())]))
    # A family that was loaded from a file has no code with which to fit it again.
    can_be_fitted = fit and not isinstance(fit.law.family, TabulatedFamily)
    if fit and can_be_fitted and fit.law.family.name not in map(_name, families):
        families.append(fit.law.family)
    models: list[Candidate] = list(dict.fromkeys(family.order or family for family in families))
    if not models:
        raise InputError("orders must list at least one (AR order, MA order) pair, or a family")
    name, uses = Counter(map(_name, models)).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} models are called {name}; give each Family a name of its own")
    return models


def _default_lags(models: list[Candidate]) -> list[int]:
    """The paper's lags, and each family's strongest later one, such as a season of 12."""
    lags, first = set(LAGS), len(LAGS)
    for family in models:
        if isinstance(family, BaseFamily) and family.lags >= first:
            gamma = family.autocovariances(family.probes(LIKELY_RANGE), family.lags)
            lags.add(first + int(np.abs(gamma[:, first:] / gamma[:, :1]).max(axis=0).argmax()))
    return sorted(lags)


def _grid_of_each(models: list[Candidate], grid: GridLike) -> dict[Candidate, GridLike]:
    names = {model: as_family(model).names for model in models}
    needed = dict.fromkeys(name for own in names.values() for name in own)
    columns = grid.to_frame() if isinstance(grid, Law) else grid
    if not isinstance(grid, Mapping | Law) or not set(needed) <= set(columns):
        listed = ", ".join(map(_name, models))
        raise InputError(f"for {listed}, the grid must give values to {', '.join(needed)}")
    axes = {model: {name: columns[name] for name in own} for model, own in names.items()}
    if isinstance(grid, Law):
        return {model: Law(family=as_family(model), **own) for model, own in axes.items()}
    return dict(axes)


def _for_the_papers_model(options: dict[str, Any]) -> dict[str, Any]:
    """Switch off volatility and bands, since the bootstrap draws the whole panel from the law."""
    plain = {"volatility": None, "band": None}
    if given := [name for name in plain if options.get(name) is not None]:
        raise InputError(
            f"the bootstrap draws unfiltered panels of constant scale, so {given[0]} must be "
            "None; estimate(x, order='auto') chooses an order under that option"
        )
    return options | plain


@contextmanager
def _only_new_warnings(told: set[str]) -> Iterator[None]:
    """Pass on only warnings that are not yet in ``told``, since each model's fit repeats them."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for each in caught:
        if str(each.message) not in told:
            told.add(str(each.message))
            warnings.warn(each.message, stacklevel=4)
