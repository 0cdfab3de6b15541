"""Least squares over probability weights: minimise ‖A w − b‖ with w ≥ 0 and Σ w = 1.

``design`` is A, shape (M, J), and ``target`` is b, shape (M,). The sums become extra rows of a
non-negative least-squares problem (Lawson and Hanson, *Solving Least Squares Problems*, 1974).
"""

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, squared_column_lengths

# When each block of w must sum to 1, each such constraint becomes an extra row of the least-squares
# problem. That row is multiplied by this number times ‖b‖.
_SUM_PENALTY = 1e3
# simplex_least_squares_from solves the problem on a subset of the columns of A, its working set. In
# each round it adds up to this many columns to that set.
_NEW_COLUMNS = 30
# simplex_least_squares_from stops when moving weight to any column no longer lowers the loss: the
# slope towards each column, divided by ‖column − b‖ and by ‖A w − b‖, must be at least minus this.
_SLOPE_TOLERANCE = 1e-9
# After this many rounds simplex_least_squares_from gives up its working set, and solves the problem
# on all columns.
_MAX_ROUNDS = 100


def nonnegative_least_squares(design: Array, target: Array) -> Array:
    """The best w ≥ 0. Nearly collinear columns need more steps than SciPy allows by default."""
    return scipy.optimize.nnls(design, target, maxiter=30 * max(design.shape))[0]


def simplex_least_squares(design: Array, target: Array, block: Array | None = None) -> Array:
    """The best w ≥ 0 that sums to 1, or does so within each ``block`` (J,) of ascending labels.

    On one simplex the residual is ``(design − target 1ᵀ) w``, which is homogeneous in w. So one
    extra row that asks for sum 1 gives the exact direction, whatever that row's weight. Blocks
    cannot be rescaled one by one without changing the residual, so their rows get a large weight.
    """
    if block is not None:
        penalty = _SUM_PENALTY * (np.linalg.norm(target) or 1.0)
        sums = penalty * (block == np.arange(block[-1] + 1)[:, None])
        wanted = np.append(np.full(len(sums), penalty), target)
        weights = nonnegative_least_squares(np.vstack([sums, design]), wanted)
        return weights / np.bincount(block, weights)[block]
    shifted = design - target[:, None]
    lengths = np.maximum(np.sqrt(squared_column_lengths(shifted)), np.finfo(float).tiny ** 0.25)
    system = np.vstack([shifted / lengths, lengths.min() / lengths])
    weights = nonnegative_least_squares(system, np.append(np.zeros(len(design)), 1)) / lengths
    return weights / weights.sum()


def simplex_least_squares_from(design: Array, target: Array, start: Array) -> Array:
    """The same minimum on one simplex, found faster from weights ``start`` (J,) that are near it.

    Each round solves on the columns in use and on those towards which the loss falls fastest.
    """
    columns = np.flatnonzero(start)
    shifted = design - target[:, None] if target.any() else design
    lengths = np.sqrt(squared_column_lengths(shifted))
    for _ in range(_MAX_ROUNDS):
        weights = np.zeros(len(start))
        weights[columns] = simplex_least_squares(design[:, columns], target)
        residual = shifted[:, columns] @ weights[columns]
        slopes = (residual @ shifted - residual @ residual) / (lengths + np.finfo(float).tiny)
        if slopes.min() >= -_SLOPE_TOLERANCE * np.linalg.norm(residual):
            return weights
        steepest = np.argpartition(slopes, min(_NEW_COLUMNS, len(slopes) - 1))[:_NEW_COLUMNS]
        columns = np.union1d(np.flatnonzero(weights), steepest)
    return simplex_least_squares(design, target)
