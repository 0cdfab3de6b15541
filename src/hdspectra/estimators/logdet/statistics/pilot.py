"""One autoregression for the whole panel: a rough spectrum, and the filter that flattens it."""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.process import arma

_MAX_ORDER = 8
_NEGLIGIBLE_PARTIAL = 0.03
_LARGEST_PARTIAL = 1 - 1e-6
_BLOCK_ENTRIES = 2**16


@dataclass(frozen=True)
class Pilot:
    """``ar`` has shape (1, order)."""

    ar: Array
    variance: float

    @classmethod
    def fit(cls, values: Array) -> "Pilot":
        """Burg's method on all series together. Its filter is stable for any data."""
        order = min(_MAX_ORDER, len(values) // 20)
        moments = _lagged_moments(values, order)
        polynomial, pilot = np.ones(1), cls(np.zeros((1, 0)), float(moments[0, 0]))
        for size in range(2, order + 2):
            forward = np.append(polynomial, 0)
            backward, block = forward[::-1], moments[:size, :size]
            energy = (forward @ block @ forward + backward @ block @ backward) / 2
            partial = np.clip(
                forward @ block @ backward / energy, -_LARGEST_PARTIAL, _LARGEST_PARTIAL
            )
            polynomial = forward - partial * backward
            # Each lag costs a row of data, so trailing lags that do nothing are left out.
            if abs(partial) > _NEGLIGIBLE_PARTIAL + 3 / np.sqrt(values.size):
                pilot = cls(-polynomial[None, 1:], float(energy * (1 - partial**2)))
        return pilot

    @property
    def polynomial(self) -> Array:
        return np.insert(-self.ar[0], 0, 1)

    def spectrum(self, theta: Array) -> Array:
        return self.variance / arma.squared_gain(-self.ar, theta)[0]

    def whiten(self, values: Array) -> Array:
        """The prediction errors at unit variance: one row fewer for each lag."""
        order, taps = self.ar.shape[1], self.polynomial / np.sqrt(self.variance)
        errors = np.zeros_like(values[order:])
        step = max(1, _BLOCK_ENTRIES // values.shape[1])
        for start in range(0, len(errors), step):
            block = errors[start : start + step]
            for lag, tap in enumerate(taps):
                block += tap * values[start + order - lag :][: len(block)]
        return errors


def _lagged_moments(values: Array, order: int) -> Array:
    """Entry (i, j) is the mean of x[t − i] x[t − j] over all series and all t from ``order`` on."""
    real, n = values.view(float), len(values)
    moments = np.empty((order + 1, order + 1))
    for gap in range(order + 1):
        products = np.einsum("tj,tj->t", real[gap:], real[: n - gap])
        for lag in range(gap, order + 1):
            total = products[order - lag : n - lag].sum()
            moments[lag, lag - gap] = moments[lag - gap, lag] = total
    moments /= (n - order) * values.shape[1]
    # Data that a filter predicts exactly would otherwise leave it nothing to divide by.
    return moments + 1e-11 * moments[0, 0] * np.eye(order + 1)
