"""Steps that turn a raw panel into one that the model can describe.

Each takes a panel in any container, with times in rows, and returns a DataFrame with its labels.
Segments come back as Segments, of arrays if they were. No change is taken across a join, or across
an absent time other than a holiday.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, memory_limit
from hdspectra.base.messages import Note, in_python_or_flags, listed
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.checks import check_panel, refuse_cells
from hdspectra.panel.gaps import refuse_partial_rows
from hdspectra.panel.panel import (
    FRED_CODES,
    REMOVED_FACTORS,
    Labelled,
    Panel,
    PanelLike,
    standardised,
)
from hdspectra.panel.prepared import gram
from hdspectra.panel.times.grid import place
from hdspectra.process.simulation import Seed

# For each transformation code of the FRED-MD and FRED-QD databases, the number of times that the
# series is differenced, after any logarithm or growth rate has been taken.
_FRED_ORDERS = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}


def checked(x: PanelLike, gaps: str) -> Panel:
    """A panel for a transformation, which takes a single series too."""
    return check_panel(x, min_series=1, gaps=gaps, segments=True)


def log_returns(prices: PanelLike, *, gaps: str = "keep") -> Labelled:
    """Turn prices into log returns, log(price / previous price).

    Parameters
    ----------
    prices : array-like or data frame of shape (n, p), or Segments
        Positive prices. Rows are times and columns are series.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN in both returns that it touches, or is refused.

    Returns
    -------
    DataFrame of shape (n - 1, p)
        Each return is labelled with the later of its two times. Gaps are as in :func:`difference`.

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
    panel = checked(prices, gaps)
    return _changes(replace(panel, values=_logarithms(panel)), 1)


def _logarithms(panel: Panel) -> Array:
    if np.iscomplexobj(panel.values):
        raise InputError("prices must be real numbers, not complex ones")
    refuse_cells(panel, panel.values <= 0, "a value that is not positive", "it has no logarithm")
    return np.log(panel.values)


def _changes(panel: Panel, orders: Array | int, growing: Array | bool = False) -> Labelled:
    """Difference each series ``orders`` times. A ``growing`` one first becomes x_t / x_{t−1}."""
    placed = place(panel)
    panel = panel.skipping(placed.holidays[placed.rows])
    placed = placed.without_holidays()
    values, positions = placed.panel.values.copy(), placed.panel.positions
    strides = _strides(values, positions)
    passes = np.broadcast_to(orders + growing, strides.shape)
    for done in range(passes.max()):
        for stride in np.unique(strides):
            chosen = (strides == stride) & (passes > done)
            now = values[:, chosen]
            before = np.where(positions[:, None] >= stride, np.roll(now, stride, axis=0), np.nan)
            is_ratio = (chosen & growing)[chosen] & (done == 0)
            values[:, chosen] = np.divide(now, before, out=now - before, where=is_ratio)
    if (emptied := np.isnan(values).all(axis=0)).any():
        raise InputError(
            f"column {listed(panel.names[emptied], 5)} has too few values in successive or evenly "
            "spaced rows to take its changes",
            remedy=in_python_or_flags("drop it", "leave it out with --exclude"),
        )
    if (slower := (strides > 1) & (passes > 0)).any():
        detail = (
            f"Column {listed(panel.names[slower], 5)} has values only in evenly spaced rows, "
            f"such as {strides[slower][0]} apart, and its changes are those between them."
        )
        warn_about_data(Note("slower_series", detail))
    changes = replace(panel, values=values[placed.rows])
    return changes.with_rows(changes.positions >= passes.max()).to_user()


def _strides(values: Array, positions: Array) -> Array:
    """The number of rows in each series' own step, such as 3 for quarters among months."""
    strides = np.ones(values.shape[1], dtype=int)
    for column in np.flatnonzero(np.isnan(values).any(axis=0)):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        distances = np.diff(rows)
        strides[column] = max(np.gcd.reduce(distances[distances <= positions[rows[1:]]]), 1)
    return strides


def difference(x: PanelLike, *, gaps: str = "keep") -> Labelled:
    """Take the change of each series from one time to the next, which removes a trend.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The panel. Rows are times and columns are series.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN in both changes that it touches, or is refused.

    Returns
    -------
    DataFrame of shape (n - 1, p)
        Each change is labelled with the later of its two times. A series that has a value only in
        every k-th row changes over k rows. A change across an absent time is NaN, but a holiday
        among working days is skipped.

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> difference(np.outer(np.arange(30), [1, 5])).iloc[0].tolist()
    [1.0, 5.0]
    """
    return _changes(checked(x, gaps), 1)


def apply_fred_codes(
    x: PanelLike,
    codes: Mapping[Any, int] | None = None,
    *,
    gaps: str = "keep",
) -> Labelled:
    """Transform each series by its code in FRED-MD or FRED-QD (McCracken and Ng, 2016).

    The codes 1 to 7 stand for x, Δx, Δ²x, log x, Δ log x, Δ² log x and Δ(x_t / x_{t−1} − 1).

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The levels. Rows are times and columns are series.
    codes : mapping from name to int, default=None
        Each series' code. None takes those that :func:`read_panel` found in the file.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN in each change that it touches, or is refused.

    Returns
    -------
    DataFrame
        The panel, less as many first rows as the highest order of difference takes.

    Raises
    ------
    InputError
        If the panel cannot be used, a series has no code, or a logarithm does not exist.

    Examples
    --------
    >>> x = pd.DataFrame({"output": np.exp(np.arange(30) / 100), "rate": np.arange(30) ** 2})
    >>> apply_fred_codes(x, {"output": 5, "rate": 3}).iloc[0].round(6).tolist()
    [0.01, 2.0]
    """
    panel = checked(x, gaps)
    # The FRED codes are removed from the result's attrs, so that they cannot be applied twice by
    # mistake.
    attrs = dict(panel.attrs)
    from_file = attrs.pop(FRED_CODES, {})
    codes = from_file if codes is None else codes
    if not isinstance(codes, Mapping | pd.Series):
        raise InputError(
            f"codes must map each series' name to its code, not {type(codes).__name__}"
        )
    if lacking := [name for name in panel.names if codes.get(name) not in _FRED_ORDERS]:
        raise InputError(f"there is no transformation code from 1 to 7 for {listed(lacking, 5)}")
    chosen = np.array([codes[name] for name in panel.names])
    values = panel.values.copy()
    logged, growing = np.isin(chosen, (4, 5, 6)), chosen == 7
    values[:, logged] = _logarithms(
        replace(panel, values=values[:, logged], columns=panel.names[logged])
    )
    refuse_cells(panel, (values == 0) & growing, "a zero", "it has no rate of growth")
    orders = np.array([_FRED_ORDERS[code] for code in chosen])
    return _changes(replace(panel, values=values, attrs=attrs), orders, growing)


def standardize(x: PanelLike, *, gaps: str = "keep") -> Labelled:
    """Give every series mean 0 and variance 1, with the divisor n.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p), or Segments
        The panel. Rows are times and columns are series.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN, or is refused.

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
    panel = checked(x, gaps)
    return panel.to_user(standardised(panel.values)[0])


def flip_signs(x: PanelLike, seed: Seed = None) -> pd.DataFrame:
    """The centred panel with each time's row multiplied by a random sign.

    That keeps Σ and each time's size, so common volatility too, and destroys autocorrelation.
    """
    panel = checked(x, "error")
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

    residuals: Labelled
    shares: Array


def remove_factors(
    x: PanelLike, count: int, *, max_memory_gb: float | None = None
) -> FactorRemoval:
    """Centre a panel and subtract its leading principal components, such as a market factor.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p)
        The panel. Rows are times and columns are series. A gap must span all series.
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
    with memory_limit(max_memory_gb):
        panel = check_panel(x, needs_gb=_memory_of_factors_gb, gaps="keep", segments=True)
    refuse_partial_rows(panel, "the removal of factors")
    observed = ~np.isnan(panel.values[:, 0])
    values = panel.values[observed] if panel.has_gaps else panel.values
    values = values - values.mean(axis=0)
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
    residuals = np.full_like(panel.values, np.nan)
    residuals[observed] = values
    return FactorRemoval(replace(panel, attrs=attrs).to_user(residuals), powers / powers.sum())


def _memory_of_factors_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """Copies of the panel, and its Gram matrix with the workspace for the eigenvectors."""
    return gigabytes(3 * n * p + 4 * min(n, p) ** 2, complex_valued=complex_valued)
