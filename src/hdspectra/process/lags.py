"""Lagged values of a panel (n, p), their moments, and Burg's autoregression from those moments.

Burg's method adds one lag at a time. With f and b the forward and backward prediction errors, the
next partial autocorrelation is 2 Σ f b / Σ (f² + b²). It cannot exceed 1 in size, so the filter is
stable for any data (Brockwell and Davis, Introduction to Time Series and Forecasting, 5.1.2).
"""

from collections.abc import Callable, Iterable, Iterator
from numbers import Integral

import numpy as np

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.arma import levinson_step


def lagged(values: Array, lags: int, positions: Array | None = None) -> Array:
    """The design (times, .., lags · p) whose row t holds x[t − 1], x[t − 2], ..

    ``positions`` are the rows' places in their segments. Zeros stand for times before a segment.
    """
    p = values.shape[-1]
    design = np.zeros((*values.shape[:-1], lags * p), values.dtype)
    for lag in range(1, lags + 1):
        design[lag:, ..., (lag - 1) * p : lag * p] = values[:-lag]
        if positions is not None:
            design[positions < lag, ..., (lag - 1) * p : lag * p] = 0
    return design


def lagged_moments(values: Array, lags: int, weights: Array, *, pooled: bool = False) -> Array:
    """Entry (j, a, b) is Σ_t weights[t] Re x[t − a, j] x̄[t − b, j], for t from ``lags`` on.

    A weight of zero leaves out a time whose lags cross a join. ``pooled`` sums over j, too.
    """
    n, output = len(values), "t" if pooled else "tj"
    # Row a of ``shifted`` has the weight of time t in column t − a. So one matrix product gives all
    # the moments (a, a + gap) for one gap between the lags.
    shifted = np.array([np.pad(weights[lags:], (lags - a, a)) for a in range(lags + 1)])
    moments = np.empty((1 if pooled else values.shape[1], lags + 1, lags + 1))
    for gap in range(lags + 1):
        a = np.arange(lags + 1 - gap)
        products = np.einsum(f"tj,tj->{output}", values[gap:], values[: n - gap].conj()).real
        moments[:, a, a + gap] = moments[:, a + gap, a] = (shifted[a, gap:] @ products).T
    return moments


def burg(
    moments: Array, largest: float, shrink: Callable[[Array, Array], Array] | None = None
) -> tuple[Array, Array]:
    """Partial autocorrelations up to ``largest``, and the error variance after each: (p, lags).

    ``shrink`` maps a lag's estimates (p,) and error variances to the partials that are used.
    """
    ar, size = np.zeros((len(moments), 0)), moments.shape[1]
    partials, variances = np.empty((2, len(moments), size - 1))
    for lag in range(size - 1):
        forward = np.column_stack([np.ones(len(ar)), -ar, np.zeros(len(ar))])
        both = np.stack([forward, forward[:, ::-1]], axis=1)
        products = both @ moments[:, : lag + 2, : lag + 2] @ both.mT
        energies = (products[:, 0, 0] + products[:, 1, 1]) / 2
        estimates = (products[:, 0, 1] / energies).clip(-largest, largest)
        partials[:, lag] = shrink(estimates, energies) if shrink else estimates
        variances[:, lag] = energies * (1 - partials[:, lag] ** 2)
        ar = levinson_step(ar, partials[:, lag])
    return partials, variances


def as_lags(lags: Iterable[int], n: int, *, smallest: int) -> tuple[int, ...]:
    given = limits.LAGS.take(lags, "lags") if isinstance(lags, Iterable) else []
    if not given or not all(isinstance(k, Integral) and smallest <= k < n // 2 for k in given):
        raise InputError(f"lags must be a list of integers from {smallest} to {n // 2 - 1}")
    return tuple(sorted({int(lag) for lag in given}))


def single_precision(values: Array) -> Array:
    """Twice as fast, with a rounding error far below the sampling error. Remove units first."""
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32, order="C")


def symmetrised_autocovariances(values: Array, lags: Iterable[int]) -> Iterator[Array]:
    """The p × p matrix Σ_t (x_t x_{t+τ}ᴴ + x_{t+τ} x_tᴴ) / 2n for each lag τ in turn."""
    n, squares = len(values), _outer_sum(values)
    for lag in lags:
        if lag == 0:
            yield squares / n
            continue
        # The lagged products are recovered from the outer products of x_t + x_{t+τ} with itself,
        # since a matrix times its own transpose costs half as much as a general product.
        boundary = _outer_sum(np.vstack([values[:lag], values[-lag:]]))
        yield (_outer_sum(values[:-lag] + values[lag:]) - 2 * squares + boundary) / (2 * n)


def _outer_sum(rows: Array) -> Array:
    return rows.T @ (rows.conj() if np.iscomplexobj(rows) else rows)
