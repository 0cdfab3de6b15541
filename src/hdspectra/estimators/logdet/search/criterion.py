"""The loss (L − E L)ᵀ C⁻¹ (L − E L), and its linear form about a law."""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.moments.corrections import Corrections
from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.moments.kurtosis import Kurtosis
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.process import arma
from hdspectra.process.law import Law

_CUTOFF = 1e-10


def finest_cutoff(statistics: Statistics) -> float:
    """The smallest relative eigenvalue of C that the central limit theorem can be trusted for."""
    size = min(statistics.n, statistics.p)
    return _CUTOFF * max(1.0, (200 / size) ** 2)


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
        spread = np.sqrt(terms.covariance.diagonal())
        values, vectors = np.linalg.eigh(terms.covariance / np.outer(spread, spread))
        keep = values > max(cutoff, finest_cutoff(statistics)) * values[-1]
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
