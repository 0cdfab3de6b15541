"""The function :func:`select_model`, which fits several orders and compares them."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from hdspectra.base.memory import memory_limit
from hdspectra.errors import InputError, check_count
from hdspectra.fit import estimate
from hdspectra.law.selection.bootstrap import LAGS, ORDERS, Selection, bootstrap_losses
from hdspectra.law.table import DEFAULT_METHOD
from hdspectra.panel.entry import accept_panel
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order, as_order
from hdspectra.theory import autocovariance


def select_model(
    x: PanelLike,
    orders: Iterable[Order] = ORDERS,
    n_boot: int = 100,
    seed: int = 0,
    *,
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
    given = orders if isinstance(orders, Iterable) else ()
    candidates = list(dict.fromkeys(map(as_order, given)))
    if not candidates:
        raise InputError("orders must list at least one (AR order, MA order) pair")
    check_count("n_boot", n_boot, smallest=1)
    check_count("seed", seed, smallest=0)
    if method == "logdet":
        options = _for_the_papers_model(options)
    fits, losses, told = {}, {}, set[str]()
    with memory_limit(options.get("max_memory_gb")):
        for_panel = {name: options[name] for name in ("rows_are_times", "gaps") if name in options}
        panel = accept_panel(x, segments=True, cycles=True, **for_panel)
        lags = autocovariance.as_lags(lags, len(panel.values), smallest=0)
        for order in candidates:
            with _only_new_warnings(told):
                fits[order] = estimate(panel, order, method, **options)
            losses[order] = bootstrap_losses(panel, fits[order], range(n_boot), seed, lags)
            if progress:
                progress(order)
    return Selection(fits, losses, lags)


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
