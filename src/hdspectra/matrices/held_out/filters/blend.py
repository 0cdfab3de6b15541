"""The convex combination of filters that predicts held-out times best.

The weights minimise the sum of two relative losses of the blend's errors e_t. One is
Σ_t e_tᵀ Σ⁻¹ e_t, which is the Gaussian likelihood and sees the quiet directions. The other is
Σ_t e_tᵀ e_t, which sees the loud ones. This is stacking (Breiman, Machine Learning 24, 1996).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import simplex_least_squares
from hdspectra.matrices.held_out.filters import stability
from hdspectra.matrices.held_out.filters.candidates import CROSS_LAGS, NAMES, SHRUNK, Candidates
from hdspectra.matrices.held_out.filters.series import LaggedMoments, SeriesFilter
from hdspectra.matrices.held_out.folds import block_folds
from hdspectra.matrices.held_out.row_scales import row_scales

MOST_LAGS = 13
"""Enough for the yearly cycle of monthly data."""
_ROWS_PER_LAG = 12
_SQUARED_ERROR_WEIGHT = 0.3
_RIDGE = 0.5
"""In the metric Σ⁻¹, the variances are raised by this times p/n."""
_ROUNDS = 2
_RETREATS = (0.0, 0.5, 1.0)
"""The shares of an unstable blend's weight that are tried on a filter that is always stable."""
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True)
class BlendedFilter:
    """A stable filter: ``coefficients`` (lags, p, p), and the candidates' ``weights`` by name.

    ``errors`` are its held-out errors for all but the first ``lags`` times. ``own`` describes each
    series alone, for the times before a panel begins.
    """

    coefficients: Array
    weights: dict[str, float]
    errors: Array
    own: SeriesFilter


def blend_filters(values: Array, announce: Callable[[str], object]) -> BlendedFilter:
    """Fit a real, standardised panel (n, p)."""
    n, p = values.shape
    lags, scales = _lags_and_scales(values)
    reach = lags + CROSS_LAGS
    # Burg's method predicts forwards and backwards, so a time's weight must treat its lags alike.
    weights = 1 / np.convolve(np.pad(scales, (lags, 0), "edge"), np.ones(lags + 1), "valid")
    weights /= weights.mean()

    folds = block_folds(values)
    errors = np.empty((len(NAMES), n, p), dtype=np.float32)
    for number, fold in enumerate(folds, start=1):
        announce(f"Fitting filters without block {number} of {len(folds)}")
        start, stop = fold.held_out.start, fold.held_out.stop
        fitted = Candidates(values, lags, weights * fold.training)
        for row, each in zip(
            errors, fitted.errors(values[max(start - reach, 0) : stop]), strict=True
        ):
            row[start:stop] = each[start - stop :]
    errors = errors[:, reach:]

    announce("Blending the filters")
    shares = _stack(errors, scales[reach:])
    fitted = Candidates(values, lags, weights)
    shares, coefficients, change = _stable_blend(fitted, shares, values, errors)
    by_name = dict.fromkeys(NAMES, 0.0)
    for name, share in zip(NAMES, shares, strict=True):
        by_name[name] += float(share)
    return BlendedFilter(coefficients, by_name, _blended(shares, errors) + change, fitted.shrunk)


def _lags_and_scales(values: Array) -> tuple[int, Array]:
    """The order of the series' own autoregressions, and the common scale of their errors."""
    n = len(values)
    most = int(np.clip(n // _ROWS_PER_LAG, 1, MOST_LAGS))
    own = LaggedMoments.of(values, most, np.ones(n)).shrunk()
    # Akaike's criterion, with half its penalty since the partials are shrunk already.
    gains = np.cumsum(-np.log1p(-(own.partials**2)).mean(axis=0) - 1 / n)
    errors = own.errors(values)[most:]
    scales = row_scales(errors / np.sqrt(np.mean(errors**2, axis=0) + 1e-24))
    return max(int(gains.argmax()) + 1, min(most, 2)), np.r_[np.ones(most), scales]


def _stack(errors: Array, scales: Array) -> Array:
    """Convex weights for the candidates' errors (candidates, n, p), from the best one alone."""
    count, roots = len(errors), np.sqrt(scales)[:, None]
    plain = _inner_products(errors, roots, None)
    variances = np.einsum("ktj,ktj,t->kj", errors, errors, 1 / scales) + 1e-30
    shares = np.eye(count)[np.log(variances).mean(axis=1).argmin()]
    for _ in range(_ROUNDS):
        whitened = _inner_products(errors, roots, _whitening(_blended(shares, errors) / roots))
        loss = whitened / (shares @ whitened @ shares)
        loss += _SQUARED_ERROR_WEIGHT * plain / (shares @ plain @ shares)
        size = np.sqrt(loss.diagonal())
        root = np.linalg.cholesky(loss / np.outer(size, size) + 1e-9 * np.eye(count)).T * size
        shares = simplex_least_squares(root, np.zeros(count))
    return shares


def _blended(shares: Array, errors: Array) -> Array:
    total = np.zeros(errors.shape[1:])
    for share, each in zip(shares, errors, strict=True):
        total += share * each
    return total


def _whitening(errors: Array) -> Array:
    """W such that the rows of ``errors @ W`` have about the identity as their covariance."""
    n, p = errors.shape
    covariance = errors.T @ errors / n
    variances = covariance.diagonal()
    covariance += np.diag(_RIDGE * p / n * variances + 1e-12 * variances.mean())
    return scipy.linalg.lapack.dtrtri(np.linalg.cholesky(covariance).T)[0]


def _inner_products(errors: Array, roots: Array, whitening: Array | None) -> Array:
    """The candidates' Gram matrix, summed a few times at a time to spare memory."""
    count, n, _ = errors.shape
    total = np.zeros((count, count))
    for times in np.array_split(np.arange(n), min(1 + errors.size // _BLOCK_ENTRIES, n)):
        block = errors[:, times]
        if whitening is not None:
            block = block @ whitening.astype(block.dtype)
        flat = (block / roots[times]).reshape(count, -1)
        total += flat @ flat.T
    return total


def _stable_blend(
    fitted: Candidates, shares: Array, values: Array, errors: Array
) -> tuple[Array, Array, Array]:
    """The shares and coefficients of a stable blend, and what damping it added to the errors.

    A blend of stable filters can be unstable. Damping mends that at little cost near a unit root,
    but ruins a filter for band-limited data, where a move towards a stable candidate is better.
    """
    safe, least_loss = np.eye(len(shares))[NAMES.index(SHRUNK)], np.inf
    for retreat in _RETREATS:
        trial = (1 - retreat) * shares + retreat * safe
        coefficients = _coefficients(fitted, trial, values.shape[1])
        stable, damped = stability.stabilised(coefficients, len(values))
        change = predictions(coefficients - stable, values)[:-1] if damped else np.zeros(1)
        loss = np.log(np.mean((_blended(trial, errors) + change) ** 2, axis=0) + 1e-30).mean()
        if loss >= least_loss:
            break
        least_loss, best = loss, (trial, stable, change)
        if not damped:
            break
    return best


def predictions(coefficients: Array, values: Array) -> Array:
    """Σ_k A_k x_{t+1−k} for every time t that ends a full history: shape (n − lags + 1, p)."""
    lags, n = len(coefficients), len(values)
    total = np.zeros((n - lags + 1, values.shape[1]), np.result_type(coefficients, values))
    for back, matrix in enumerate(coefficients):
        total += values[lags - 1 - back : n - back] @ matrix.T
    return total


def _coefficients(fitted: Candidates, shares: Array, p: int) -> Array:
    """A_1, A_2, .. of the blend: the errors that follow an impulse in one series are −A_k."""
    coefficients = np.zeros((fitted.reach, p, p))
    for series in np.array_split(np.arange(p), 1 + coefficients.size // _BLOCK_ENTRIES):
        impulses = np.zeros((fitted.reach + 1, len(series), p))
        impulses[0, np.arange(len(series)), series] = 1
        for share, response in zip(shares, fitted.errors(impulses), strict=True):
            coefficients[:, :, series] -= share * response[1:].transpose(0, 2, 1)
    return coefficients
