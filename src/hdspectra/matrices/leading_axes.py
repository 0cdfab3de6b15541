"""The leading principal axes of a panel, as many as stand above its own noise.

Persistent series seem to share factors even if they are independent. So each eigenvalue is set
against the largest one of a surrogate, in which what is left of the series keeps its periodograms
and gets random phases. This is deflated parallel analysis (Dobriban and Owen, Journal of the Royal
Statistical Society B 81, 2019), with the surrogates of Theiler and others (Physica D 58, 1992).
"""

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.base.arrays import Array

# At this ratio to the noise, the sample's variance along a component has little bias.
STRONG = 2.0
# More components gained nothing on real panels, and each needs so many rows and series.
_MOST, _ROWS_EACH, _SERIES_EACH = 8, 10, 4
# So many power iterations of so many vectors find an eigenvalue to a few percent.
_ITERATIONS, _VECTORS = 8, 6


def leading_axes(standard: Array, margin: float, fewest: int = 0) -> Array:
    """The axes (p, k) whose eigenvalues are ``margin`` times the noise's, the largest first.

    If there is any, there are at least the ``fewest``.
    """
    n, p = standard.shape
    if not (most := min(_MOST, max(p // _SERIES_EACH, int(p > 1)), n // _ROWS_EACH)):
        return np.zeros((p, 0))
    sizes, axes = scipy.linalg.eigh(standard.T @ standard, subset_by_index=(p - most, p - 1))
    # The data order the series, so that the order they came in does not matter.
    order, rng = np.argsort(np.abs(axes[:, -1])), np.random.default_rng(0)
    left = scipy.fft.rfft(standard[:, order].astype(np.float32), axis=0, norm="ortho")
    phases = 2 * np.pi * rng.random(left.shape, np.float32)
    turns, count = np.stack([np.cos(phases), np.sin(phases)]), 0
    for size, axis in zip(sizes[::-1], axes[order].T[::-1].astype(np.float32), strict=True):
        surrogate = (np.abs(left) * turns).reshape(-1, p)
        vectors = rng.standard_normal((p, min(_VECTORS, p)), np.float32)
        for _ in range(_ITERATIONS):
            vectors = np.linalg.qr(surrogate.T @ (surrogate @ vectors))[0]
        # The surrogate spreads over all p directions what the series hold in p − count.
        if size * (1 - count / p) <= margin * 2 * np.linalg.norm(surrogate @ vectors, 2) ** 2:
            break
        left, count = left - np.outer(left @ axis, axis), count + 1
    return axes[:, ::-1][:, : count and max(count, fewest)]
