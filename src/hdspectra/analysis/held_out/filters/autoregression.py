"""The spectral density matrix of a stable vector autoregression x_t = Σ_k A_k x_{t−k} + e_t.

With A(θ) = I − Σ_k A_k exp(−ikθ) and Σ the covariance of e_t, it is H(θ) = A(θ)⁻¹ Σ A(θ)⁻ᴴ
(Lütkepohl, New Introduction to Multiple Time Series Analysis, 2005).
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from hdspectra.analysis.density_matrix import DensityMatrix
from hdspectra.analysis.held_out.filters.blend import predictions
from hdspectra.analysis.held_out.filters.series import SeriesFilter
from hdspectra.arrays import Array

_NEGLIGIBLE = 1e-12
"""The share of each variance below which the remaining impulse responses are left out."""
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
        """Γ(τ) = Σ_j Ψ_{j+τ} Ψ_jᴴ for τ below the order, where Ψ_j are the impulse responses.

        Each term is positive semidefinite, so the sum stays accurate for roots near the unit
        circle, where solvers of the Lyapunov equation lose every digit.
        """
        recent = deque([self._root], maxlen=len(self.coefficients))
        total, quiet = np.zeros(self.coefficients.shape, self._root.dtype), 0
        while quiet < len(total):
            latest = recent[-1]
            for lag, earlier in enumerate(reversed(recent)):
                total[lag] += latest @ earlier.conj().T
            added = (np.abs(latest) ** 2).sum(axis=1) / total[0].diagonal().real
            quiet = quiet + 1 if added.max() < _NEGLIGIBLE else 0
            recent.append(self._next(recent))
        return total


def _times_transpose(root: Array) -> Array:
    matrix = root @ root.conj().T
    matrix = (matrix + matrix.conj().T) / 2
    matrix[np.diag_indices(len(matrix))] *= 1 + _MARGIN
    return matrix
