"""Find the factors: the few principal components that stand far above the bulk.

With eigenvalues λ₁ ≥ λ₂ ≥ .. and N = min(n, p), the count is the last k near the top at which
λ_k / λ_(k+1) > 1.5 + 4 N^(−2/3). The second term allows for chance spacings at the edge of a bulk,
which shrink at that rate (Johnstone, Annals of Statistics 29, 2001). Panels have shape (n, p).
"""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.statistics.pilot import Pilot
from hdspectra.panel.prepared import Sample, gram
from hdspectra.panel.segments import Lengths

_MOST_FACTORS, _DIMENSIONS_PER_FACTOR = 20, 20
"""At most so many factors, and one for so many dimensions. A larger group is an atom of the law."""
_GAP, _EDGE_SPACINGS = 1.5, 4
"""The ratio of neighbouring eigenvalues that marks a factor, and its margin in units of N^(−2/3).
Set by trial; a weaker factor does no harm as a light atom."""


def eigenvalues(rows: Array) -> Array:
    """The min(shape) eigenvalues of the sample covariance, largest first."""
    values = scipy.linalg.eigvalsh(gram(rows).T, overwrite_a=True, check_finite=False)
    return values[::-1] / len(rows)


def count_factors(rows: Array, lengths: Lengths = ()) -> int:
    """How many eigenvalues lie above the last wide gap near the top of the spectrum."""
    # Most panels have no gap, and single precision shows that in half the time.
    if not _count_above_gap(eigenvalues(rows.astype("F" if np.iscomplexobj(rows) else "f"))):
        return 0
    count = _count_above_gap(eigenvalues(rows))
    # Persistent series open such gaps with no factor at all; whitening closes those.
    lengths = lengths or (len(rows),)
    whitened = Pilot.fit(rows, lengths).whiten(rows, lengths)[0]
    return min(count, _count_above_gap(eigenvalues(whitened)))


def leading_directions(rows: Array, count: int) -> Array:
    """Orthonormal directions (p, count) of the largest principal components, largest first."""
    if count == 0:
        return np.zeros((rows.shape[1], 0))
    size = min(rows.shape)
    vectors = scipy.linalg.eigh(gram(rows), subset_by_index=(size - count, size - 1))[1][:, ::-1]
    if rows.shape[0] < rows.shape[1]:
        vectors = (vectors.T @ rows).conj().T
    return vectors / np.linalg.norm(vectors, axis=0)


def empty_time_series(sample: Sample, count: int) -> Array:
    """Time series (n, count) that are orthogonal to a wide sample and to its segments' means."""
    if count == 0:
        return np.zeros((sample.n, 0))
    # Centring has emptied each segment's constant too, so those eigenvalues are raised first.
    segment = np.repeat(np.arange(len(sample.lengths)), sample.lengths)
    inner = sample.values @ sample.values.conj().T
    inner[np.equal.outer(segment, segment)] += inner.diagonal().real.mean()
    return scipy.linalg.eigh(inner, subset_by_index=(0, count - 1))[1]


def _count_above_gap(descending: Array) -> int:
    size = len(descending)
    top = descending[: min(_MOST_FACTORS, size // _DIMENSIONS_PER_FACTOR) + 1]
    wide = np.flatnonzero(top[:-1] > (_GAP + _EDGE_SPACINGS * size ** (-2 / 3)) * top[1:])
    return int(wide[-1]) + 1 if wide.size else 0
