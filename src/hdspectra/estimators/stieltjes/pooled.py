"""What the mean of the series' periodograms says: a typical shape, and where to start."""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.arrays import Array
from hdspectra.estimators.grid import Grid
from hdspectra.process.arma import Order, shape_spectra, shapes_from_partials
from hdspectra.sample.periodogram import fourier_frequencies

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

    def prediction_variances(self, order: Order, shapes: Array) -> Array:
        """The innovation variance that each shape leaves. Whittle's estimate has the least."""
        return (self.power * self.share / shape_spectra(order, shapes, self.theta)).sum(axis=1)

    def whittle_shape(self, order: Order) -> Array:
        """The one causal and invertible ar1.., ma1.. that fits best."""
        if not sum(order):
            return np.zeros(0)

        def shape(partial: Array) -> Array:
            return shapes_from_partials(order, partial[None])[0]

        def criterion(partial: Array) -> float:
            return float(np.log(self.prediction_variances(order, shape(partial)[None])[0]))

        bounds = [(-_MAX_PARTIAL, _MAX_PARTIAL)] * sum(order)
        return shape(scipy.optimize.minimize(criterion, np.zeros(sum(order)), bounds=bounds).x)

    def starts(self, grid: Grid, variances: Array) -> list[Array]:
        """Tables (S, V) of weights: Whittle's best single shape, and the best mixture of shapes."""
        left = self.prediction_variances(grid.order, grid.shapes)
        single = np.where(np.arange(len(left)) == left.argmin(), left.min(), 0)
        spectra = shape_spectra(grid.order, grid.shapes, self.theta)
        mixture = single
        # The periodogram's error is proportional to its mean, so the weights follow the fit.
        for _ in range(2):
            scale = np.sqrt(self.share) / (mixture @ spectra)
            mixture = scipy.optimize.nnls(
                (spectra * scale).T, self.power * scale, maxiter=30 * max(spectra.shape)
            )[0]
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
