"""The matrices that a covariance estimate is blended from. Each is positive semidefinite.

With S the covariance of the training rows, they are:

- S with cross-validated eigenvalues, made monotone (Bartz, arXiv:1611.00798);
- the series' variances alone;
- the leading principal components of S, and the rest of S with each entry times its squared
  correlation, after POET (Fan, Liao and Mincheva, Journal of the Royal Statistical Society B 75);
- a matrix with a sparse inverse, in which each series depends on its nearest neighbours
  (Vecchia, Journal of the Royal Statistical Society B 50, 1988).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import whitening

# The floor on the eigenvalues of a standardised panel's estimated covariance. It keeps the estimate
# invertible when one series duplicates another.
SMALLEST_EIGENVALUE = 1e-9
# A series that hardly moves in the training rows is given this share of its variance in all rows.
SMALLEST_VARIANCE = 1e-2
# Each held-out row's squared Mahalanobis length is divided by its squared Euclidean length. A row
# whose ratio is above this multiple of the ratios' upper quartile breaks the usual correlations,
# and is given less weight.
_ORDINARY_LENGTH = 4
# In the sparse inverse, each series is regressed on this many others.
_NEIGHBOURS = 14
# Those regressions have a normal prior on their slopes. Their ridge penalty is this many times the
# one that gives the posterior mean, which is the noise variance over the prior variance.
_RIDGE = 1.5


@dataclass(frozen=True)
class SampleCovariance:
    """The covariance of weighted rows in units of ``scale`` (p,), with ascending eigenvalues."""

    rows: int
    scale: Array
    matrix: Array
    eigenvalues: Array
    vectors: Array

    @classmethod
    def of(cls, values: Array, roots: Array) -> "SampleCovariance":
        """The centred ``values`` have the weights ``roots``² (n, 1)."""
        scale = np.sqrt(np.maximum(np.mean(values**2, axis=0), SMALLEST_VARIANCE))
        weighted = values * roots / scale
        matrix = weighted.T @ weighted / len(values)
        return cls(len(values), scale, matrix, *np.linalg.eigh(matrix))

    @cached_property
    def leading(self) -> Array:
        """The part whose eigenvalues are above those of noise (Marchenko and Pastur's edge)."""
        p = len(self.scale)
        edge = (1 + np.sqrt(p / self.rows)) ** 2 * self.eigenvalues.mean()
        count = max(min(int((self.eigenvalues > edge).sum()), p // 4), 1)
        return _from_eigenpairs(self.eigenvalues[-count:], self.vectors[:, -count:])

    def powers(self, rows: Array) -> Array:
        """The squared coordinates of other rows along the eigenvectors."""
        return (rows / self.scale @ self.vectors) ** 2


def held_out_eigenvalues(powers: Array, rank: int) -> tuple[Array, Array]:
    """Ascending eigenvalues from held-out ``powers`` (n, p), and a divisor for each row, (n,).

    One row that leaves the usual relations between the series would raise every small eigenvalue.
    So such rows are weighted as in Huber's estimator of scatter. A row that is merely large, such
    as a rare count, is not. Eigenvectors beyond ``rank`` are arbitrary, and share one eigenvalue.
    """
    (n, p), sizes = powers.shape, powers.sum(axis=1) + 1e-300
    divisors = np.ones(n)
    for _ in range(3):
        means = (1 / divisors) @ powers / n
        if rank < p:
            means[: p - rank] = means[: p - rank].mean()
        eigenvalues = np.maximum(scipy.optimize.isotonic_regression(means).x, SMALLEST_EIGENVALUE)
        lengths = powers @ (1 / eigenvalues) / (sizes + 0.1 * sizes.mean())
        usual = max(np.quantile(lengths, 0.75), 1 / eigenvalues.mean())
        divisors = np.maximum(lengths / (_ORDINARY_LENGTH * usual), 1)
    return eigenvalues, divisors


def _from_eigenpairs(values: Array, vectors: Array) -> Array:
    roots = vectors * np.sqrt(np.maximum(values, 0))
    return roots @ roots.T


def _faded(matrix: Array) -> Array:
    variances = np.maximum(matrix.diagonal(), SMALLEST_EIGENVALUE)
    return matrix * matrix * matrix / np.outer(variances, variances)


def _with_sparse_inverse(sample: SampleCovariance) -> Array:
    """Regress each series on the most correlated ones before it, and average over three orders."""
    p, each = len(sample.scale), np.arange(len(sample.scale))[:, None]
    if not (count := min(_NEIGHBOURS, p - 1)):
        return sample.matrix
    size = np.sqrt(np.maximum(sample.matrix.diagonal(), SMALLEST_EIGENVALUE))
    correlations, factors = sample.matrix / np.outer(size, size), np.zeros((3, p, p))
    np.fill_diagonal(correlations, 1)
    # The data set the orders, so that the order in which the series came does not matter.
    centrality, nearness = np.sum(correlations**2, axis=1), np.abs(correlations)
    for factor, key in zip(factors, (centrality, -centrality, 100 * centrality % 1), strict=True):
        rank = np.argsort(np.argsort(key))
        earlier = np.where(rank < rank[:, None], nearness, -1)
        nearest = np.argpartition(earlier, -count, axis=1)[:, -count:]
        exists = earlier[each, nearest] >= 0
        gram = (
            correlations[nearest[..., None], nearest[:, None]] * exists[..., None] * exists[:, None]
        )
        products = correlations[each, nearest] * exists
        left, prior = 1 - np.max(products**2, axis=1), np.full((p, count), 1 / count)
        # The first fit gives all slopes the same prior variance. In the second, a slope's prior
        # variance grows with its first estimate, so that large slopes are shrunk less.
        for _ in range(2):
            ridge = _RIDGE * (left[:, None] + SMALLEST_EIGENVALUE) / sample.rows / prior
            system = gram + ridge[..., None] * np.eye(count)
            slopes = np.linalg.solve(system, products[..., None])[..., 0]
            left = 1 - np.sum(slopes * (products + ridge * slopes), axis=1)
            left = np.maximum(left, SMALLEST_EIGENVALUE)
            prior = slopes**2 + 0.5 * np.mean(slopes**2, axis=1, keepdims=True) + 1e-4
        factor[each, nearest] = -slopes
        np.fill_diagonal(factor, 1)
        factor /= np.sqrt(3 * left)[:, None]
    stacked = factors.reshape(-1, p)
    precision = stacked.T @ stacked
    precision[np.diag_indices(p)] *= 1 + 1e-13
    root = whitening(precision)
    return root @ root.T * np.outer(size, size)


# Each candidate is a function of the sample covariance and the cross-validated eigenvalues. The
# first keeps the sample's eigenvectors, and the second only its variances. The other three look for
# factors or for sparsity.
CANDIDATES: dict[str, Callable[[SampleCovariance, Array], Array]] = {
    "shrunk eigenvalues": lambda sample, values: _from_eigenpairs(values, sample.vectors),
    "diagonal": lambda sample, _: np.diag(sample.matrix.diagonal() + 0.1 * SMALLEST_VARIANCE),
    "factors": lambda sample, _: sample.leading,
    "faded residual correlations": lambda sample, _: _faded(sample.matrix - sample.leading),
    "sparse inverse": lambda sample, _: _with_sparse_inverse(sample),
}
