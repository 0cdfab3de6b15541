"""The process whose spectral density is the mean of several, each with an eigenbasis of its own."""

from functools import cached_property

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size
from hdspectra.process.arma import partial_autocorrelations
from hdspectra.process.eigenbasis import (
    EMPTY_VARIANCE,
    FORECAST_MEMORY,
    NEGLIGIBLE_PARTIAL,
    EigenbasisProcess,
)
from hdspectra.process.var import VectorAutoregression


class AveragedProcess(EigenbasisProcess):
    """``vectors`` (K, p, k) and ``mixture`` (K, k, J) hold K members, which share the law.

    Its matrices no longer commute, so its forecasts are those of a vector autoregression.
    """

    @property
    def lags(self) -> int:
        return self.autoregression.lags

    @property
    def covariance(self) -> Array:
        return self.autoregression.covariance

    @cached_property
    def autoregression(self) -> VectorAutoregression:
        """By Whittle's recursion. Every Γ(τ) is Hermitian, so the backward model is the forward."""
        p, gamma = self.vectors.shape[1], [self.autocovariance(0)]
        covariance = gamma[0] + EMPTY_VARIANCE * gamma[0].trace().real / p * np.eye(p)
        ar, last_notable = np.zeros((0, p, p), covariance.dtype), 0
        # A seasonal process has long runs of negligible partial autocorrelations between its
        # notable ones. So the recursion stops only after ``run`` negligible lags in a row, where
        # ``run`` is the autoregressive order that the first of the averaged processes needs.
        run = EigenbasisProcess(self.vectors[0], self.mixture[0], self.law).lags
        while len(ar) < min(last_notable + run, FORECAST_MEMORY):
            check_result_size(len(gamma) * p * p, "the autoregression of the averaged density")
            gamma.append(self.autocovariance(len(gamma)))
            missed = gamma[-1] - sum(a @ g for a, g in zip(ar, gamma[-2:0:-1], strict=True))
            partial = scipy.linalg.solve(covariance, missed.conj().T, assume_a="pos").conj().T
            ar = np.concatenate([ar - partial @ ar[::-1], partial[None]])
            covariance = covariance - partial @ missed.conj().T
            # The trace of partial @ partial is the sum of the p squared partial autocorrelations at
            # this lag. The lag is notable if their root mean square exceeds NEGLIGIBLE_PARTIAL.
            if abs(np.sum(partial * partial.T)) > p * NEGLIGIBLE_PARTIAL**2:
                last_notable = len(ar)
        own = np.einsum("tii->it", gamma).real + np.eye(1, len(gamma)) * 1e-300
        covariance = (covariance + covariance.conj().T) / 2
        return VectorAutoregression(ar, covariance, partial_autocorrelations(own))

    def inverse(self, theta: float) -> Array:
        return scipy.linalg.pinvh(self.at(theta))

    def forecasts(self, values: Array) -> Array:
        return self.autoregression.forecasts(values)

    def forecast(self, values: Array, steps: int) -> Array:
        return self.autoregression.forecast(values, steps)

    def matrix(self, eigenvalues: Array, probes: Array | None = None) -> Array:
        """The mean of the members' matrices with these ``eigenvalues`` (K, k)."""
        side_by_side = EigenbasisProcess(np.hstack(list(self.vectors)), self.mixture, self.law)
        return side_by_side.matrix(eigenvalues.ravel() / len(eigenvalues), probes)
