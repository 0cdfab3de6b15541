"""Steps that turn a raw panel into one that the model can describe.

Each takes a panel in any container, with times in rows, and returns a DataFrame with its labels.
"""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_panel, memory_of_copies_gb, refuse_cells
from hdspectra.panel.panel import REMOVED_FACTORS, Panel, PanelLike, standardised
from hdspectra.panel.prepared import gram
from hdspectra.process.simulation import Seed


def checked(x: PanelLike, max_memory_gb: float | None = None) -> Panel:
    """A panel for a transformation, which needs less memory than a fit and takes one series."""
    return check_panel(x, max_memory_gb=max_memory_gb, needs_gb=memory_of_copies_gb, min_series=1)


def log_returns(prices: PanelLike, *, max_memory_gb: float | None = None) -> pd.DataFrame:
    """Turn prices into log returns, log(price / previous price).

    Parameters
    ----------
    prices : array-like or data frame of shape (n, p)
        Positive prices. Rows are times and columns are series.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    DataFrame of shape (n - 1, p)
        Each return is labelled with the later of its two times.

    Raises
    ------
    InputError
        If the panel cannot be used, or a price is not positive.

    Examples
    --------
    >>> prices = np.exp(np.outer(np.arange(30), [0.01, -0.02]))
    >>> log_returns(prices).iloc[0].round(6).tolist()
    [0.01, -0.02]
    """
    panel = checked(prices, max_memory_gb)
    return _changes(panel, _logarithms(panel), 1)


def _logarithms(panel: Panel) -> Array:
    if np.iscomplexobj(panel.values):
        raise InputError("prices must be real numbers, not complex ones")
    refuse_cells(panel, panel.values <= 0, "a value that is not positive", "it has no logarithm")
    return np.log(panel.values)


def _changes(panel: Panel, values: Array, order: int) -> pd.DataFrame:
    return panel.to_frame(
        np.diff(values, order, axis=0, prepend=np.full_like(values[:order], np.nan))
    ).iloc[order:]


def difference(x: PanelLike, *, max_memory_gb: float | None = None) -> pd.DataFrame:
    """Take the change of each series from one time to the next, which removes a trend.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p)
        The panel. Rows are times and columns are series.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    DataFrame of shape (n - 1, p)
        Each change is labelled with the later of its two times.

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> difference(np.outer(np.arange(30), [1, 5])).iloc[0].tolist()
    [1.0, 5.0]
    """
    panel = checked(x, max_memory_gb)
    return _changes(panel, panel.values, 1)


def standardize(x: PanelLike, *, max_memory_gb: float | None = None) -> pd.DataFrame:
    """Give every series mean 0 and variance 1, with the divisor n.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p)
        The panel. Rows are times and columns are series.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    DataFrame of shape (n, p)

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(scale=[1, 1000], size=(30, 2))
    >>> standardize(x).std(ddof=0).round(6).tolist()
    [1.0, 1.0]
    """
    panel = checked(x, max_memory_gb)
    return panel.to_frame(standardised(panel.values)[0])


def flip_signs(x: PanelLike, seed: Seed = None) -> pd.DataFrame:
    """The centred panel with each time's row multiplied by a random sign.

    That keeps Σ and each time's size, so common volatility too, and destroys autocorrelation.
    """
    panel = checked(x)
    values = panel.values - panel.values.mean(axis=0)
    return panel.to_frame(values * random_signs(len(values), seed))


def random_signs(n: int, seed: Seed) -> Array:
    """A column of n signs, in a type that does not widen what it multiplies."""
    return np.random.default_rng(seed).choice(np.array([-1, 1], dtype=np.int8), size=(n, 1))


@dataclass(frozen=True, eq=False)
class FactorRemoval:
    """The result of :func:`remove_factors`.

    Attributes
    ----------
    residuals : DataFrame of shape (n, p)
        The centred panel less its leading principal components.
    shares : ndarray of shape (min(n, p),)
        Each principal component's share of the variance before the removal, largest first.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((50, 5))
    >>> float(remove_factors(x, 1).shares.sum().round(6))
    1.0
    """

    residuals: pd.DataFrame
    shares: Array


def remove_factors(
    x: PanelLike, count: int, *, max_memory_gb: float | None = None
) -> FactorRemoval:
    """Centre a panel and subtract its leading principal components, such as a market factor.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p)
        The panel. Rows are times and columns are series.
    count : int
        The number of components to remove.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    FactorRemoval
        The residuals, whose rank is lower by ``count``, and the components' shares of variance.

    Raises
    ------
    InputError
        If the panel cannot be used, or fewer than two directions would remain.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((50, 5))
    >>> int(np.linalg.matrix_rank(remove_factors(x, 2).residuals, tol=1e-8))
    3
    """
    panel = check_panel(x, max_memory_gb=max_memory_gb)
    values = panel.values - panel.values.mean(axis=0)
    n, p = values.shape
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"the number of factors must be a non-negative integer, not {count!r}")
    powers, vectors = scipy.linalg.eigh(gram(values / np.abs(values).max()), driver="evd")
    powers, leading = powers[::-1].clip(min=0), vectors[:, ::-1][:, :count]
    rank = int((powers > 1e-14 * powers[0]).sum())
    if count and count > rank - 2:
        raise InputError(f"cannot remove {count} factors from a panel of rank {rank}: 2 must stay")
    tall = values if n >= p else values.T
    tall -= (tall @ leading) @ leading.conj().T
    attrs = {**panel.attrs, REMOVED_FACTORS: panel.removed_factors + int(count)}
    residuals = replace(panel, attrs=attrs).to_frame(values)
    return FactorRemoval(residuals, powers / powers.sum())
