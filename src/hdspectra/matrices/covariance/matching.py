"""Give a shrunk correlation matrix C the sample's values wherever those are well determined.

A score that averages over p directions hardly sees one series, one pair or one portfolio. So the
variances, the leading components and the pairs that C misses beyond chance are matched by iterative
proportional scaling (Speed and Kiiveri, Annals of Statistics 14, 1986). Each step sets the
covariance of a few combinations Wᵀx, keeps the law of x given them, and so keeps C definite.
"""

import numpy as np

from hdspectra.base.arrays import Array, correlations
from hdspectra.matrices.rows import whitening

# The steps disturb one another only slightly, and three sweeps leave about a percent.
_SWEEPS = 3
# Added to 2 log(pairs) in the bound on a squared z-score: one panel in 100 has a false pair.
_SAFETY = 6
# It is added to the variances that are matched, so that duplicate series leave C invertible.
_FLOOR = 1e-7
# The rise in the sample's log score per series that matching the variances may cause.
_LARGEST_COST = 0.02


def with_strong_structure(matrix: Array, standard: Array, axes: Array) -> Array:
    """``standard`` (n, p) has variances 1, and ``axes`` (p, k) are its strong components."""
    n, p = standard.shape
    sample, pairs = standard.T @ standard / n + _FLOOR * np.eye(p), None
    # Rescaling the series turns the quiet directions of nearly collinear ones, which costs dearly.
    # The blend is then close to the sample in any case.
    rescale = _score(correlations(matrix), sample) < _score(matrix, sample) + _LARGEST_COST
    for _ in range(_SWEEPS):
        matrix = _matched(matrix, matrix @ axes, axes.T @ matrix @ axes, axes.T @ sample @ axes)
        matrix = correlations(matrix) if rescale else matrix
        pairs = _missed_pairs(correlations(matrix), sample, standard) if pairs is None else pairs
        for pair in pairs:
            block = np.ix_(pair, pair)
            matrix = _matched(matrix, matrix[:, pair], matrix[block], sample[block])
    matrix = (matrix + matrix.T) / 2
    return correlations(matrix) if rescale else matrix / matrix.diagonal().mean()


def _score(matrix: Array, sample: Array) -> float:
    """The log score per series at the best common scale."""
    root = whitening(matrix)
    lengths = np.vdot(root @ root.T, sample) / len(matrix)
    return float(np.log(abs(lengths)) - 2 * np.log(root.diagonal()).mean())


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
