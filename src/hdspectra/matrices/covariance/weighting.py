"""The sum C = Σ_k w_k C_k of candidate matrices that gives held-out rows the most likelihood.

The weights w ≥ 0 minimise Σ_t (y_tᵀ C⁻¹ y_t + log det C), where C is fitted without the block of
row t. They are variance components, and are found by Newton's method with the average information
matrix (Gilmour, Thompson and Cullis, Biometrics 51, 1995).
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array, correlations, squared_lengths
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.matrices.components import STRONG, leading_axes
from hdspectra.matrices.covariance.candidates import (
    CANDIDATES,
    SMALLEST_EIGENVALUE,
    SMALLEST_VARIANCE,
    SampleCovariance,
    held_out_eigenvalues,
)
from hdspectra.matrices.rows import Fold, block_folds, row_scales, whitening

# In the sample covariance, a row's weight is v to the power of minus this, where v is the variance
# factor that all series share at that time. With 0 all rows would have equal weights, and with 1
# every row would be rescaled to the same variance.
_ROBUSTNESS = 0.5
# The covariance counts as generic, with no sparse or factor structure to find, if the blend's
# held-out loss per series is at most this much below that of the better of two simple estimates:
# the sample covariance with shrunk eigenvalues, and a diagonal matrix.
_GENERIC_GAIN = 0.02
_MAX_STEPS = 12
# The shares of Newton's step that are tried in turn. None is a whole step, so the first
# candidate matrix, which is positive definite, always keeps some weight and the sum is invertible.
_STEP_LENGTHS = (0.99, 0.5, 0.1)
# The gain in score per series below which the search stops: far less than its sampling error.
_TOLERANCE = 5e-4
# The information matrix only sets the direction of a step, so it is computed from a subset of each
# held-out block's rows, with at most about this many values in all.
_INFORMATIVE_ENTRIES = 10_000
# The least shrinkage of a very short panel's correlations. They may all be ±1, which is singular.
_LEAST_INTENSITY = 0.01
# ``with_strong_structure`` sets the leading components, the variances and the strong pairs to their
# sample values in turn. Each step disturbs the others, so all are repeated this many times. That
# leaves errors of about 1%.
_SWEEPS = 3
# A pair of series gets its sample correlation if the squared z-score of the estimate's difference
# from it is above 2 log(p²) plus this margin, for p series. Chance then picks a pair in about one
# panel in 100.
_PAIR_MARGIN = 6
# This is added to the diagonal of the sample correlation matrix before its values are copied into
# C, so that duplicate series leave C invertible.
_FLOOR = 1e-7
# C is rescaled to the sample's variances only if that raises its in-sample loss per series (twice
# the Gaussian negative log likelihood) by less than this.
_LARGEST_COST = 0.02


@dataclass(frozen=True)
class BlendedCovariance:
    """The candidates' ``weights`` by name, and the held-out ``eigenvalues`` that one of them uses.

    The covariance ``is_generic`` if the blend hardly beats shrunk eigenvalues alone, or the
    variances alone, as under the paper's model.
    """

    weights: dict[str, float]
    eigenvalues: Array
    is_generic: bool

    @classmethod
    def choose(cls, values: Array) -> "BlendedCovariance":
        """Weight the candidates for real rows (n, p) of mean zero."""
        standard, _, roots = _standardised(values)
        samples, blocks, folds = [], [], block_folds(standard * roots)
        standard = _without_unseen_series(standard, folds)
        for fold in folds:
            # The held-out rows are centred on the training rows' mean. A persistent panel drifts
            # away from that mean, and the drift must count as part of the held-out variance.
            centred = _centred(standard, roots * fold.training[:, None])
            samples.append(SampleCovariance.of(centred[fold.training], roots[fold.training]))
            blocks.append((centred * roots)[fold.held_out])
        powers = np.vstack([s.powers(rows) for s, rows in zip(samples, blocks, strict=True)])
        eigenvalues, divisors = held_out_eigenvalues(powers, min(s.rows for s in samples) - 1)
        names = list(CANDIDATES)
        matrices = [_candidates(samples.pop(0), eigenvalues, names) for _ in folds]
        tamed = [
            rows / np.sqrt(divisors[fold.held_out, None])
            for rows, fold in zip(blocks, folds, strict=True)
        ]
        weights, best, plain = _best_weights(matrices, tamed)
        diagonal = np.log(np.mean(np.vstack(tamed) ** 2, axis=0) + 1e-300).mean() + 1
        return cls(
            dict(zip(names, weights.tolist(), strict=True)),
            eigenvalues,
            bool(min(plain, diagonal) - best.loss <= _GENERIC_GAIN),
        )

    def fit(self, values: Array, axes: Array | None = None) -> Array:
        """The matrix for these rows. It has their covariance along ``axes``, or the strong ones."""
        standard, variances, roots = _standardised(values)
        sample = SampleCovariance.of(_centred(standard, roots), roots)
        weights = {name: weight for name, weight in self.weights.items() if weight > 0}
        matrices = _candidates(sample, self.eigenvalues, list(weights))
        matrix = _weighted_sum(np.array(list(weights.values())), matrices)
        scale = np.sqrt(variances)[:, None]
        axes = leading_axes(standard, STRONG) if axes is None else np.linalg.qr(axes * scale)[0]
        matrix /= matrix.diagonal().mean()
        # If series are exactly collinear, rounding can leave the result of
        # ``with_strong_structure`` not positive definite. The plain blend is then kept.
        with np.errstate(invalid="ignore"), suppress(np.linalg.LinAlgError):
            matched = with_strong_structure(matrix, standard, axes)
            root = np.linalg.cholesky(matched + SMALLEST_EIGENVALUE / 2 * np.eye(len(matrix)))
            matrix = matched if np.isfinite(root).all() else matrix
        return (matrix + SMALLEST_EIGENVALUE * np.eye(len(matrix))) * (scale * scale.T)


def shrunk_correlations(standard: Array) -> Array:
    """For too few rows to hold any out: the correlations, shrunk linearly towards zero.

    The intensity is that of Ledoit and Wolf (Journal of Multivariate Analysis 88, 2004) for
    Gaussian rows: the sampling variance of the correlations, over their squared size. A
    correlation rests on the rows in which neither series has a gap.
    """
    p, observed = standard.shape[1], 1.0 - np.isnan(standard)
    counts, values = observed.T @ observed, np.nan_to_num(standard)
    correlations = values.T @ values.conj() / np.sqrt(np.outer(*[counts.diagonal()] * 2))
    squares, n = np.abs(correlations[~np.eye(p, dtype=bool)]) ** 2, max(counts.mean(), 2)
    # The variance of a correlation is (1 − ρ²)² / n, and the sample overstates ρ² by 1/(n − 1).
    noise = np.sum((1 - np.maximum(squares - 1 / (n - 1), 0)) ** 2) / (n - 1)
    intensity = 1.0 if noise >= squares.sum() else max(noise / squares.sum(), _LEAST_INTENSITY)
    return (1 - intensity) * correlations + intensity * np.eye(p)


def _standardised(values: Array) -> tuple[Array, Array, Array]:
    """The series with mean square 1, their mean squares, and the roots (n, 1) of row weights."""
    variances = np.mean(values**2, axis=0)
    variances = np.maximum(variances, 1e-24 * variances.max() + 1e-200)
    standard = values / np.sqrt(variances)
    return standard, variances, row_scales(standard)[:, None] ** (-_ROBUSTNESS / 2)


def _without_unseen_series(standard: Array, folds: list[Fold]) -> Array:
    """With noise in place of a series that, unlike most, moves in only one held-out block.

    The other rows would show it as a quiet direction, and its power in that block would then raise
    all small eigenvalues. Bank reserves in 2008 are such a series.
    """
    unseen = np.any([standard[f.training].var(axis=0) < SMALLEST_VARIANCE for f in folds], axis=0)
    if not 0 < unseen.mean() < 0.5:
        return standard
    return np.where(unseen, np.random.default_rng(0).standard_normal(standard.shape), standard)


def _centred(values: Array, roots: Array) -> Array:
    """Less the weighted mean. Else rows of zeros, weighted up, would correlate sparse series."""
    return values - np.average(values, axis=0, weights=roots[:, 0] ** 2)


def _candidates(sample: SampleCovariance, eigenvalues: Array, names: list[str]) -> Array:
    matrices = np.stack([CANDIDATES[name](sample, eigenvalues) for name in names])
    matrices *= np.outer(sample.scale, sample.scale)
    return matrices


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
            root = whitening(_weighted_sum(weights, stack))
            lengths.append(squared_lengths(rows @ root) / len(root))
            log_volumes.append(np.full(len(rows), -2 * np.log(root.diagonal()).mean()))
            precisions.append(root @ root.T)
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
            gradient += (
                stack.reshape(count, -1) @ (len(rows) * precision - solved.T @ solved).ravel()
            )
            some = solved[:: 1 + solved.size // _INFORMATIVE_ENTRIES]
            images = some @ stack
            products = images.reshape(count, -1) @ (images @ precision).reshape(count, -1).T
            information += products * len(rows) / len(some)
        return gradient, information


def _best_weights(matrices: list[Array], blocks: list[Array]) -> tuple[Array, _Likelihood, float]:
    """The weights, their likelihood, and the loss of the first candidate alone.

    The descent starts from that one. Every step lowers the loss, so any stop is safe.
    """
    weights = np.eye(len(matrices[0]))[0]
    current = _Likelihood.at(weights, matrices, blocks)
    plain = np.log(current.lengths.mean() + 1e-300) + current.log_volumes.mean() + 1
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
    return weights, current, plain


def _newton_goal(weights: Array, gradient: Array, information: Array) -> Array:
    """The non-negative minimum of the loss's quadratic approximation."""
    size = np.sqrt(information.diagonal() + 1e-12 * information[0, 0])
    # Candidates can coincide, and a slight ridge then picks the nearest minimum.
    root = np.linalg.cholesky(information / np.outer(size, size) + 1e-6 * np.eye(len(size)))
    target = root.T @ (size * weights) - np.linalg.solve(root, gradient / size)
    return nonnegative_least_squares(root.T, target) / size


def _weighted_sum(weights: Array, matrices: Array) -> Array:
    total = np.tensordot(weights, matrices, axes=1)
    total[np.diag_indices(len(total))] *= 1 + SMALLEST_EIGENVALUE
    return total


def with_strong_structure(matrix: Array, standard: Array, axes: Array) -> Array:
    """Give a shrunk correlation matrix C the sample's values wherever those are well determined.

    A score that averages over p directions hardly sees one series, one pair or one portfolio. So
    the variances, the leading components and the pairs that C misses beyond chance are matched by
    iterative proportional scaling (Speed and Kiiveri, Annals of Statistics 14, 1986). Each step
    sets the covariance of a few combinations Wᵀx, keeps the law of x given them, and so keeps C
    definite.

    ``standard`` (n, p) has variances 1, and ``axes`` (p, k) are its strong components.
    """
    n, p = standard.shape
    matrix = (matrix + matrix.T) / 2
    sample, pairs = standard.T @ standard / n + _FLOOR * np.eye(p), None
    # Rescaling nearly collinear series rotates their directions of least variance, which can make
    # the likelihood much worse. It is then skipped, and the blend is close to the sample covariance
    # in any case.
    rescale = _score(correlations(matrix), sample) < _score(matrix, sample) + _LARGEST_COST
    for _ in range(_SWEEPS):
        matrix = _matched(matrix, matrix @ axes, axes.T @ matrix @ axes, axes.T @ sample @ axes)
        matrix = correlations(matrix) if rescale else matrix
        pairs = _missed_pairs(correlations(matrix), sample, standard) if pairs is None else pairs
        for pair in pairs:
            block = np.ix_(pair, pair)
            matrix = _matched(matrix, matrix[:, pair], matrix[block], sample[block])
    return correlations(matrix) if rescale else matrix / matrix.diagonal().mean()


def with_strong_pairs(matrix: Array, values: Array) -> Array:
    """The covariance of centred ``values`` (n, p), with the pairs that it misses beyond chance.

    It is the ``matrix`` itself if there are none.
    """
    scale = np.sqrt(np.mean(values**2, axis=0)) + 1e-150
    standard, sizes = values / scale, np.sqrt(matrix.diagonal())
    sample = standard.T @ standard / len(values) + _FLOOR * np.eye(len(matrix))
    for pair in _missed_pairs(correlations(matrix), sample, standard):
        block = np.ix_(pair, pair)
        target = sample[block] * np.outer(sizes[pair], sizes[pair])
        matrix = _matched(matrix, matrix[:, pair], matrix[block], target)
    return matrix


def _score(matrix: Array, sample: Array) -> float:
    """The log score per series at the best common scale."""
    root = whitening(matrix)
    lengths = np.vdot(root @ root.T, sample) / len(matrix)
    return float(np.log(abs(lengths)) - 2 * np.log(root.diagonal()).mean())


def _matched(matrix: Array, cross: Array, block: Array, target: Array) -> Array:
    """``cross`` is CW, and ``block`` is WᵀCW, which becomes ``target``."""
    slopes = np.linalg.solve(block, cross.T).T
    # Among nearly collinear series, each step would multiply the asymmetry that rounding leaves.
    change = slopes @ (target - block) @ slopes.T
    return matrix + (change + change.T) / 2


def _missed_pairs(matrix: Array, sample: Array, standard: Array) -> Array:
    """At most p/2 pairs, by Fisher's z with allowance for heavy tails and for autocorrelation."""
    n, p = standard.shape
    roots, squares = np.einsum("tj,tj->j", standard[1:], standard[:-1]) / n, standard**2
    shared = np.outer(roots, roots).clip(0, 1 - 1 / n)
    tails = np.maximum(squares.T @ squares / n / (1 + 2 * sample**2), 1)
    fitted, observed = (np.arctanh(each.clip(_FLOOR - 1, 1 - _FLOOR)) for each in (matrix, sample))
    scores = np.triu((fitted - observed) ** 2 * (n - 3) * (1 - shared) / (1 + shared) / tails, 1)
    pairs = np.argwhere(scores > 4 * np.log(p) + _PAIR_MARGIN)
    return pairs[np.argsort(scores[tuple(pairs.T)])][-(p // 2) :]
