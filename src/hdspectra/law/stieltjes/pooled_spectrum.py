"""The mean of the series' periodograms, and what it gives: a typical shape and starting weights."""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.law.grid import Grid
from hdspectra.process.arma import Order, shape_spectra
from hdspectra.process.whittle import prediction_variances, whittle_atom
from hdspectra.theory.periodogram import fourier_frequencies

_MAX_BINS = 512
_MAX_PARTIAL = 0.995
_LEAST_COMPONENT = 0.25


@dataclass(frozen=True)
class PooledSpectrum:
    """Mean ``power`` in bins at ``theta`` in [0, π]; ``share`` is each bin's of the frequencies."""

    theta: Array
    power: Array
    share: Array

    @classmethod
    def from_periodogram(cls, power: Array, *, centred: bool) -> "PooledSpectrum":
        theta = fourier_frequencies(len(power))[int(centred) :]
        theta = np.minimum(theta, 2 * np.pi - theta)
        # Bins narrow towards 0 and π, where real roots put their peaks.
        place = np.arccos(np.clip(1 - 2 * theta / np.pi, -1, 1)) / np.pi
        _, bins, counts = np.unique(
            (place * _MAX_BINS).astype(int), return_inverse=True, return_counts=True
        )
        theta, power = (np.bincount(bins, each) / counts for each in (theta, power[int(centred) :]))
        return cls(theta, np.maximum(power, 1e-12 * power.max()), counts / counts.sum())

    def whittle_shape(self, order: Order) -> Array:
        """The one causal and invertible ar1.., ma1.. that fits best."""
        return whittle_atom(order, self.theta, self.power * self.share, _MAX_PARTIAL)[:-1]

    def starts(self, grid: Grid, variances: Array) -> list[Array]:
        """Tables (S, V) of weights: Whittle's best single shape, and the best mixture of shapes."""
        left = prediction_variances(grid.order, grid.shapes, self.theta, self.power * self.share)
        single = np.where(np.arange(len(left)) == left.argmin(), left.min(), 0)
        spectra = shape_spectra(grid.order, grid.shapes, self.theta)
        mixture = single
        # The periodogram's error is proportional to its mean, so the weights follow the fit.
        for _ in range(2):
            scale = np.sqrt(self.share) / (mixture @ spectra)
            mixture = nonnegative_least_squares((spectra * scale).T, self.power * scale)
        # Small components fit noise, and would make a product of the marginals dense.
        main = np.where(mixture >= _LEAST_COMPONENT * mixture.max(), mixture, 0)
        return [
            np.outer(single / single.sum(), _around(single.sum(), variances)),
            np.outer(main / main.sum(), _around(mixture.sum(), variances)),
        ]


def _around(mean: float, values: Array) -> Array:
    """Weights on the two neighbours of ``mean`` that have it as their mean, if it lies inside."""
    index = np.arange(len(values))
    return np.maximum(1 - np.abs(index - np.interp(mean, values, index)), 0)
