"""A vector autoregressive filter that keeps its few cross terms apart, so that it runs quickly."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.models.own_memory import filtered
from hdspectra.matrices.rows import Rows
from hdspectra.process.var import damping, spectral_radius


@dataclass(frozen=True)
class SparseFilter:
    """``own`` (lags, p) are the coefficients of the series on themselves.

    Row m of ``slopes`` (M, p) multiplies the value of ``series[m]`` at the lag ``lags[m]``.
    """

    own: Array
    lags: Array
    series: Array
    slopes: Array

    def errors(self, values: Array, rows: Rows) -> Array:
        """The one-step errors (n, p), with zeros before each segment."""
        errors = filtered(np.column_stack([np.ones(self.own.shape[1]), -self.own.T]), values, rows)
        for lag in np.unique(self.lags):
            these = self.lags == lag
            earlier = values[:-lag, self.series[these]] * (rows.positions[lag:, None] >= lag)
            errors[lag:] -= earlier @ self.slopes[these]
        return errors

    def stabilised(self, axes: Array, n: int) -> "SparseFilter":
        """Damped until its recursion is stable outside the orthonormal ``axes`` (p, k)."""
        oldest_first, places = self.own[::-1].copy(), (-self.lags, self.series)

        def advance(past: Array, count: int) -> Array:
            lags, path = len(past), np.pad(past, ((0, count), (0, 0)))
            for t in range(count):
                window = path[t : t + lags]
                row = np.einsum("lj,lj->j", oldest_first, window) + window[places] @ self.slopes
                path[t + lags] = row - axes @ (row @ axes) if axes.size else row
            return path[lags:]

        factors = damping(spectral_radius(advance, self.own.shape, n), len(self.own), n)[:, None]
        return replace(self, own=self.own * factors, slopes=self.slopes * factors[self.lags - 1])

    def followed_by(self, taps: Array) -> Array:
        """The coefficients (lags, p, p) of this filter, and then each series' own ``taps``."""
        lags, p = self.own.shape
        # ``terms[k, i, j]`` is the coefficient of series j at lag k in series i's forecast minus
        # its actual value. So lag 0 holds minus the identity.
        terms = np.zeros((1 + lags, p, p))
        terms[self.lags, :, self.series] = self.slopes
        terms[:, np.arange(p), np.arange(p)] += np.vstack([-np.ones(p), self.own])
        if taps.shape[1] == 1:
            return terms[1:]
        total = np.empty((lags + taps.shape[1], p, p))
        for i in range(p):
            total[:, i] = scipy.linalg.convolution_matrix(taps[i], 1 + lags) @ terms[:, i]
        return total[1:]
