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

# The number of windows. Each costs a Cholesky factorisation, and more would add little: only about
# 85 linear combinations of the statistics vary by more than the error of their limit theory.
WINDOWS = 96
# This many of them have every a_k = 0, and so the same level in all bands.
_FLAT_WINDOWS = 16
# The number of frequency bands, unless the panel is short or the family needs more. Each band can
# cost the memory of a covariance matrix of the series.
_BANDS = 16
# A short panel gets fewer bands, so that on average each has this many frequencies.
_MIN_ROWS_PER_BAND = 5
# A family gets this many bands for each rise or fall of its spectra, if that makes more in all.
_BANDS_PER_SWING = 5
# For a family that gets more bands in that way, the windows' log levels also vary along this many
# principal components of the family's log spectra.
_FAMILY_COMPONENTS = 3
# The number of coefficients a_k. Set by trial.
_HARMONICS = 6
# The standard deviation of a₁. That of a_k falls as k⁻², because spectra are smooth. Set by trial.
_AMPLITUDE = 2.0
# A window of scale s sums log(1 + s λ) over the sample covariance's eigenvalues λ, which tells them
# apart only where s λ is not far from 1. So the smallest scale makes s λ equal to this at the
# largest eigenvalue.
_MIN_SCALED_EIGENVALUE = 0.15
# The largest scale s makes s λ equal to this at a small eigenvalue λ.
_MAX_SCALED_EIGENVALUE = 20.0
# The quantile of the eigenvalues that serves as the small eigenvalue for the largest scale.
_SMALL_QUANTILE = 0.1
# The bands cut a curve into arcs of equal length: the pilot's log spectrum times this weight,
# plotted against frequency in radians. A weight of ½ gives the log amplitude, which narrows the
# bands on the flanks of a peak and leaves enough bands for the other frequencies.
_LOG_SPECTRUM_WEIGHT = 0.5


@dataclass(frozen=True)
class Windows:
    """The windows of one sample, whose cosine rows lie at the ascending frequencies ``theta``.

    ``durations`` are the lengths of the sample's segments.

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
        low, high = np.log(
            [_MIN_SCALED_EIGENVALUE / eigenvalues.max(), _MAX_SCALED_EIGENVALUE / small]
        )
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
        """``count`` frequencies, evenly spread over those of the rows."""
        theta = np.r_[self.theta[0] - np.pi / self.n, self.theta, self.theta[-1] + np.pi / self.n]
        return np.interp(midpoint_frequencies(count), np.linspace(0, np.pi, len(theta)), theta)

    def levels_by_row(self) -> Array:
        """Each window's level at each row, shape (windows, rows)."""
        return np.repeat(self.levels, np.diff(self.edges), axis=1)

    def at(self, theta: Array, band: Array) -> Array:
        """Values at frequencies that lie in the given bands, shape (windows, len(theta))."""
        return self.levels[:, band] / self.pilot.spectrum(theta)


@cache
def spread_points(count: int, dimensions: int) -> Array:
    """Evenly spread points (count, dimensions) in the unit cube.

    They are Halton's, moved so that each coordinate takes each of ``count`` midpoints once.
    """
    points = scipy.stats.qmc.Halton(dimensions, scramble=False).random(count)
    return (scipy.stats.rankdata(points, axis=0) - 0.5) / count


def band_count(swings: int, times: int) -> int:
    """The number of bands, for spectra that rise or fall ``swings`` times from 0 to π."""
    return max(
        min(_BANDS, times // _MIN_ROWS_PER_BAND),
        min(_BANDS_PER_SWING * swings, times // 2) if swings > 1 else 0,
    )


def _tilts_along(family: BaseFamily, theta: Array, edges: Array) -> Array:
    """Factors (windows, bands) on the levels, which follow the family's own log spectra."""
    logs = np.log(family.spectra(family.probes(0.8), theta))
    by_band = np.add.reduceat(logs, edges[:-1], axis=1) / np.diff(edges)
    by_band -= by_band.mean(axis=1, keepdims=True)
    components = np.linalg.svd(by_band, full_matrices=False)[2][:_FAMILY_COMPONENTS]
    # Scale each component to a mean square of ½ over the bands, the same as that of cos kx.
    components *= np.sqrt(by_band.shape[1] / 2)
    points = spread_points(WINDOWS - _FLAT_WINDOWS, 1 + _HARMONICS + len(components))
    amplitudes = scipy.special.ndtri(points[:, 1 + _HARMONICS :]) * _AMPLITUDE
    return np.exp(amplitudes / np.arange(1, len(components) + 1) ** 2 @ components)


def _band_edges(pilot: Pilot, durations: Lengths, theta: Array, bands: int) -> Array:
    """Cut the log spectrum's graph into equal lengths, so bands are narrow where it is steep."""
    spacing = np.pi / max(durations)
    steps = np.diff(theta)
    is_gap = steps > 1.5 * spacing
    steps[is_gap | np.isclose(steps, spacing)] = spacing
    rise = np.diff(np.log(pilot.spectrum(theta))) * ~is_gap
    length = np.concatenate([[0], np.cumsum(np.hypot(steps, _LOG_SPECTRUM_WEIGHT * rise))])
    inner = np.searchsorted(length, length[-1] * np.arange(1, bands) / bands)
    return np.unique([0, *inner, *np.flatnonzero(is_gap) + 1, len(theta)])
