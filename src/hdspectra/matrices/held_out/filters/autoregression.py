"""The spectral density matrix of a stable vector autoregression x_t = Σ_k A_k x_{t−k} + e_t.

With A(θ) = I − Σ_k A_k exp(−ikθ) and Σ the covariance of e_t, it is H(θ) = A(θ)⁻¹ Σ A(θ)⁻ᴴ
(Lütkepohl, New Introduction to Multiple Time Series Analysis, 2005).
"""

import warnings
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.integrate
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import ConvergenceWarning
from hdspectra.matrices.density_matrix import DensityMatrix
from hdspectra.matrices.held_out.filters.blend import predictions
from hdspectra.matrices.held_out.filters.series import SeriesFilter

_TOLERANCE, _MOST_INTERVALS = 1e-6, 2000
"""For the quadrature. The tolerance bounds a cautious estimate of the relative error."""
_MARGIN = 1e-12
"""The share added to each diagonal entry, so that rounding leaves the matrix positive definite."""


@dataclass(frozen=True, eq=False)
class VectorAutoregression(DensityMatrix):
    """``coefficients`` is (lags, p, p) and ``covariance`` is Σ, for series of mean zero.

    ``own`` estimates the times before a panel begins, so that its first rows can be forecast.
    """

    coefficients: Array
    covariance: Array
    own: SeriesFilter

    def _at(self, theta: float) -> Array:
        return _times_transpose(np.linalg.solve(self._polynomial(theta), self._root))

    def _inverse(self, theta: float) -> Array:
        whitened = scipy.linalg.solve_triangular(self._root, self._polynomial(theta), lower=True)
        return _times_transpose(whitened.conj().T)

    def _innovation_covariance(self) -> Array:
        return self.covariance.copy()

    def _autocovariance(self, lag: int) -> Array:
        # From lag ``lags`` on, the autocovariances obey the autoregression (Yule and Walker).
        recent = deque(self._first_autocovariances, maxlen=len(self.coefficients))
        if lag < len(recent):
            return recent[lag].copy()
        for _ in range(lag - len(recent) + 1):
            recent.append(self._next(recent))
        return recent[-1]

    def _forecasts(self, centred: Array) -> Array:
        lags = len(self.coefficients)
        early = [self._forecast(centred[:t], 1) for t in range(1, min(lags, len(centred) + 1))]
        later = [predictions(self.coefficients, centred)] if len(centred) >= lags else []
        return np.vstack([*early, *later])

    def _forecast(self, centred: Array, steps: int) -> Array:
        lags = len(self.coefficients)
        recent, path = deque(self.own.backcast(centred[-lags:], lags), maxlen=lags), []
        for _ in range(steps):
            path.append(self._next(recent))
            recent.append(path[-1])
        return np.array(path)

    def _next(self, recent: deque[Array]) -> Array:
        """Σ_k A_k times the k-th latest of ``recent``, which may be vectors or matrices."""
        terms = (
            matrix @ each for matrix, each in zip(self.coefficients, reversed(recent), strict=False)
        )
        return np.asarray(sum(terms))

    def _polynomial(self, theta: float) -> Array:
        angles = theta * np.arange(1, len(self.coefficients) + 1)
        cosines, sines = (np.tensordot(f(angles), self.coefficients, 1) for f in (np.cos, np.sin))
        return np.eye(len(cosines)) - cosines + 1j * sines

    @cached_property
    def _root(self) -> Array:
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def _first_autocovariances(self) -> Array:
        """Γ(τ) for τ below the order, as the mean of H(θ) exp(iτθ) over all frequencies.

        Adaptive quadrature stays quick and accurate for roots near the unit circle. There, sums
        of impulse responses are endless and solvers of the Lyapunov equation lose every digit.
        """
        lags, real = np.arange(len(self.coefficients)), np.isrealobj(self.covariance)

        def integrand(theta: float) -> Array:
            terms = np.multiply.outer(np.exp(1j * lags * theta), self._at(theta))
            return terms.real.copy() if real else terms

        # A real process has H(−θ) conjugate to H(θ), so half of the circle is enough.
        start = 0 if real else -np.pi
        total, _, details = scipy.integrate.quad_vec(
            integrand, start, np.pi, epsrel=_TOLERANCE, limit=_MOST_INTERVALS, full_output=True
        )
        if details.status == 1:
            message = "the integral for the autocovariances did not converge: a peak is too sharp"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        total[0] = (total[0] + total[0].conj().T) / 2
        return total / (np.pi - start)


def _times_transpose(root: Array) -> Array:
    matrix = root @ root.conj().T
    matrix = (matrix + matrix.conj().T) / 2
    matrix[np.diag_indices(len(matrix))] *= 1 + _MARGIN
    return matrix
