"""Least squares over the probability simplex."""

import numpy as np
import scipy.optimize

from hdspectra.arrays import Array


def simplex_least_squares(design: Array, target: Array) -> Array:
    """The w ≥ 0 with sum 1 that minimises ‖design @ w − target‖.

    On the simplex the residual is ``(design − target 1ᵀ) w``, which is homogeneous in w. So one
    extra row that asks for sum 1 gives the exact direction, whatever that row's weight.
    """
    shifted = design - target[:, None]
    lengths = np.maximum(np.linalg.norm(shifted, axis=0), np.finfo(float).tiny ** 0.25)
    sum_row = lengths.min() / lengths
    system = np.vstack([shifted / lengths, sum_row])
    unit = np.zeros(len(system))
    unit[-1] = 1
    weights = scipy.optimize.nnls(system, unit, maxiter=30 * max(system.shape))[0] / lengths
    return weights / weights.sum()
