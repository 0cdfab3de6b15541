"""The leading principal components of a real panel: how many to model, and how many to announce."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import Rows, block_folds

# A component is strong if its eigenvalue is this many times the largest that noise gives. The
# sample's variance along it then has little bias.
STRONG = 2.0
# At most this many principal components are modelled. More did not improve the fit to real panels.
_MOST_COMPONENTS = 8
# A panel needs this many rows, and this many series, for each component that is modelled.
_ROWS_EACH = 10
_SERIES_EACH = 4
# The largest eigenvalue of the noise (the surrogate panel of ``leading_axes``) is found to a few
# percent by this many power iterations, on a block of this many vectors.
_ITERATIONS = 8
_VECTORS = 6
# When a block of rows is held out, the principal axes of the other rows are found by this many
# power iterations, which start from the axes of all rows.
_ITERATIONS_WITHOUT_A_BLOCK = 4
# A standardised series is taken to trend if its squared first differences sum to less than this,
# and to less than a quarter of the median series' sum. For n rows with a lag-1 autocorrelation of ρ
# the sum is about 2n(1 − ρ), and for a random walk it is about 8.
_ENOUGH_CHANGE = 60
FACTOR_ERROR_RATE = 0.05
"""The chance that a factor is announced where there is none."""
# The test for factors divides the gap between an eigenvalue and the next by the range of the
# eigenvalues that follow it, of which it takes this many.
_FOLLOWING = 5
# The null distribution of that ratio is simulated from this many panels of independent noise.
_NULL_SAMPLES = 1000
# The null distribution hardly changes beyond this many series, so no simulated panel has more.
_NULL_SERIES = 24


def most_components(n: int, p: int) -> int:
    return min(_MOST_COMPONENTS, max(p // _SERIES_EACH, int(p > 1)), n // _ROWS_EACH)


def leading_axes(standard: Array, margin: float, fewest: int = 0) -> Array:
    """The axes (p, k) whose eigenvalues are ``margin`` times the noise's, the largest first.

    If there is any, there are at least the ``fewest``. Persistent series seem to share factors even
    if they are independent. So the noise is a surrogate, in which what is left of the series keeps
    its periodograms and gets random phases. This is deflated parallel analysis (Dobriban and Owen,
    Journal of the Royal Statistical Society B 81, 2019).
    """
    n, p = standard.shape
    if not (most := most_components(n, p)):
        return np.zeros((p, 0))
    sizes, axes = leading_eigenpairs(standard, most)
    # The series get their random phases in the order of their loadings, and not of their columns.
    # So permuting the columns does not change the result.
    order, rng = np.argsort(np.abs(axes[:, 0])), np.random.default_rng(0)
    left = scipy.fft.rfft(standard[:, order].astype(np.float32), axis=0, norm="ortho")
    phases = 2 * np.pi * rng.random(left.shape, np.float32)
    turns, count = np.stack([np.cos(phases), np.sin(phases)]), 0
    for size, axis in zip(sizes, axes[order].T.astype(np.float32), strict=True):
        surrogate = (np.abs(left) * turns).reshape(-1, p)
        vectors = rng.standard_normal((p, min(_VECTORS, p)), np.float32)
        for _ in range(_ITERATIONS):
            vectors = np.linalg.qr(surrogate.T @ (surrogate @ vectors))[0]
        # With ``count`` components removed, the series' variance lies in p − count directions, but
        # the surrogate spreads it over all p. The factor 1 − count/p corrects for that.
        if size * (1 - count / p) <= margin * 2 * np.linalg.norm(surrogate @ vectors, 2) ** 2:
            break
        left, count = left - np.outer(left @ axis, axis), count + 1
    return axes[:, : max(count, fewest) if count else 0]


def principal_axes_of(values: Array, rows: Rows, count: int) -> Array:
    """The leading axes (p, count) of the rows that have a weight."""
    if not count:
        return np.zeros((values.shape[1], 0))
    return leading_eigenpairs(without_trends(values)[rows.weights > 0], count)[1]


def leading_eigenpairs(values: Array, count: int) -> tuple[Array, Array]:
    """Those of the rows' Gram matrix, the largest first."""
    p = values.shape[1]
    sizes, axes = scipy.linalg.eigh(values.T @ values, subset_by_index=(p - count, p - 1))
    return sizes[::-1], axes[:, ::-1]


def without_trends(values: Array) -> Array:
    """The panel with its few trending series scaled down, so that they stay out of its axes.

    A series that crosses its mean only a few times seems to be correlated with any slow one.
    """
    changes = np.sum(np.diff(values, axis=0) ** 2, axis=0) / (np.mean(values**2, axis=0) + 1e-300)
    enough = min(_ENOUGH_CHANGE, np.median(changes) / 4) + 1e-300
    return values * np.minimum(changes / enough, 1)


def held_out_remainders(values: Array, rows: Rows, axes: Array) -> tuple[Array, Rows, Array]:
    """What each block of rows leaves along axes that are found without it.

    The blocks are stacked as segments, each after the unweighted rows that its lags need. The last
    result marks a block's own rows, which are the panel's in their order.
    """
    blocks, trusted = [], without_trends(values)
    for fold in block_folds(values):
        training, found = trusted[fold.training & (rows.weights > 0)], axes
        for _ in range(_ITERATIONS_WITHOUT_A_BLOCK if len(training) > axes.shape[1] else 0):
            scores = training @ found
            found = np.linalg.qr(training.T @ (scores - scores.mean(axis=0)))[0]
        times = np.arange(max(fold.held_out.start - rows.short_lags, 0), fold.held_out.stop)
        positions = np.minimum(rows.positions[times], np.arange(len(times)))
        remainders = values[times] - values[times] @ found @ found.T
        blocks.append((times, positions, times >= fold.held_out.start, remainders))
    times, positions, is_own, stacked = map(np.concatenate, zip(*blocks, strict=True))
    return stacked, replace(rows, positions=positions, weights=rows.weights[times] * is_own), is_own


def announced_factors(errors: Array) -> int:
    """The number of components that stand apart in nearly white ``errors`` (n, p) of even size.

    Many series that are weakly related, as in the paper's model, have large eigenvalues too. So a
    factor must leave a gap that is wide beside the spacing of the next eigenvalues. The law of that
    ratio hardly depends on the rest of the spectrum (Onatski, Econometrica 77, 2009).
    """
    n, p = errors.shape
    most = min(most_components(n, p), min(n - 1, p) - 2)
    if most < 1:
        return 0
    standard = errors / (errors.std(axis=0) + 1e-300)
    ratios = _gap_ratios(np.linalg.eigvalsh(standard.T @ standard)[max(p - n + 1, 0) :], most)
    size = min(n - 1, p, _NULL_SERIES)
    bound = _critical_ratio(size, min(max(n, p), 4 * size), most)
    return 1 + int(np.flatnonzero(ratios > bound).max(initial=-1))


def _gap_ratios(ascending: Array, count: int) -> Array:
    """For each of the largest eigenvalues, its gap to the next over the range of the following."""
    sizes, k = ascending[..., ::-1], np.arange(count)
    last = np.minimum(k + _FOLLOWING, sizes.shape[-1] - 1)
    # The last eigenvalues of collinear series differ only by rounding. The small added term keeps
    # the ratio from dividing by such a difference.
    spacing = sizes[..., k + 1] - sizes[..., last] + 1e-9 * sizes[..., :1]
    return (sizes[..., k] - sizes[..., k + 1]) / spacing


@cache
def _critical_ratio(p: int, n: int, count: int) -> float:
    """The bound that the largest of ``count`` ratios passes by chance, among independent series."""
    noise = np.random.default_rng(0).standard_normal((_NULL_SAMPLES, n, p), np.float32)
    noise /= noise.std(axis=1, keepdims=True)
    ratios = _gap_ratios(np.linalg.eigvalsh(noise.mT @ noise), count)
    return float(np.quantile(ratios.max(axis=1), 1 - FACTOR_ERROR_RATE))
