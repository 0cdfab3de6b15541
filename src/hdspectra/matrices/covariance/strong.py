"""Give a shrunk correlation matrix C the sample's values wherever those are well determined.

A score that averages over p directions hardly sees one series, one pair or one portfolio. So the
variances, the leading components and the pairs that C misses beyond chance are matched by iterative
proportional scaling (Speed and Kiiveri, Annals of Statistics 14, 1986). Each step sets the
covariance of a few combinations Wᵀx, keeps the law of x given them, and so keeps C definite.
"""

import numpy as np

from hdspectra.base.arrays import Array

# The steps disturb one another only slightly, and three sweeps leave about a percent.
_SWEEPS = 3
# Added to 2 log(pairs) in the bound on a squared z-score: one panel in 100 has a false pair.
_SAFETY = 6
# It is added to the variances that are matched, so that duplicate series leave C invertible.
_FLOOR = 1e-7


def with_strong_structure(matrix: Array, standard: Array, axes: Array) -> Array:
    """``standard`` (n, p) has variances 1, and ``axes`` (p, k) are its strong components."""
    n, p = standard.shape
    sample, pairs = standard.T @ standard / n + _FLOOR * np.eye(p), None
    for _ in range(_SWEEPS):
        matrix = _matched(matrix, matrix @ axes, axes.T @ matrix @ axes, axes.T @ sample @ axes)
        matrix = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        pairs = _missed_pairs(matrix, sample, standard) if pairs is None else pairs
        for pair in pairs:
            block = np.ix_(pair, pair)
            matrix = _matched(matrix, matrix[:, pair], matrix[block], sample[block])
    return (matrix + matrix.T) / 2 / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def _matched(matrix: Array, cross: Array, block: Array, target: Array) -> Array:
    """``cross`` is CW, and ``block`` is WᵀCW, which becomes ``target``."""
    slopes = np.linalg.solve(block, cross.T).T
    return matrix + slopes @ (target - block) @ slopes.T


def _missed_pairs(matrix: Array, sample: Array, standard: Array) -> Array:
    """At most p/2 pairs, by Fisher's z with allowance for heavy tails and for autocorrelation."""
    n, p = standard.shape
    roots, squares = np.einsum("tj,tj->j", standard[1:], standard[:-1]) / n, standard**2
    shared = np.outer(roots, roots).clip(0, 1 - 1 / n)
    tails = np.maximum(squares.T @ squares / n / (1 + 2 * sample**2), 1)
    ours, theirs = (np.arctanh(each.clip(_FLOOR - 1, 1 - _FLOOR)) for each in (matrix, sample))
    scores = np.triu((ours - theirs) ** 2 * (n - 3) * (1 - shared) / (1 + shared) / tails, 1)
    pairs = np.argwhere(scores > 4 * np.log(p) + _SAFETY)
    return pairs[np.argsort(scores[tuple(pairs.T)])][-(p // 2) :]
