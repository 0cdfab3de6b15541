"""The paper's process, in which all matrices share one eigenbasis: H(θ) = U diag(d(θ)) Uᴴ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.arma import partial_autocorrelations, predictors
from hdspectra.process.law import Law
from hdspectra.process.var import VectorAutoregression

# The most rows that a forecast looks back.
FORECAST_MEMORY = 64
# A lag whose partial autocorrelation is below this in size is negligible: it lowers the variance of
# the forecast error by less than a millionth.
NEGLIGIBLE_PARTIAL = 1e-3
# This share of the mean variance is added to the diagonal of an autoregression's error covariance,
# so that the matrix is positive definite even if the series are collinear.
EMPTY_VARIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class EigenbasisProcess:
    """``vectors`` U is (p, k). Row i of ``mixture`` (k, J) weights the law's spectra into d_i."""

    vectors: Array
    mixture: Array
    law: Law

    @cached_property
    def lags(self) -> int:
        """The last lag at which any partial autocorrelation matters."""
        sizes = np.array([np.abs(each[:, -1]).max() for each in self._predictors[1:]])
        return 1 + int(np.flatnonzero(sizes > NEGLIGIBLE_PARTIAL).max(initial=0))

    @property
    def covariance(self) -> Array:
        """Σ, the covariance of the innovations."""
        return self.matrix(self.mixture @ self.law.family.innovation_variances(self.law.atoms))

    @cached_property
    def autoregression(self) -> VectorAutoregression:
        """The same process as a vector autoregression, to that last lag."""
        lags = self.lags
        ar, gamma = self._predictors[lags], self.mixture @ self.law.autocovariances(lags)
        variances = gamma[:, 0] - (ar * gamma[:, 1:]).sum(axis=1)
        ridge = EMPTY_VARIANCE * variances.mean() * np.eye(len(self.vectors))
        covariance = self.matrix(variances) + ridge
        own = np.abs(self.vectors) ** 2 @ gamma + np.eye(1, lags + 1) * 1e-300
        partials = partial_autocorrelations(own)
        return VectorAutoregression(np.array([*map(self.matrix, ar.T)]), covariance, partials)

    def eigenvalues(self, theta: float) -> Array:
        return self.mixture @ self.law.spectra(theta)[:, 0]

    def at(self, theta: float, probes: Array | None = None) -> Array:
        """H(θ), or the cheaper WᵀH(θ)W for real ``probes`` W (p, k)."""
        return self.matrix(self.eigenvalues(theta), probes)

    def inverse(self, theta: float) -> Array:
        return self.matrix(1 / self.eigenvalues(theta))

    def autocovariance(self, lag: int) -> Array:
        return self.matrix(self.mixture @ self.law.autocovariances(lag)[:, -1])

    def forecasts(self, values: Array) -> Array:
        """Row t forecasts time t + 1 from the rows up to t."""
        coordinates, weights = values @ self.vectors.conj(), self._predictors
        n, memory = len(values), min(len(values), FORECAST_MEMORY)
        result = np.zeros_like(coordinates)
        for t in range(memory - 1):
            result[t] = (weights[t + 1].T * coordinates[t::-1]).sum(axis=0)
        for lag, weight in enumerate(weights[memory].T):
            result[memory - 1 :] += weight * coordinates[memory - 1 - lag : n - lag]
        return result @ self.vectors.T

    def errors(self, values: Array) -> Array:
        """The one-step errors from the lags that matter, with zeros before the first row."""
        coordinates = values @ self.vectors.conj()
        errors = coordinates.copy()
        for lag, weight in enumerate(self._predictors[self.lags].T, start=1):
            errors[lag:] -= weight * coordinates[:-lag]
        return errors @ self.vectors.T

    def forecast(self, values: Array, steps: int) -> Array:
        """The forecasts (steps, p) of the times after the last row."""
        path = list(values[-FORECAST_MEMORY:] @ self.vectors.conj())
        for _ in range(steps):
            latest_first = np.array(path[: -FORECAST_MEMORY - 1 : -1])
            path.append((self._predictors[len(latest_first)].T * latest_first).sum(axis=0))
        return np.array(path[-steps:]) @ self.vectors.T

    def matrix(self, eigenvalues: Array, probes: Array | None = None) -> Array:
        """U diag(eigenvalues) Uᴴ."""
        vectors = self.vectors if probes is None else probes.T @ self.vectors
        matrix = (vectors * eigenvalues) @ vectors.conj().T
        # Rounding leaves the product slightly asymmetric.
        return (matrix + matrix.conj().T) / 2

    @cached_property
    def _predictors(self) -> list[Array]:
        return predictors(self.mixture @ self.law.autocovariances(FORECAST_MEMORY))
