"""The windows g, which weight the frequencies in each statistic log det(I + S_g).

A window is a level for each frequency band, divided by the pilot spectrum. At the band with
relative position x in (0, π) the level is s exp(Σ_k a_k cos kx), normalised to mean s. The scale s
decides which sizes of eigenvalue the statistic responds to, and the a_k which frequencies. Both
come from a fixed low-discrepancy design, so the estimate uses no random numbers.

A family whose spectra rise and fall often, as a seasonal one does, would average out within those
bands and harmonics. It gets more bands, and the windows also follow its own log spectra.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.special
import scipy.stats

from hdspectra.base.arrays import Array, midpoint_frequencies
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.panel.segments import Lengths
from hdspectra.process.family import BaseFamily

WINDOWS, _FLAT_WINDOWS = 96, 16
"""Windows in all, and those with every a_k = 0. Each costs a Cholesky factorisation. About 85
combinations of them are already as many as the central limit theorem resolves."""
_BANDS, _ROWS_PER_BAND = 16, 5
"""The most bands, and their least mean width in frequencies. Each band holds a p × p matrix."""
_BANDS_PER_SWING = 5
"""Bands for each rise or fall of a family's spectra, where that makes more."""
_OWN_COMPONENTS = 3
_HARMONICS, _AMPLITUDE = 6, 2.0
"""The number of a_k, and the standard deviation of a₁ in log level; that of a_k falls as k⁻²,
because spectra are smooth. Set by trial."""
_LOW, _HIGH, _SMALL_QUANTILE = 0.15, 20.0, 0.1
"""The scales run from s λ = _LOW at the largest eigenvalue to s λ = _HIGH at this quantile of them,
since log(1 + s λ) tells sizes apart only where s λ is not far from 1."""
_RISE_WEIGHT = 0.5
"""Radians that a unit change of the log spectrum counts for when bands get equal lengths. A half
measures the log amplitude, which narrows bands at a peak without starving the rest."""


@dataclass(frozen=True)
class Windows:
    """The rows lie at the ascending frequencies ``theta`` of segments with these ``durations``.

    Band b holds the rows ``edges[b]:edges[b + 1]``; ``levels`` has shape (windows, bands).
    """

    pilot: Pilot
    durations: Lengths
    theta: Array
    edges: Array
    levels: Array

    @classmethod
    def design(
        cls,
        pilot: Pilot,
        durations: Lengths,
        theta: Array,
        eigenvalues: Array,
        family: BaseFamily | None = None,
    ) -> "Windows":
        """Windows whose scales span the ``eigenvalues`` of the whitened sample covariance."""
        swings = 1 if family is None else family.swings
        edges = _band_edges(pilot, durations, theta, band_count(swings, len(theta) + 1))
        eigenvalues = eigenvalues * ((len(theta) + 1) / sum(durations))
        small = np.quantile(eigenvalues, _SMALL_QUANTILE)
        low, high = np.log([_LOW / eigenvalues.max(), _HIGH / small])
        points = spread_points(WINDOWS - _FLAT_WINDOWS, 1 + _HARMONICS)
        harmonics, position = np.arange(1, _HARMONICS + 1), midpoint_frequencies(len(edges) - 1)
        amplitudes = scipy.special.ndtri(points[:, 1:]) * _AMPLITUDE / harmonics**2
        tilts = np.exp(amplitudes @ np.cos(np.outer(harmonics, position)))
        if family is not None and _BANDS_PER_SWING * swings > _BANDS:
            tilts *= _tilts_along(family, theta, edges)
        tilts = np.vstack([np.ones((_FLAT_WINDOWS, len(position))), tilts])
        scales = np.concatenate([np.linspace(0, 1, _FLAT_WINDOWS), points[:, 0]])
        levels = np.exp(low + (high - low) * scales)[:, None] * tilts / tilts.mean(1)[:, None]
        return cls(pilot, durations, theta, edges, levels)

    @property
    def n(self) -> int:
        return sum(self.durations)

    @property
    def is_complete(self) -> bool:
        """Whether the rows hold every frequency but zero."""
        return len(self.theta) == self.n - len(self.durations)

    def spread(self, count: int) -> Array:
        """So many frequencies, evenly spread over those of the rows."""
        theta = np.r_[self.theta[0] - np.pi / self.n, self.theta, self.theta[-1] + np.pi / self.n]
        return np.interp(midpoint_frequencies(count), np.linspace(0, np.pi, len(theta)), theta)

    def levels_by_row(self) -> Array:
        """Shape (windows, rows)."""
        return np.repeat(self.levels, np.diff(self.edges), axis=1)

    def at(self, theta: Array, band: Array) -> Array:
        """Values at frequencies that lie in the given bands, shape (windows, len(theta))."""
        return self.levels[:, band] / self.pilot.spectrum(theta)


@cache
def spread_points(count: int, dimensions: int) -> Array:
    """Halton's points (count, dimensions), moved to take each of ``count`` midpoints once."""
    points = scipy.stats.qmc.Halton(dimensions, scramble=False).random(count)
    return (scipy.stats.rankdata(points, axis=0) - 0.5) / count


def band_count(swings: int, times: int) -> int:
    """The bands for a family with so many swings, and a panel of so many times."""
    return max(
        min(_BANDS, times // _ROWS_PER_BAND),
        min(_BANDS_PER_SWING * swings, times // 2) if swings > 1 else 0,
    )


def _tilts_along(family: BaseFamily, theta: Array, edges: Array) -> Array:
    """Further factors (windows, bands), from the principal components of its log spectra."""
    logs = np.log(family.spectra(family.probes(0.8), theta))
    by_band = np.add.reduceat(logs, edges[:-1], axis=1) / np.diff(edges)
    by_band -= by_band.mean(axis=1, keepdims=True)
    components = np.linalg.svd(by_band, full_matrices=False)[2][:_OWN_COMPONENTS]
    # At this length a component has the mean square of a cosine.
    components *= np.sqrt(by_band.shape[1] / 2)
    points = spread_points(WINDOWS - _FLAT_WINDOWS, 1 + _HARMONICS + len(components))
    amplitudes = scipy.special.ndtri(points[:, 1 + _HARMONICS :]) * _AMPLITUDE
    return np.exp(amplitudes / np.arange(1, len(components) + 1) ** 2 @ components)


def _band_edges(pilot: Pilot, durations: Lengths, theta: Array, bands: int) -> Array:
    """Equal lengths of the log spectrum's graph, so that bands are narrow on a peak's flanks."""
    spacing = np.pi / max(durations)
    steps = np.diff(theta)
    is_gap = steps > 1.5 * spacing
    steps[is_gap | np.isclose(steps, spacing)] = spacing
    rise = np.diff(np.log(pilot.spectrum(theta))) * ~is_gap
    length = np.concatenate([[0], np.cumsum(np.hypot(steps, _RISE_WEIGHT * rise))])
    inner = np.searchsorted(length, length[-1] * np.arange(1, bands) / bands)
    return np.unique([0, *inner, *np.flatnonzero(is_gap) + 1, len(theta)])
