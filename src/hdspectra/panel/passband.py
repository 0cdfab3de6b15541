"""Whether a panel has been through a frequency filter, and which frequencies the filter passed.

A filter shows in the mean spectrum of the series as something that no ARMA model of low order can
make. Beside a pole or a zero of multiplicity m, a spectrum changes like the distance to the power
2m. So between a stretch of width W and a point W/2 beyond it, it falls by 4^m at most; and between
a point 3S from the end of the range and the last S, by 9^m at most. Three poles side by side can
reach 100, and a fall by 250 is a filter.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.process import arma

Band = tuple[float, float]

# Constants for finding the cut-offs. The periodogram is averaged over groups of adjacent
# frequencies, called cells. A "fall" or a "depth" is a difference of the log spectrum, so log(250)
# means a ratio of 250 in power. Widths are in radians.

# A filter is first sought in at most this many series, and in all series only if those show one. A
# panel with no filter thus costs little time.
_SCREENED_SERIES = 32
# No filter is sought in a panel with fewer rows than this, which could not resolve a cut-off.
_MIN_TIMES = 64
_MAX_CELLS = 512
# The panel counts as filtered if the log spectrum falls by this much from some interval of
# frequencies to all the frequencies well above it, or to all those well below it.
_MIN_FALL = np.log(250)
# Once a filter has been found at one end of the frequency range, a fall of this size towards the
# other end is enough to count as a second cut-off.
_MIN_SECOND_FALL = np.log(8)
# A fall from an interval of frequencies is credited with this much more if it is complete within a
# quarter of that interval's width, since no pole of an ARMA spectrum gives so abrupt a fall.
_BONUS_FOR_ABRUPT_FALL = np.log(2.5)
# A gentle filter has no steep fall. It is still found if the log spectrum lies this far below its
# median throughout the first or the last _END_WIDTH radians of the frequency range.
_MIN_DEPTH_AT_END = np.log(5e5)
_END_WIDTH = 0.05
_MIN_PASSBAND_WIDTH = 0.05
_MIN_PASSBAND_CELLS = 10

# Finding the notches.

# A notch is a dip below the spectrum on both sides of it, which are called its shoulders. The first
# pair is for narrow notches and the second for wider stop bands. Each gives the width over which a
# shoulder's median level is taken, and the least depth of the dip below the shoulders.
_NOTCH_SIZES = ((0.12, np.log(5)), (0.45, np.log(300)))
# A notch's depth must also exceed this many standard deviations of the log spectrum's sampling
# noise.
_MIN_NOTCH_SIGMAS = 8
# A notch's width is measured at this depth below its shoulders.
_NOTCH_EDGE_DEPTH = np.log(2)
# Each side of a notch is then extended by the notch's measured width, but by no more than this.
_MAX_NOTCH_MARGIN = 0.2

# Fitting the filter's gain.

# The gain is fitted only where the log spectrum is within about this depth of its level in the pass
# band. Lower values reflect spectral leakage and noise, and not the filter.
_FITTED_DEPTH = np.log(1e3)
# An autoregression of this order stands for the unfiltered spectrum.
_AR_ORDER = 4
# The weight of a penalty on that autoregression's partial autocorrelations beyond lag 1. It keeps
# the autoregression from fitting the decline at a cut-off, which the filter's gain should explain.
_AR_PENALTY = 0.3
# The start and the bounds for the exponents a₁ and a₂ of a RollOff.
_START_EXPONENT = 8.0
_MIN_EXPONENT = 2.0
_MAX_EXPONENT = 2000.0
# The main lobe of the Hann taper's spectral window, at offsets in Fourier frequencies.
_HANN_OFFSETS = np.array([-1.5, -1, -0.5, 0, 0.5, 1, 1.5])
_HANN_WEIGHTS = np.array([0.0096, 0.0833, 0.2402, 0.3338, 0.2402, 0.0833, 0.0096])
# Residuals of the log spectrum above this size, as at a spike from mains hum, enter the loss about
# linearly instead of quadratically.
_OUTLYING_RESIDUAL = 0.3


@dataclass(frozen=True)
class RollOff:
    """The power gain of a filter. The defaults are those of no filter at all.

    With w = tan(θ/2), and w₁ and w₂ the same at the two cut-offs, the gain is

        (1 + Ω₁^a₁)^−b (1 + Ω₂^a₂)^−b,
        Ω₁ = (w₁/w − γ w/w₂)₊ / (1 − γ w₁/w₂),    Ω₂ = (w/w₂ − γ w₁/w)₊ / (1 − γ w₁/w₂).

    A digital Butterworth filter of order N has a = 2N, and b = 1, or b = 2 if it is run forwards
    and backwards. It has γ = 1 as a band-pass, and γ = 0 as a high-pass followed by a low-pass. An
    ideal filter is the limit of large a, and other designs are close to some member near their pass
    band. The fields are the cut-offs in radians, and a₁, a₂, b and γ.
    """

    low: float = 0.0
    high: float = np.pi
    low_power: float = 1.0
    high_power: float = 1.0
    passes: float = 1.0
    coupling: float = 0.0

    def gain(self, theta: Array) -> Array:
        w, first, second = np.tan(theta / 2), math.tan(self.low / 2), math.tan(self.high / 2)
        below, above = first / w, w / second
        width = max(1 - self.coupling * first / second, 1e-6)
        log_gain = np.zeros_like(w)
        for own, other, power in ((below, above, self.low_power), (above, below, self.high_power)):
            omega = np.maximum((own - self.coupling * other) / width, 1e-300)
            log_gain -= self.passes * np.logaddexp(0, power * np.log(omega))
        return np.exp(log_gain)

    @classmethod
    def fit(cls, theta: Array, logs: Array, low: float, high: float, n: int) -> "RollOff":
        """Robust least squares on the log of a Hann periodogram of n times.

        ``low`` and ``high`` are rough cut-offs, of which 0 and π stay as they are.
        """
        cuts = np.array([low > 0, high < np.pi])
        if not cuts.any():
            return cls()
        inside = logs[(low <= theta) & (theta <= high)]
        # A constant power, exp(floor), is added to both the periodogram and the model, so that
        # values far below it do not affect the fit. It is raised if the noise in a stop band is
        # higher.
        floor = np.quantile(inside, 0.2) - _FITTED_DEPTH
        stop_bands = (logs[theta < low], logs[theta > high])
        own_floor = max(np.quantile(each, 0.2) for each in stop_bands if each.size)
        floor = max(floor, min(own_floor + np.log(10), floor + _FITTED_DEPTH / 2))
        target = np.logaddexp(logs, floor)

        # The parameters are the six fields of a RollOff, with a₁ and a₂ in logarithms, then the log
        # of the spectrum's level, and then the autoregression's partial autocorrelations.
        def roll_off(parameters: Array) -> "RollOff":
            edges = np.where(cuts, parameters[:2], [0, np.pi])
            return cls(
                *edges.tolist(), *np.exp(parameters[2:4]).tolist(), *parameters[4:6].tolist()
            )

        blurred = np.abs(theta + 2 * np.pi / n * _HANN_OFFSETS[:, None]).ravel()
        blurred = (np.pi - np.abs(np.pi - blurred)).clip(1e-6, np.pi - 1e-6)
        powers = np.exp(1j * np.outer(np.arange(1, _AR_ORDER + 1), blurred))

        def residuals(parameters: Array) -> Array:
            level, partials = parameters[6], parameters[7:]
            ar = arma.from_partials(np.tanh(partials[None]))[0]
            model = roll_off(parameters).gain(blurred) / np.abs(1 - ar @ powers[: len(ar)]) ** 2
            model = _HANN_WEIGHTS @ model.reshape(len(_HANN_WEIGHTS), -1) + np.exp(floor - level)
            penalties = _AR_PENALTY * np.arange(len(ar)) * partials
            return np.append(level + np.log(model) - target, penalties)

        middle, least, most = (low + high) / 2, np.log(_MIN_EXPONENT), np.log(_MAX_EXPONENT)
        lower = [0, middle, least, least, 1, 0, logs.min(), *[-3] * _AR_ORDER]
        upper = [middle, np.pi, most, most, 2, 1, logs.max() + _FITTED_DEPTH, *[3] * _AR_ORDER]
        parameters = np.array(
            [low, high, *np.log([_START_EXPONENT] * 2), 1.5, 0.9, np.median(inside)]
        )
        # The first fit uses an AR(1), which cannot imitate the filter's decline at a cut-off. The
        # second starts from that solution and uses all _AR_ORDER lags.
        for size in (8, 7 + _AR_ORDER):
            parameters = scipy.optimize.least_squares(
                residuals,
                np.pad(parameters, (0, size - len(parameters))),
                bounds=(lower[:size], upper[:size]),
                loss="soft_l1",
                f_scale=_OUTLYING_RESIDUAL,
                ftol=1e-4,
                max_nfev=40,
            ).x
        return roll_off(parameters)


@dataclass(frozen=True)
class Passband:
    """What a filter passed: all but the ``notches``, with the power gain of ``roll_off``.

    ``resolution`` is the distance in radians over which an abrupt edge is blurred in the sample.
    """

    roll_off: RollOff
    notches: tuple[Band, ...]
    resolution: float

    def passes(self, theta: Array, least_gain: float) -> Array:
        """Mark the frequencies outside the notches that have at least this gain around them."""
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
        return " and ".join(names.get(cuts, []) + (["notch"] if self.notches else []))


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
    if n < _MIN_TIMES:
        return None
    for series in (values[:, :: math.ceil(p / _SCREENED_SERIES)], values):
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
    for block in np.array_split(values, math.ceil(values.shape[1] / 256), axis=1):
        block = np.ascontiguousarray(block - block.mean(axis=0)).view(float)
        each = np.abs(scipy.fft.rfft(block * taper, axis=0)) ** 2
        power += each @ (1 / (each.sum(axis=0) + 1e-300))
    size = math.ceil(n // 2 / _MAX_CELLS)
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
    if max(low_fall, high_fall) < _MIN_FALL:
        return 0.0, np.pi
    low = theta[::-1][low_cell] if low_fall > _MIN_SECOND_FALL else 0.0
    high = theta[high_cell] if high_fall > _MIN_SECOND_FALL else np.pi
    return (float(low), float(high)) if low < high else (0.0, np.pi)


def _cliff(logs: Array, step: float) -> tuple[float, int]:
    """The greatest fall from any stretch to all that lies well beyond it, and where it starts."""
    size = len(logs)
    beyond = np.maximum.accumulate(logs[::-1])[::-1]
    stretches = []
    width = max(_MIN_PASSBAND_CELLS, round(_MIN_PASSBAND_WIDTH / step))
    while width < size - 2:
        ends = np.arange(width - 1, size - 2)
        levels = scipy.ndimage.minimum_filter1d(logs, width, origin=(width - 1) // 2)[ends]
        gaps = np.minimum(width // 2, 2 * (size - ends) // 3)
        falls = levels - beyond[ends + gaps] + _BONUS_FOR_ABRUPT_FALL * (gaps < width // 4)
        stretches.append([ends, levels, falls])
        width = width * 3 // 2
    ends, levels, falls = np.hstack(stretches)
    # Among the intervals of frequencies with a large enough fall, the one with the highest power is
    # chosen, since it ends before the filter's gain begins to decline.
    best = np.where(falls >= min(falls.max(), _MIN_FALL), levels, -np.inf).argmax()
    top = int(ends[best])
    edge = top + int(np.argmax(logs[top:] < levels[best] - _MIN_SECOND_FALL))
    is_deep = np.median(logs) - beyond[-max(round(_END_WIDTH / step), 1)] > _MIN_DEPTH_AT_END
    return max(float(falls.max()), _MIN_FALL if is_deep else 0.0), edge


def _notches(
    theta: Array, logs: Array, band: Band, shoulder: float, depth: float
) -> Iterator[Band]:
    """Narrow stop bands between the cut-offs, deepest first."""
    step = theta[1] - theta[0]
    width = max(_MIN_PASSBAND_CELLS // 2 + 1, round(shoulder / step))
    shoulders = scipy.ndimage.median_filter(logs, width, mode="nearest")
    noise = np.median(np.abs(logs[2:] - logs[:-2]))
    inside = np.flatnonzero((band[0] < theta) & (theta < band[1]))
    cells = inside[3 * width // 2 : -3 * width // 2]
    # Beside a trough between two peaks the spectrum keeps rising, whereas beside a notch it levels
    # out. So the spectrum is read at two distances from each cell, `near` and `far`, and the more
    # those two levels differ, the deeper a notch must be.
    near = np.minimum(shoulders[cells - width], shoulders[cells + width])
    far = np.minimum(shoulders[cells - 3 * width // 2], shoulders[cells + 3 * width // 2])
    levels = np.minimum(near, far)
    depths = levels - logs[cells]
    depths[depths < depth + 2 * np.abs(far - near)] = 0
    while depths.size and depths.max() > _MIN_NOTCH_SIGMAS * noise:
        deepest = depths.argmax()
        risen = np.flatnonzero(logs > levels[deepest] - _NOTCH_EDGE_DEPTH)
        after = np.searchsorted(risen, cells[deepest])
        start, stop = theta[risen[after - 1]], theta[risen[after]]
        margin = min(stop - start, _MAX_NOTCH_MARGIN)
        yield float(max(start - margin, 0)), float(min(stop + margin, np.pi))
        depths[(start - margin <= theta[cells]) & (theta[cells] <= stop + margin)] = 0


def _merged(bands: Iterable[Band]) -> tuple[Band, ...]:
    merged: list[Band] = []
    for low, high in sorted(bands):
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return tuple(merged)
