"""Regressions of every series on the past of all series, so that one can lead another.

A design has one row per time, and one column for each series at each lag. Coefficients have the
shape (lags · p, p), and the prediction is ``design @ coefficients``.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array

_MOST_PREDICTORS = 8
"""The most predictors that one series gets in a sparse regression."""
_COLLINEAR = 1e-4
"""A predictor is passed over once those chosen before leave less than this share of it."""


def ridge(design: Array, targets: Array, penalties: Sequence[float]) -> list[Array]:
    """One fit for each penalty, under a prior whose variance falls with the square of the lag.

    That is the Minnesota prior (Litterman, Journal of Business and Economic Statistics 4, 1986).
    A penalty of 1 expects the first lag of all series together to explain as much as the noise.
    """
    (n, size), p = design.shape, targets.shape[1]
    spread = 1 / (1 + np.arange(size) // p)
    unit = p * np.mean(design**2)
    design, wide = design * spread, size > n
    gram, right = (design @ design.T, targets) if wide else (design.T @ design, design.T @ targets)
    fits = []
    for penalty in penalties:
        system = gram.copy(order="F")
        system[np.diag_indices(len(gram))] += penalty * unit
        factor = scipy.linalg.cho_factor(system, lower=True, overwrite_a=True, check_finite=False)
        solution = scipy.linalg.cho_solve(factor, right, check_finite=False)
        fits.append(spread[:, None] * (design.T @ solution if wide else solution))
    return fits


def forward_selection(design: Array, targets: Array, rows: float) -> Array:
    """Least squares for each target on the few predictors that explain more than chance would.

    ``rows`` is the effective number of times. A predictor enters while its squared t statistic
    is above 2 log(predictors), the risk inflation criterion (Foster and George, Annals of
    Statistics 22, 1994).
    """
    gram, products = design.T @ design, targets.T @ design
    floor = _COLLINEAR * gram.diagonal() + np.finfo(float).tiny
    coefficients = np.zeros(products.shape)
    # Each growing target keeps its own Cholesky factor of the Gram matrix, one row at a step.
    growing, errors = np.arange(len(products)), np.einsum("tj,tj->j", targets, targets)
    left, lengths = products.copy(), np.tile(gram.diagonal(), (len(products), 1))
    factors: list[Array] = []
    chosen = np.zeros((len(products), 0), dtype=int)
    for _ in range(_MOST_PREDICTORS):
        gains = np.where(lengths > floor, left**2 / np.maximum(lengths, floor), 0)
        enters = rows * gains.max(axis=1) > 2 * np.log(1 + len(gram)) * np.abs(errors)
        if not enters.any():
            break
        best, each = gains[enters].argmax(axis=1), np.arange(enters.sum())
        growing, left, lengths = growing[enters], left[enters], lengths[enters]
        factors, chosen = [f[enters] for f in factors], np.column_stack([chosen[enters], best])
        pivot = np.sqrt(lengths[each, best])[:, None]
        factors.append((gram[best] - sum(f * f[each, best, None] for f in factors)) / pivot)
        explained = left[each, best, None] / pivot
        left, lengths = left - explained * factors[-1], lengths - factors[-1] ** 2
        errors = errors[enters] - explained[:, 0] ** 2
        coefficients[growing[:, None], chosen] = np.linalg.solve(
            gram[chosen[:, :, None], chosen[:, None]], products[growing[:, None], chosen, None]
        )[..., 0]
    return coefficients.T
