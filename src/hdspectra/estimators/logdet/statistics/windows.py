"""The windows g: a level for each frequency band, divided by the pilot spectrum."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.low_discrepancy import spread_points
from hdspectra.estimators.logdet.statistics.pilot import Pilot

WINDOWS = 96
_FLAT_WINDOWS = 16
_BANDS = 16
_HARMONICS = 6
_AMPLITUDE = 2.0
_LOW, _HIGH = 0.15, 20.0


@dataclass(frozen=True)
class Windows:
    """Band b holds the rows ``edges[b]:edges[b + 1]``; ``levels`` has shape (windows, bands)."""

    pilot: Pilot
    edges: Array
    levels: Array

    @classmethod
    def design(cls, pilot: Pilot, n: int, eigenvalues: Array) -> "Windows":
        """Windows whose scales span the ``eigenvalues`` of the whitened sample covariance."""
        edges = _band_edges(pilot, n)
        # log(1 + s x) tells sizes apart only where s x is not far from 1.
        low, high = np.log([_LOW / eigenvalues.max(), _HIGH / np.quantile(eigenvalues, 0.1)])
        points = spread_points(WINDOWS - _FLAT_WINDOWS, 1 + _HARMONICS)
        harmonics = np.arange(1, _HARMONICS + 1)
        position = np.pi * (np.arange(len(edges) - 1) + 0.5) / (len(edges) - 1)
        # Spectra are smooth, so the windows vary mostly in the lowest harmonics.
        amplitudes = scipy.special.ndtri(points[:, 1:]) * _AMPLITUDE / harmonics**2
        shapes = np.exp(amplitudes @ np.cos(np.outer(harmonics, position)))
        shapes = np.vstack([np.ones((_FLAT_WINDOWS, len(position))), shapes])
        scales = np.concatenate([np.linspace(0, 1, _FLAT_WINDOWS), points[:, 0]])
        levels = np.exp(low + (high - low) * scales)[:, None] * shapes / shapes.mean(1)[:, None]
        return cls(pilot, edges, levels)

    def levels_by_row(self) -> Array:
        """Shape (windows, n − 1)."""
        return np.repeat(self.levels, np.diff(self.edges), axis=1)

    def at(self, theta: Array, band: Array) -> Array:
        """Values at frequencies that lie in the given bands, shape (windows, len(theta))."""
        return self.levels[:, band] / self.pilot.spectrum(theta)


def cosine_frequencies(n: int) -> Array:
    """The frequencies of the cosine transform, without zero, which holds only the mean."""
    return np.pi * np.arange(1, n) / n


def _band_edges(pilot: Pilot, n: int) -> Array:
    """Equal lengths of the log spectrum's graph, so that bands are narrow on a peak's flanks."""
    rise = np.diff(np.log(pilot.spectrum(cosine_frequencies(n))))
    length = np.concatenate([[0], np.cumsum(np.hypot(np.pi / n, 0.5 * rise))])
    bands = min(_BANDS, n // 5)
    inner = np.searchsorted(length, length[-1] * np.arange(1, bands) / bands)
    return np.unique([0, *inner, n - 1])
