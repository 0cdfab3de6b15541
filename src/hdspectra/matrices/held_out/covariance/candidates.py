"""The matrices that a covariance estimate is blended from. Each is positive semidefinite.

With S the covariance of the training rows and R its correlation matrix, they are:

- S with cross-validated eigenvalues, made monotone (Bartz, arXiv:1611.00798);
- the series' variances alone, and equal variances in the units that were passed in;
- S ∘ R ∘ R, entry by entry, which fades small correlations and keeps the large ones;
- the leading principal components of S, and the rest of S faded in the same way, after the POET
  estimator (Fan, Liao and Mincheva, Journal of the Royal Statistical Society B 75, 2013);
- S with only the correlations that are beyond chance.
"""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array

NAMES = (
    "shrunk eigenvalues",
    "diagonal",
    "equal variances",
    "faded correlations",
    "factors",
    "faded residual correlations",
    "significant correlations",
)
SMALLEST_EIGENVALUE = 1e-9
"""In units of a series' variance. It keeps the estimate invertible if series are duplicates."""

_SMALLEST_VARIANCE = 1e-2
"""In units of a series' variance over all rows, for one that hardly moves in the training rows."""
_ORDINARY_LENGTH = 1.5
"""A held-out row counts for less once its squared length is this many times the median."""
_REWEIGHTINGS = 2
_CHANCE = 7.0
"""n R² at which a correlation is kept by about two thirds; chance passes it once in 120 times."""
_SMALLEST_THRESHOLDED = 0.05
"""Thresholding can leave negative eigenvalues. They are raised to this share of their mean."""


@dataclass(frozen=True)
class SampleCovariance:
    """The covariance of weighted rows in units of ``scale`` (p,), with ascending eigenvalues."""

    rows: int
    scale: Array
    matrix: Array
    eigenvalues: Array
    vectors: Array

    @classmethod
    def of(cls, values: Array, weighted: Array) -> "SampleCovariance":
        """``weighted`` holds the rows of ``values``, each divided by its common scale."""
        scale = np.sqrt(np.maximum(np.mean(values**2, axis=0), _SMALLEST_VARIANCE))
        matrix = weighted.T @ weighted / len(weighted) / np.outer(scale, scale)
        return cls(len(values), scale, matrix, *np.linalg.eigh(matrix))

    def powers(self, rows: Array) -> Array:
        """The squared coordinates of other rows along the eigenvectors."""
        return (rows / self.scale @ self.vectors) ** 2

    def count_factors(self) -> int:
        """The number of eigenvalues above those of pure noise (Marchenko and Pastur's edge)."""
        p = len(self.scale)
        edge = (1 + np.sqrt(p / self.rows)) ** 2 * self.eigenvalues.mean()
        return max(min(int((self.eigenvalues > edge).sum()), p // 4), 1)


def held_out_eigenvalues(powers: Array, rank: int) -> tuple[Array, Array]:
    """Ascending eigenvalues from held-out ``powers`` (n, p), and how wild each row is, (n,).

    One wild row, such as a series that leaves its range, would raise every small eigenvalue. So
    the rows are weighted as in Huber's estimator of scatter. Eigenvectors beyond ``rank`` are
    arbitrary, and share one eigenvalue.
    """
    n, p = powers.shape
    wildness = np.ones(n)
    for _ in range(_REWEIGHTINGS + 1):
        means = (1 / wildness) @ powers / n
        if rank < p:
            means[: p - rank] = means[: p - rank].mean()
        eigenvalues = np.maximum(scipy.optimize.isotonic_regression(means).x, SMALLEST_EIGENVALUE)
        lengths = powers @ (1 / eigenvalues)
        wildness = np.maximum(lengths / (_ORDINARY_LENGTH * np.median(lengths[lengths > 0])), 1)
    return eigenvalues, wildness


def candidate_matrices(
    sample: SampleCovariance, eigenvalues: Array, factors: int, equal_variances: Array
) -> Array:
    """The matrices of ``NAMES``, shape (7, p, p), in the units of the rows."""
    matrix, vectors, scale = sample.matrix, sample.vectors, sample.scale
    leading = _from_eigenpairs(sample.eigenvalues[-factors:], vectors[:, -factors:])
    squares, rest = _squared_correlations(matrix), matrix - leading
    significant = matrix * -np.expm1(-((sample.rows * squares / _CHANCE) ** 2))
    sizes, axes = np.linalg.eigh(significant)
    matrices = np.stack(
        [
            _from_eigenpairs(eigenvalues, vectors),
            np.eye(len(scale)),
            np.diag(equal_variances / scale**2),
            matrix * squares,
            leading,
            rest * _squared_correlations(rest),
            _from_eigenpairs(np.maximum(sizes, _SMALLEST_THRESHOLDED * sizes.mean()), axes),
        ]
    )
    matrices *= np.outer(scale, scale)
    return matrices


def _from_eigenpairs(values: Array, vectors: Array) -> Array:
    roots = vectors * np.sqrt(np.maximum(values, 0))
    return roots @ roots.T


def _squared_correlations(matrix: Array) -> Array:
    variances = np.maximum(matrix.diagonal(), SMALLEST_EIGENVALUE)
    return matrix**2 / np.outer(variances, variances)
