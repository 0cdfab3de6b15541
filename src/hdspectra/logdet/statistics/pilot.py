"""The pilot: one autoregression for the whole panel, as a rough spectrum and a whitening filter."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.ndimage

from hdspectra.base.arrays import Array, midpoint_frequencies
from hdspectra.panel import segments
from hdspectra.panel.segments import Lengths
from hdspectra.process import arma
from hdspectra.process.lags import burg, lagged_moments

# The pilot's largest order. Eight lags can flatten four peaks.
_MAX_ORDER = 8
# Filtering loses one row (time point) of each segment for each lag. A lag is allowed for every this
# many rows of the mean segment, so at most 5% of the rows are lost, unless the segments are so
# short that they get only the first lag.
_ROWS_PER_LAG = 20
# A partial autocorrelation below this is taken for zero: it explains a thousandth of the variance.
_NEGLIGIBLE_PARTIAL = 0.03
# The threshold _NEGLIGIBLE_PARTIAL is raised by this many standard errors of a sample partial
# autocorrelation.
_STANDARD_ERRORS = 3
# The bound on the absolute value of a partial autocorrelation. It keeps the variance of the
# prediction errors positive for series that are exactly predictable.
_MAX_PARTIAL = 1 - 1e-6
# White noise with this share of the variance, just above rounding error, is added to the lagged
# products. It keeps their matrix positive definite for exactly predictable series.
_RIDGE = 1e-11
# A periodogram is smoothed until it has about this many independent values.
_SMOOTHED_VALUES = 32
# The autocovariances of the smoothed periodogram are computed as sums over this many frequencies.
_FREQUENCIES = 4096
# This many array entries are filtered at a time, so that a block stays in the processor's cache.
_BLOCK_ENTRIES = 2**16


def most_lags(lengths: Lengths) -> int:
    """The most lags that a filter may have, as each costs a row of every segment.

    Short segments still get the first lag, since it does most of the whitening.
    """
    length = sum(lengths) // len(lengths)
    return max(length // _ROWS_PER_LAG, int(length >= segments.SHORTEST))


@dataclass(frozen=True)
class Pilot:
    """The coefficients ``ar``, shape (1, order), and the variance of the prediction errors."""

    ar: Array
    variance: float

    @classmethod
    def fit(cls, values: Array, lengths: Lengths) -> "Pilot":
        """Burg's method on all series together."""
        order = min(_MAX_ORDER, most_lags(lengths))
        has_past = segments.positions(lengths) >= order
        weights = has_past / (has_past.sum() * values.shape[1])
        moments = lagged_moments(values.view(float), order, weights, pooled=True)[0]
        return cls._from_moments(moments, values.size)

    @classmethod
    def for_periodogram(cls, theta: Array, power: Array) -> "Pilot":
        """Fit a mean periodogram that covers part of (0, π). It is held level beyond its ends."""
        size, ascending = max(len(theta) // _SMOOTHED_VALUES, 1), np.argsort(theta, kind="stable")
        theta, power = theta[ascending], power[ascending]
        smooth = scipy.ndimage.uniform_filter1d(power, size, mode="nearest")
        grid = midpoint_frequencies(_FREQUENCIES)
        lags = np.arange(min(_MAX_ORDER, len(theta) // _ROWS_PER_LAG) + 2)
        covariances = np.cos(np.outer(lags, grid)) @ np.interp(grid, theta, smooth) / _FREQUENCIES
        return cls._from_moments(scipy.linalg.toeplitz(covariances), np.inf)

    @classmethod
    def _from_moments(cls, moments: Array, count: float) -> "Pilot":
        """Fit a matrix (lags + 1, lags + 1) of lagged products, each a mean of ``count`` terms."""
        moments = moments + _RIDGE * moments[0, 0] * np.eye(len(moments))
        partials, variances = burg(moments[None], _MAX_PARTIAL)
        # Each lag costs a row of data, so trailing lags that do nothing are left out.
        useful = np.abs(partials[0]) > _NEGLIGIBLE_PARTIAL + _STANDARD_ERRORS / np.sqrt(count)
        order = len(np.trim_zeros(useful, "b"))
        ar = arma.from_partials(partials[:, :order])
        return cls(ar, float(np.append(moments[0, 0], variances)[order]))

    @property
    def polynomial(self) -> Array:
        return np.insert(-self.ar[0], 0, 1)

    def spectrum(self, theta: Array) -> Array:
        return self.variance / arma.squared_gain(-self.ar, theta)[0]

    def whiten(self, values: Array, lengths: Lengths) -> tuple[Array, Lengths]:
        """The prediction errors at unit variance, and the lengths of their segments.

        Each lag costs a row of every segment. One that is left with no frequency is dropped.
        """
        order, taps = self.ar.shape[1], self.polynomial / np.sqrt(self.variance)
        parts = [part for part in segments.split(values, lengths) if len(part) > order + 1]
        lengths = tuple(len(part) - order for part in parts)
        whitened = np.zeros((sum(lengths), values.shape[1]), values.dtype)
        step = max(1, _BLOCK_ENTRIES // max(values.shape[1], 1))
        for part, errors in zip(parts, segments.split(whitened, lengths), strict=True):
            for start in range(0, len(errors), step):
                block = errors[start : start + step]
                for lag, tap in enumerate(taps):
                    block += tap * part[start + order - lag :][: len(block)]
        return whitened, lengths
