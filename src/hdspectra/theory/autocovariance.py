"""Symmetrised sample autocovariances, as fast as resampling needs them.

For a panel (n, p) and a lag τ, the p × p matrix is C_τ = Σ_t (x_t x_{t+τ}ᴴ + x_{t+τ} x_tᴴ) / 2n.
The paper's model selection (section 6) compares the eigenvalues of these matrices.
"""

from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError


def as_lags(lags: Iterable[int], n: int, *, smallest: int) -> tuple[int, ...]:
    given = tuple(lags) if isinstance(lags, Iterable) else ()
    if not given or not all(isinstance(k, Integral) and smallest <= k < n // 2 for k in given):
        raise InputError(f"lags must be a list of integers from {smallest} to {n // 2 - 1}")
    return tuple(sorted({int(lag) for lag in given}))


def single_precision(values: Array) -> Array:
    """Twice as fast, with a rounding error far below the sampling error. Remove units first."""
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32, order="C")


def symmetrised_autocovariances(values: Array, lags: Iterable[int]) -> Iterator[Array]:
    """C_τ for each lag in turn."""
    n, squares = len(values), _outer_sum(values)
    for lag in lags:
        if lag == 0:
            yield squares / n
            continue
        # From the square of x_t + x_{t+τ}: a symmetric product costs half of a general one.
        boundary = _outer_sum(np.vstack([values[:lag], values[-lag:]]))
        yield (_outer_sum(values[:-lag] + values[lag:]) - 2 * squares + boundary) / (2 * n)


def _outer_sum(rows: Array) -> Array:
    return rows.T @ (rows.conj() if np.iscomplexobj(rows) else rows)
