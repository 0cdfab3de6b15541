"""The loss (L − E L)ᵀ C⁻¹ (L − E L), and its linear form about a law.

The loss is the squared length of W (L − E L), where W (dimensions, windows) whitens the leading
eigenvectors of C. Since ∂(n V)/∂ω_j = p log(1 + K_j), that residual is locally linear in the law.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments.corrections import Corrections
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.moments.kurtosis import Kurtosis
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.process import arma
from hdspectra.process.law import Law

_CUTOFF, _FULL_SIZE = 1e-10, 200
"""Eigenvalues of the statistics' correlation matrix below this share of the largest are left out:
there the terms that the theory neglects exceed the noise. Those terms grow as the inverse square of
min(n, p), and so does the cut-off below that size. Set by trial."""
_JOIN_ERROR = 0.5
"""The theory of a segment's ends neglects the square of their share of the rows. In variance that
raises the cut-off to (this × the share)⁴, 3·10⁻⁶ for segments of 25 times. Set by trial."""


@dataclass(frozen=True)
class LinearForm:
    """The residual as a linear function of the law: ``features(atoms) @ weights − target``.

    Two laws that both fit the sample have almost the same resolvent, so this form holds between
    them, however far apart their atoms lie. Searches over atoms need no fixed point.
    """

    order: arma.Order
    theta: Array
    resolvent: Array
    whitening: Array
    target: Array
    p: int

    def spectra(self, atoms: Array) -> Array:
        return atoms[:, -1:] * arma.shape_spectra(self.order, atoms[:, :-1], self.theta)

    def kernel(self, spectra: Array) -> Array:
        """K for each window and spectrum, shape (windows, atoms)."""
        return self.resolvent @ spectra.T

    def features_of_kernel(self, kernel: Array) -> Array:
        return self.whitening @ np.log1p(kernel)

    def features(self, atoms: Array) -> Array:
        """One column per atom."""
        return self.features_of_kernel(self.kernel(self.spectra(atoms)))


@dataclass(frozen=True)
class Criterion:
    """The loss with the bias and covariance held at one law. Its residuals are white there."""

    statistics: Statistics
    centred: Array
    whitening: Array
    kurtosis: Kurtosis

    @classmethod
    def at(cls, limit: Equivalent, statistics: Statistics, cutoff: float = 0.0) -> "Criterion":
        """Keep the directions of C whose variance is at least ``cutoff`` times the largest."""
        terms = Corrections.of(limit, statistics)
        # Spectra that span many orders of magnitude can leave a window no computable variance.
        variances = terms.covariance.diagonal()
        spread = np.sqrt(np.where(variances > 0, variances, np.inf))
        values, vectors = np.linalg.eigh(terms.covariance / np.outer(spread, spread))
        finest = _CUTOFF * max(1.0, (_FULL_SIZE / min(statistics.times, statistics.p)) ** 2)
        joins = (_JOIN_ERROR * statistics.joined_ends) ** 4
        keep = values > max(cutoff, finest, joins) * values[-1]
        whitening = (vectors[:, keep] / np.sqrt(values[keep])).T / spread
        return cls(statistics, statistics.logdets - terms.bias, whitening, terms.kurtosis)

    @property
    def dimensions(self) -> int:
        return len(self.whitening)

    def residual(self, limit: Equivalent) -> Array:
        return self.whitening @ (self.centred - limit.logdets)

    def loss(self, limit: Equivalent) -> float:
        residual = self.residual(limit)
        return float(residual @ residual)

    def loss_of(self, law: Law) -> float:
        return self.loss(Equivalent.solve(law, self.statistics))

    def linear_form(self, limit: Equivalent) -> LinearForm:
        p = self.statistics.p
        whitening = p * self.whitening
        target = self.residual(limit) + whitening @ (np.log1p(limit.kernel) @ limit.law.weight)
        resolvent = limit.r * limit.rule.weights
        return LinearForm(limit.law.order, limit.rule.theta, resolvent, whitening, target, p)
