"""The sum C = Σ_k w_k C_k of candidate matrices that gives held-out rows the most likelihood.

The weights w ≥ 0 minimise Σ_t (y_tᵀ C⁻¹ y_t + log det C), where C is fitted without the block of
row t. They are variance components, and are found by Newton's method with the average information
matrix (Gilmour, Thompson and Cullis, Biometrics 51, 1995).
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.matrices.held_out.covariance import candidates
from hdspectra.matrices.held_out.covariance.candidates import SampleCovariance
from hdspectra.matrices.held_out.folds import block_folds
from hdspectra.matrices.held_out.row_scales import row_scales

_ROBUSTNESS = 0.75
"""The power of its scale that a row is divided by. 1 would ignore a row's size altogether."""
_MAX_STEPS = 12
_STEP_LENGTHS = (0.99, 0.5, 0.1)
"""A step stops short of 1, so that the first candidate, which is invertible, keeps some weight."""
_TOLERANCE = 2e-4
"""The gain in score per series below which the search stops: far less than its sampling error."""
_OUTLYING = 3.0
"""A value is an outlier at this many times its series' 90% quantile in size: 5 sd if Gaussian."""


@dataclass(frozen=True)
class BlendedCovariance:
    """``shares`` are the candidates' shares of the trace of ``matrix``, by name.

    ``lengths`` holds yᵀ C⁻¹ y / p and ``log_volumes`` holds log det C / p for each row y, under
    the matrix C that was fitted without it.
    """

    matrix: Array
    shares: dict[str, float]
    lengths: Array
    log_volumes: Array


def blend_covariance(values: Array) -> BlendedCovariance:
    """Estimate the covariance of real rows (n, p) of mean zero.

    One candidate has equal variances in the units of ``values``, so those should be comparable.
    """
    variances = np.mean(values**2, axis=0)
    variances = np.maximum(variances, 1e-24 * variances.max())
    standard = values / np.sqrt(variances)
    weighted = standard / row_scales(standard)[:, None] ** (_ROBUSTNESS / 2)
    equal_variances = variances.mean() / variances

    folds = block_folds(weighted)
    samples = [SampleCovariance.of(standard[f.training], weighted[f.training]) for f in folds]
    powers = np.vstack(
        [s.powers(weighted[f.held_out]) for s, f in zip(samples, folds, strict=True)]
    )
    eigenvalues, wildness = candidates.held_out_eigenvalues(powers, min(s.rows for s in samples))
    whole = SampleCovariance.of(standard, weighted)
    settings = eigenvalues, whole.count_factors(), equal_variances
    matrices = [candidates.candidate_matrices(samples.pop(0), *settings) for _ in folds]

    tamed = weighted / np.sqrt(wildness)[:, None]
    weights, best = _best_weights(matrices, [tamed[fold.held_out] for fold in folds])
    del matrices
    final = candidates.candidate_matrices(whole, *settings)
    traces = weights * np.trace(final, axis1=1, axis2=2)
    matrix = _weighted_sum(weights, final) * (len(variances) / traces.sum())
    matrix += np.diag(_outlier_variance(matrix, standard, weighted, variances) / variances)
    # The lengths are those of the rows as they were given, before any weighting.
    untaming = _squared_norms(standard) / np.maximum(_squared_norms(tamed), 1e-300)
    return BlendedCovariance(
        matrix * np.sqrt(np.outer(variances, variances)),
        dict(zip(candidates.NAMES, (traces / traces.sum()).tolist(), strict=True)),
        best.lengths * untaming,
        best.log_volumes + np.log(variances).mean(),
    )


def _outlier_variance(matrix: Array, standard: Array, weighted: Array, variances: Array) -> float:
    """The variance to add to every series for outliers that strike one series at a time.

    Which series were struck is mostly chance, and the spared ones look far too quiet. Weighted
    rows hide this from the held-out likelihood. The allowance is the outliers' rate times their
    median square, times the share of series that have any: those of a few series are their own.
    """
    precision = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix), np.eye(len(matrix)))
    # Each series less its regression on the others, in which a shock to many series cancels.
    unexplained = precision / precision.diagonal()
    sizes = np.abs(weighted @ unexplained)
    outlying = sizes > _OUTLYING * np.quantile(sizes, 0.9, axis=0)
    if not outlying.any():
        return 0.0
    squares = ((standard @ unexplained) ** 2 * variances)[outlying]
    return float(outlying.mean() * np.median(squares) * outlying.any(axis=0).mean())


@dataclass(frozen=True)
class _Likelihood:
    """The held-out loss at some weights, row by row, and each fold's precision matrix."""

    lengths: Array
    log_volumes: Array
    precisions: list[Array]

    @classmethod
    def at(cls, weights: Array, matrices: list[Array], blocks: list[Array]) -> "_Likelihood":
        lengths, log_volumes, precisions = [], [], []
        for stack, rows in zip(matrices, blocks, strict=True):
            factor = np.linalg.cholesky(_weighted_sum(weights, stack))
            whitening = scipy.linalg.lapack.dtrtri(factor.T)[0]
            lengths.append(_squared_norms(rows @ whitening) / len(factor))
            log_volumes.append(np.full(len(rows), 2 * np.log(factor.diagonal()).mean()))
            precisions.append(whitening @ whitening.T)
        return cls(np.concatenate(lengths), np.concatenate(log_volumes), precisions)

    @property
    def loss(self) -> float:
        return float(np.mean(self.lengths + self.log_volumes))

    def derivatives(self, matrices: list[Array], blocks: list[Array]) -> tuple[Array, Array]:
        """The gradient of the total loss in the weights, and the average information."""
        count = len(matrices[0])
        gradient, information = np.zeros(count), np.zeros((count, count))
        for stack, rows, precision in zip(matrices, blocks, self.precisions, strict=True):
            solved = rows @ precision
            images = solved @ stack
            flat = images.reshape(count, -1)
            gradient += len(rows) * (stack.reshape(count, -1) @ precision.ravel())
            gradient -= flat @ solved.ravel()
            information += flat @ (images @ precision).reshape(count, -1).T
        return gradient, information


def _best_weights(matrices: list[Array], blocks: list[Array]) -> tuple[Array, _Likelihood]:
    """Descend from the first candidate alone. Every step lowers the loss, so any stop is safe."""
    weights = np.eye(len(matrices[0]))[0]
    current = _Likelihood.at(weights, matrices, blocks)
    for _ in range(_MAX_STEPS):
        goal = _newton_goal(weights, *current.derivatives(matrices, blocks))
        previous = current.loss
        for length in _STEP_LENGTHS:
            trial = weights + length * (goal - weights)
            if (likelihood := _Likelihood.at(trial, matrices, blocks)).loss < previous:
                weights, current = trial, likelihood
                break
        if previous - current.loss < _TOLERANCE:
            break
    return weights, current


def _newton_goal(weights: Array, gradient: Array, information: Array) -> Array:
    """The non-negative minimum of the loss's quadratic approximation."""
    size = np.sqrt(information.diagonal() + 1e-12 * information[0, 0])
    # Candidates can coincide, and a slight ridge then picks the nearest minimum.
    root = np.linalg.cholesky(information / np.outer(size, size) + 1e-6 * np.eye(len(size)))
    target = root.T @ (size * weights) - np.linalg.solve(root, gradient / size)
    return nonnegative_least_squares(root.T, target) / size


def _weighted_sum(weights: Array, matrices: Array) -> Array:
    total = np.tensordot(weights, matrices, axes=1)
    total[np.diag_indices(len(total))] *= 1 + candidates.SMALLEST_EIGENVALUE
    return total


def _squared_norms(rows: Array) -> Array:
    return np.einsum("tj,tj->t", rows, rows)
