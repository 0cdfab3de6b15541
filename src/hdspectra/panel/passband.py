"""Whether a panel has been through a frequency filter, and which frequencies the filter passed.

A filter shows in the mean spectrum of the series as something that no ARMA model of low order can
make. Beside a pole or a zero of multiplicity m, a spectrum changes like the distance to the power
2m. So between a stretch of width W and a point W/2 beyond it, it falls by 4^m at most; and between
a point 3S from the end of the range and the last S, by 9^m at most. Three poles side by side can
reach 100, and a fall by 250 is a filter.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage

from hdspectra.base.arrays import Array
from hdspectra.panel.roll_off import RollOff

Band = tuple[float, float]

_SCREENED_SERIES = 32
"""A first look takes only so many, so that a panel with no filter pays next to nothing."""
_FEWEST_TIMES, _MOST_CELLS = 64, 512
"""A shorter panel resolves no edge. A longer spectrum is averaged down to this many cells."""
_FALL, _SECOND_FALL = np.log(250), np.log(8)
"""The fall that proves a filter, and the fall that then counts as its other edge."""
_ABRUPT = np.log(2.5)
"""A fall within a quarter of the stretch's width is out of the poles' reach, and counts more."""
_DEPTH, _END_WIDTH = np.log(5e5), 0.05
"""A gentle filter shows by its depth: the last 0.05 radians lie this far below the median."""
_NARROWEST, _NARROWEST_CELLS = 0.05, 10
"""The least width of a pass band, in radians and in cells."""
_NOTCH_SIZES = ((0.12, np.log(5)), (0.45, np.log(300)))
"""For a notch and for a wider stop band: the width of its shoulders in radians, and the least depth
below them."""
_NOTCH_SIGMAS = 8
"""A notch must also be this many standard deviations of the noise deep."""
_NOTCH_EDGE, _NOTCH_MARGIN = np.log(2), 0.2
"""A notch is measured where it is this far down. As much again is left out on each side, up to
this many radians."""


@dataclass(frozen=True)
class Passband:
    """What a filter passed: all but the ``notches``, with the power gain of ``roll_off``.

    ``resolution`` is the distance in radians over which an abrupt edge is blurred in the sample.
    """

    roll_off: RollOff
    notches: tuple[Band, ...]
    resolution: float

    def passes(self, theta: Array, least_gain: float) -> Array:
        """Which frequencies lie clear of the notches, and of all that has a lower gain."""
        around = (theta + np.array([[-1], [1]]) * self.resolution).clip(1e-9, np.pi - 1e-9)
        passed = self.roll_off.gain(around).min(axis=0) >= least_gain
        for low, high in self.notches:
            passed &= (theta < low) | (theta > high)
        return passed

    @property
    def kind(self) -> str:
        """The filter's usual name, such as "band-pass" or "low-pass and notch"."""
        cuts = self.roll_off.low > 0, self.roll_off.high < np.pi
        names = {
            (True, True): ["band-pass"],
            (True, False): ["high-pass"],
            (False, True): ["low-pass"],
        }
        return " and ".join(names.get(cuts, []) + ["notch"] * bool(self.notches))


def find_passband(values: Array) -> Passband | None:
    """The filter that all series of the panel (n, p) have been through, or None."""
    if (found := _detect(values)) is None:
        return None
    n, (theta, logs, band, notches) = len(values), found
    clear = Passband(RollOff(), notches, 0.0).passes(theta, 0)
    return Passband(RollOff.fit(theta[clear], logs[clear], *band, n), notches, 2 * np.pi / n)


def is_filtered(values: Array) -> bool:
    """Whether :func:`find_passband` would find a filter, without the cost of fitting its gain."""
    return _detect(values) is not None


def _detect(values: Array) -> tuple[Array, Array, Band, tuple[Band, ...]] | None:
    """The frequencies and the log mean spectrum, with a filter's rough cut-offs and its notches."""
    n, p = values.shape
    if n < _FEWEST_TIMES:
        return None
    for series in (values[:, :: -(-p // _SCREENED_SERIES)], values):
        theta, logs = _log_mean_spectrum(series)
        band = _edges(theta, logs)
        notches = _merged(
            notch for size in _NOTCH_SIZES for notch in _notches(theta, logs, band, *size)
        )
        if band == (0, np.pi) and not notches:
            return None
    return theta, logs, band, notches


def _log_mean_spectrum(values: Array) -> tuple[Array, Array]:
    """The mean periodogram of the standardised series under a Hann taper, which hardly leaks."""
    n = len(values)
    taper, power = np.hanning(n + 2)[1:-1, None], np.zeros(n // 2 + 1)
    for block in np.array_split(values, -(-values.shape[1] // 256), axis=1):
        block = np.ascontiguousarray(block - block.mean(axis=0)).view(float)
        each = np.abs(scipy.fft.rfft(block * taper, axis=0)) ** 2
        power += each @ (1 / (each.sum(axis=0) + 1e-300))
    size = -(-(n // 2) // _MOST_CELLS)
    cells = np.arange(1, 1 + n // 2 // size * size).reshape(-1, size)
    power = power[cells].mean(axis=1)
    return 2 * np.pi * cells.mean(axis=1) / n, np.log(power + 1e-30 * power.max())


def _edges(theta: Array, logs: Array) -> Band:
    """Rough cut-offs, with 0 or π at an end that has none."""
    # Running medians ignore the dips of a noisy periodogram, and a line in a stop band.
    smooth = scipy.ndimage.median_filter(logs, 2 * (len(logs) // 100) + 3, mode="nearest")
    step = theta[1] - theta[0]
    low_fall, low_cell = _cliff(smooth[::-1], step)
    high_fall, high_cell = _cliff(smooth, step)
    if max(low_fall, high_fall) < _FALL:
        return 0.0, np.pi
    low = theta[::-1][low_cell] if low_fall > _SECOND_FALL else 0.0
    high = theta[high_cell] if high_fall > _SECOND_FALL else np.pi
    return (float(low), float(high)) if low < high else (0.0, np.pi)


def _cliff(logs: Array, step: float) -> tuple[float, int]:
    """The greatest fall from a stretch of cells to all the last cells, and the cell where it is."""
    size = len(logs)
    beyond = np.maximum.accumulate(logs[::-1])[::-1]
    stretches = []
    width = max(_NARROWEST_CELLS, round(_NARROWEST / step))
    while width < size - 2:
        ends = np.arange(width - 1, size - 2)
        levels = scipy.ndimage.minimum_filter1d(logs, width, origin=(width - 1) // 2)[ends]
        gaps = np.minimum(width // 2, 2 * (size - ends) // 3)
        falls = levels - beyond[ends + gaps] + _ABRUPT * (gaps < width // 4)
        stretches.append([ends, levels, falls])
        width = width * 3 // 2
    ends, levels, falls = np.hstack(stretches)
    # Of the stretches that fall far enough, the highest ends before the roll-off begins.
    best = np.where(falls >= min(falls.max(), _FALL), levels, -np.inf).argmax()
    top = int(ends[best])
    edge = top + int(np.argmax(logs[top:] < levels[best] - _SECOND_FALL))
    is_deep = np.median(logs) - beyond[-max(round(_END_WIDTH / step), 1)] > _DEPTH
    return max(float(falls.max()), _FALL * is_deep), edge


def _notches(
    theta: Array, logs: Array, band: Band, shoulder: float, depth: float
) -> Iterator[Band]:
    """Narrow stop bands between the cut-offs, deepest first."""
    step = theta[1] - theta[0]
    width = max(_NARROWEST_CELLS // 2 + 1, round(shoulder / step))
    shoulders = scipy.ndimage.median_filter(logs, width, mode="nearest")
    noise = np.median(np.abs(logs[2:] - logs[:-2]))
    inside = np.flatnonzero((band[0] < theta) & (theta < band[1]))
    cells = inside[3 * width // 2 : -3 * width // 2]
    # A trough between two peaks rises all the way; a notch has levelled out by its far shoulders.
    near = np.minimum(shoulders[cells - width], shoulders[cells + width])
    far = np.minimum(shoulders[cells - 3 * width // 2], shoulders[cells + 3 * width // 2])
    levels = np.minimum(near, far)
    depths = levels - logs[cells]
    depths[depths < depth + 2 * np.abs(far - near)] = 0
    while depths.size and depths.max() > _NOTCH_SIGMAS * noise:
        deepest = depths.argmax()
        risen = np.flatnonzero(logs > levels[deepest] - _NOTCH_EDGE)
        after = np.searchsorted(risen, cells[deepest])
        start, stop = theta[risen[after - 1]], theta[risen[after]]
        margin = min(stop - start, _NOTCH_MARGIN)
        yield float(max(start - margin, 0)), float(min(stop + margin, np.pi))
        depths[(start - margin <= theta[cells]) & (theta[cells] <= stop + margin)] = 0


def _merged(bands: Iterable[Band]) -> tuple[Band, ...]:
    merged: list[Band] = []
    for low, high in sorted(bands):
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return tuple(merged)
