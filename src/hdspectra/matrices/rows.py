"""How every fit takes a panel's rows: in held-out blocks, weighted by their scale, and as reals.

A series can be interpolated from its neighbours in time, so rows next to a held-out block would
give it away. This is hv-block cross-validation (Racine, Journal of Econometrics 99, 2000).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.base.arrays import Array

_FOLDS = 5
# The rows on each side of a held-out block are left out of training too. This gap reaches to the
# last lag at which the series' mean autocorrelation exceeds this, plus an allowance for chance.
_NEGLIGIBLE_AUTOCORRELATION = 0.05
# One gap may take at most this share of all rows, so that most are left to train on.
_LARGEST_GAP = 0.1
# ``row_scales`` measures each row's Mahalanobis length under a covariance with a ridge. For n rows
# of p series, the ridge is (this + p/n) times the mean variance of the series.
_RIDGE = 0.1
# A row's scale, the variance factor that all series share at that time, is shrunk towards 1 as if
# this many more series had shown a factor of exactly 1.
_PRIOR_SERIES = 4
# The floor on a row's estimated scale. Rows are weighted inversely to their scales, so a holiday,
# on which nothing moves, would otherwise get a huge weight.
_SMALLEST_SCALE = 0.15
# A model's autoregression is a short filter, in which a series may depend on the others, and then
# a long filter of each series' own errors. The short one has at most this many lags.
_SHORT_LAGS = 32
# The short filter may have one lag for every this many rows in a typical unbroken segment.
_ROWS_PER_SHORT_LAG = 8
# The long filter may add one more lag for every this many rows.
_ROWS_PER_LONG_LAG = 4
# To bound the time, no filter has more lags than this.
_LONGEST_LAG = 400
# To bound the memory, all coefficient matrices together have at most this many entries.
_MOST_ENTRIES = 3e7


@dataclass(frozen=True)
class Rows:
    """The rows' ``positions`` in their segments, and their ``weights``, which are 0 if held out.

    A typical row lies in a segment of ``segment`` rows, which bounds the lags of a filter.
    """

    positions: Array
    weights: Array
    segment: int
    short_lags: int
    longest_lag: int

    @classmethod
    def of(cls, positions: Array, p: int) -> "Rows":
        segment = 2 * int(np.median(positions)) + 1
        longest = most_lags(segment, p)
        return cls(
            positions, np.ones(len(positions)), segment, min(_short_lags(segment), longest), longest
        )

    def apart(self, values: Array, gap: int) -> tuple[Array, Array]:
        """The segments with ``gap`` rows of zeros between them, and the places of their rows."""
        places = np.arange(len(values)) + gap * (np.cumsum(self.positions == 0) - 1)
        spread = np.zeros((places[-1] + 1, values.shape[1]), values.dtype)
        spread[places] = values
        return spread, places


def _short_lags(n: int) -> int:
    return int(np.clip(n // _ROWS_PER_SHORT_LAG, 1, _SHORT_LAGS))


def most_lags(n: int, p: int) -> int:
    """The longest filter that segments of n times support, and that memory allows for p series."""
    longest = max(n // _ROWS_PER_LONG_LAG + _short_lags(n), 1)
    return int(min(longest, _LONGEST_LAG, max(_MOST_ENTRIES / p**2, 8)))


@dataclass(frozen=True)
class Fold:
    """``training`` (n,) marks the rows to fit on, and ``held_out`` selects the rows to score."""

    training: Array
    held_out: slice


def block_folds(values: Array) -> list[Fold]:
    """Folds in order of time for a centred panel (n, p), with gaps as long as its memory."""
    n, gap = len(values), memory(values)
    times, edges = np.arange(n), np.linspace(0, n, _FOLDS + 1).astype(int)
    return [
        Fold((times < start - gap) | (times >= stop + gap), slice(start, stop))
        for start, stop in pairwise(edges.tolist())
    ]


def memory(values: Array) -> int:
    """The last lag at which the series' mean autocorrelation is neither small nor chance."""
    n = len(values)
    power = (np.abs(scipy.fft.rfft(values, 2 * n, axis=0)) ** 2).sum(axis=1)
    autocovariance = scipy.fft.irfft(power)[: int(_LARGEST_GAP * n) + 1]
    threshold = min(_NEGLIGIBLE_AUTOCORRELATION + 2 / np.sqrt(values.size), 1)
    return int(np.flatnonzero(np.abs(autocovariance) >= threshold * autocovariance[0])[-1])


def row_scales(values: Array) -> Array:
    """The variance factor (n,) that all series share at each time, with mean 1.

    It is a row's squared Mahalanobis length, as in Tyler's estimator of scatter (Annals of
    Statistics 15, 1987), under a ridge covariance that leaves the row out. It counts only as far as
    two halves of the series agree on it, so that rare events in single series are no common scale.
    """
    (n, p), scales = values.shape, np.ones(len(values))
    if p < 2:
        return scales
    for _ in range(2):
        weighted = values / np.sqrt(scales)[:, None]
        scatter = weighted.T @ weighted / n
        scatter[np.diag_indices(p)] += (_RIDGE + p / n) * scatter.diagonal().mean() + 1e-300
        solved = scipy.linalg.solve(scatter, values.T, assume_a="pos", check_finite=False).T
        lengths = np.einsum("tj,tj->t", values, solved) + 1e-300
        # Sherman and Morrison's formula takes the row out of the scatter matrix.
        lengths /= np.maximum(1 - lengths / (n * scales), 1 / n)
        scales = (p * lengths / lengths.mean() + _PRIOR_SERIES) / (p + _PRIOR_SERIES)
        scales = np.maximum(scales, _SMALLEST_SCALE)
    # The series are ranked by their largest value, and dealt in turn into two halves. So the order
    # of the columns does not matter.
    squares = solved**2 / (np.mean(solved**2, axis=0) + 1e-300)
    squares = squares[:, np.argsort(squares.max(axis=0))]
    halves = [np.log(squares[:, k::2].sum(axis=1) + _PRIOR_SERIES / 2) for k in (0, 1)]
    moments = np.cov(halves)
    agreement = max(moments[0, 1] / (np.sqrt(moments.diagonal().prod()) + 1e-300) - 2 / n**0.5, 0)
    # Spearman and Brown's formula gives the reliability of the whole from that of a half.
    scales **= 2 * agreement / (1 + agreement)
    return scales / scales.mean()


def whitening(covariance: Array) -> Array:
    """The upper triangular W with W Wᵀ = C⁻¹, which makes real rows of covariance C white."""
    if not covariance.size:
        return covariance
    return scipy.linalg.lapack.dtrtri(np.linalg.cholesky(covariance).T)[0]


def as_real(values: Array) -> Array:
    """Real parts beside imaginary parts, scaled to keep the mean square. Real values stay."""
    return np.hstack([values.real, values.imag]) * np.sqrt(2) if np.iscomplexobj(values) else values


def as_complex(matrices: Array) -> Array:
    """The complex matrices (.., p, p) that act most like the real ones (.., 2p, 2p).

    This averages over all phases of the panel, so it keeps a covariance positive definite.
    """
    (rr, ri), (ir, ii) = (np.split(half, 2, axis=-1) for half in np.split(matrices, 2, axis=-2))
    return (rr + ii) / 2 + 1j * (ir - ri) / 2


def real_form(matrices: Array) -> Array:
    """The real matrices that act on :func:`as_real` rows as these act on the rows themselves."""
    if not np.iscomplexobj(matrices):
        return matrices
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def complex_rows(rows: Array) -> Array:
    """The inverse of :func:`as_real`."""
    real, imaginary = np.split(rows, 2, axis=-1)
    return (real + 1j * imaginary) / np.sqrt(2)
