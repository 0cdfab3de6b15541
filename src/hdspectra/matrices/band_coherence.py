"""The sample coherence of every pair of series in a band of frequencies, with its sampling error.

Each series is whitened by its own autoregression, which changes no coherence. Let d_i hold its K
Fourier coefficients in the band, from all segments, at the frequencies θ_k. For a delay τ,

    C_ij(τ) = |Σ_k d_ik conj(d_jk) exp(iθ_k τ)|² / (‖d_i‖² ‖d_j‖²).

For unrelated Gaussian series, P(C > c) = (1 − c)^(K − 1) (Brillinger, Time Series: Data Analysis
and Theory, 1981, Chapter 8). A common scale σ_t multiplies the variance of a correlation by
κ = E σ⁴ / (E σ²)², so K is replaced by the effective number K/κ, with κ measured for each pair.

A link is looked for at each delay, and in parts of the band. These p-values are joined by
Bonferroni's inequality. The estimate is the mean of C over the parts, at the pair's delay, less its
bias. Arrays over the pairs i < j are in the order of ``np.triu_indices``.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.signal
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.panel import segments

# The whitening order is at most this, a fifth of the rows and a third of the longest segment. It
# reaches a week of hourly values.
_MOST_LAGS = 200
# Rows tapered at each end of a segment, where the filter starts and a delayed partner is cut off.
_MOST_TAPERED_ROWS, _MOST_TAPERED_SHARE = 32, 0.125
# Delays on each side of 0. From one to the next, the phase turns by half a cycle over the band.
_MOST_DELAYS = 64
# The shares of the level that go to no delay, the other delays, and the parts of the band.
_NO_DELAY, _DELAYED, _IN_PARTS = 0.5, 0.35, 0.15
# A part is searched for bursts in so many pieces, each of enough coefficients to show an envelope.
_MOST_PIECES, _FEWEST_IN_A_PIECE = 4, 12
# Aligning a pair at a delay that fits only noise would raise its estimate.
_CLEAR_DELAY_PVALUE = 0.02
# The estimate is skewed near 0. This multiple of its variance there lets the normal law hold.
_SKEW_ALLOWANCE = 1.5


@dataclass(frozen=True, eq=False)
class MeanCoherence:
    """For each pair, ``value`` has the mean C = ``overlap`` · coherence, and may be negative.

    Its variance is (1 − C)² · (``slope`` · C + ``floor``). The ``overlap`` is below 1 for a delayed
    link, since a segment holds only part of what its partner repeats. ``highest`` is the value at
    the delay that fits best, clear or not: a link too weak to show its delay may be that strong.
    """

    value: Array
    highest: Array
    overlap: Array
    slope: Array
    floor: Array

    def with_interval(self, level: float) -> Array:
        """The estimates, the lower ends and the upper ends, of shape (3, pairs)."""
        shift = self.floor / self.slope
        margin = scipy.special.ndtri((1 + level) / 2) * np.sqrt(self.slope * (1 + shift)) / 2
        values = np.array([self.value, self.value, self.highest])
        points = _stabilised(values, shift) + np.outer([0, -1, 1], margin)
        return ((np.tanh(points.clip(min=0)) ** 2 * (1 + shift) - shift) / self.overlap).clip(0, 1)

    def pvalues_against(self, other: "MeanCoherence") -> Array:
        """For the hypothesis that two independent samples have the same mean coherence."""
        slope, overlap = self.slope + other.slope, np.minimum(self.overlap, other.overlap)
        shift = (self.floor + other.floor) / slope
        a, b = (_stabilised(each.value * overlap / each.overlap, shift) for each in (self, other))
        return 2 * scipy.special.ndtr(-2 * np.abs(a - b) / np.sqrt(slope * (1 + shift)))


def _stabilised(value: Array, shift: Array) -> Array:
    """Fisher's transformation, shifted so that its variance is constant down to C = 0."""
    return np.arctanh(np.sqrt(((value + shift) / (1 + shift)).clip(0, 1 - 1e-12)))


def band_frequencies(length: int, low: float, high: float) -> Array:
    """The numbers k of a segment's frequencies 2πk/length in [low, high], without 0 and π."""
    k = np.arange(1, (length + 1) // 2)
    return k[(k >= low * length / (2 * np.pi) - 1e-9) & (k <= high * length / (2 * np.pi) + 1e-9)]


class BandSample:
    """Real ``values`` (n, p), which are segments of the given lengths, in a band in radians.

    ``pvalues`` are for no coherence anywhere in the band. ``clear_delays`` are in time steps, and
    NaN for a pair that shows no clear link at any delay.
    """

    def __init__(self, values: Array, lengths: Array, low: float, high: float) -> None:
        residuals, filters = _whitened(values, lengths)
        tapers = [_taper(length) for length in lengths]
        residuals *= np.concatenate(tapers)[:, None]
        self._overlaps = np.zeros(max(lengths))
        theta, white = [], []
        for rows, taper in zip(np.split(residuals, np.cumsum(lengths)[:-1]), tapers, strict=True):
            self._overlaps[: len(rows)] += scipy.signal.correlate(taper, taper)[len(rows) - 1 :]
            k = band_frequencies(len(rows), low, high)
            theta.append(2 * np.pi * k / len(rows))
            white.append(np.fft.rfft(rows, axis=0, norm="ortho")[k])
        self.theta, self._white = np.concatenate(theta), np.vstack(white)
        self._segment = np.repeat(np.arange(len(lengths)), [*map(len, theta)])
        # The filters' phases are taken out again, so that a simultaneous link stays simultaneous.
        response = np.exp(-1j * np.outer(self.theta, np.arange(len(filters)))) @ filters
        self._coefficients = self._white * np.exp(-1j * np.angle(response))
        self._pairs = np.triu_indices(values.shape[1], 1)
        self._longest = max(lengths)
        # With √K/3 parts, their noise and their smoothing both fade faster than 1/√K.
        self.most_parts = max(int(np.sqrt(len(self.theta)) / 3), 1)

        parts = self._parts(self.most_parts)
        in_parts = np.array([*map(self._inflation_in_part, parts)])
        in_time = self._inflation_in_time(residuals, in_parts)
        self._delays, peaks, shares = self._scan_delays(in_time)
        # Peaks that both series have, and that are too narrow for the autoregressions.
        gaussian = 1 + self._coherences(parts, self._delays).mean(axis=0)
        self._inflation = np.maximum(in_time, _power_overlap(self._white)[self._pairs] / gaussian)

        delayed = np.exp(-_minus_log_pvalue(peaks, len(self.theta), self._inflation)) / shares
        evidence = _minus_log_pvalue(
            self._coherences(parts, np.zeros(len(peaks))),
            parts.sum(axis=1)[:, None],
            np.maximum(in_parts, self._inflation),
        )
        spread = scipy.special.gammaincc(len(parts), evidence.sum(axis=0)) / _IN_PARTS
        self.pvalues = np.minimum(delayed, spread).clip(max=1)
        self.clear_delays = np.where(delayed < _CLEAR_DELAY_PVALUE, self._delays, np.nan)

    def mean_coherence(self, count: int, delays: Array) -> MeanCoherence:
        """The mean over ``count`` parts of the band."""
        parts = self._parts(count)
        sizes = parts.sum(axis=1)
        weights = sizes / sizes.sum()
        # A narrow part averages out more of a fast volatility than the whole band does.
        inflation = weights @ [*map(self._envelope_inflation, parts)]
        counts = _effective(sizes[:, None], inflation.clip(min=1)).clip(min=2)
        delays = np.nan_to_num(delays)
        rest = 1 - np.array([self._coherences(parts, d) for d in (delays, self._delays)])
        # Olkin and Pratt (1958), Unbiased estimation of certain correlation coefficients.
        unbiased = weights @ (1 - rest * scipy.special.hyp2f1(1, 1, counts, rest))
        overlap = np.interp(abs(delays), range(self._longest), self._overlaps / self._overlaps[0])
        freedom = (_effective(sizes.sum(), self._inflation) - len(parts)).clip(min=0.5)
        floor = _SKEW_ALLOWANCE * len(parts) / freedom**2
        return MeanCoherence(unbiased[0], unbiased.max(axis=0), overlap**2, 2 / freedom, floor)

    def _parts(self, count: int, within: Array | bool = True) -> Array:
        """Masks (parts, K) that cut the band, or a part, into about equally many coefficients."""
        within = np.broadcast_to(within, self.theta.shape)
        part = np.searchsorted(np.sort(self.theta[within]), self.theta) * count // within.sum()
        return within & (part == np.unique(part[within])[:, None])

    def _products(self) -> Iterator[tuple[slice, Array]]:
        """d_ik conj(d_jk) for one i and all j > i at a time, and where those pairs stand."""
        d, start = self._coefficients, 0
        for i in range(d.shape[1] - 1):
            products = d[:, i, None] * d[:, i + 1 :].conj()
            yield slice(start, start := start + products.shape[1]), products

    def _coherences(self, parts: Array, delays: Array) -> Array:
        """Of shape (parts, pairs)."""
        sums = np.empty((len(parts), len(delays)))
        for pairs, products in self._products():
            moved = np.flatnonzero(delays[pairs])
            products[:, moved] *= np.exp(1j * np.outer(self.theta, delays[pairs][moved]))
            sums[:, pairs] = np.abs(parts @ products) ** 2
        power = parts @ np.abs(self._coefficients) ** 2
        return (sums / (power[:, self._pairs[0]] * power[:, self._pairs[1]])).clip(max=1)

    def _scan_delays(self, inflation: Array) -> Array:
        """Each pair's most significant delay, the coherence there, and its share of the level."""
        step = np.pi / (np.ptp(self.theta) + 2 * np.pi / self._longest)
        most = int(np.clip(self._longest / 4 / step, 1, _MOST_DELAYS))
        shares = 1 / np.arange(1, most + 1)
        shares *= _DELAYED / (2 * shares.sum())
        shares = np.r_[shares[::-1], _NO_DELAY, shares]
        # One more delay at each end lets a parabola place every peak between the steps.
        delays = step * np.arange(-most - 1, most + 2)
        turns = np.exp(1j * np.outer(delays, self.theta))
        norms = np.linalg.norm(self._coefficients, axis=0)
        scales, found = np.outer(norms, norms)[self._pairs], np.empty((3, len(inflation)))
        for pairs, products in self._products():
            sizes = np.abs(turns @ products) / scales[pairs]
            evidence = _minus_log_pvalue(sizes[1:-1] ** 2, len(self.theta), inflation[pairs])
            best = np.argmax(evidence + np.log(shares)[:, None], axis=0)
            before, peak, after = np.take_along_axis(sizes, best + np.c_[[0, 1, 2]], axis=0)
            offset = (after - before) / (2 * (2 * peak - before - after).clip(min=1e-12))
            found[:, pairs] = delays[best + 1] + step * offset.clip(-1, 1), peak**2, shares[best]
        return found

    def _inflation_in_time(self, residuals: Array, in_parts: Array) -> Array:
        """κ for each pair, from how far the two series' power falls at the same times."""
        # Bursts of one rhythm show in its part of the band, and are diluted in the whole.
        whole = self._envelope_inflation(np.full(len(self.theta), True))
        inflation = np.maximum(whole, in_parts.mean(axis=0))
        # The envelopes miss a scale that changes from row to row, which counts in a wide band.
        unit = _unit(residuals)
        by_row = (_power_overlap(unit) / (1 + 2 * (unit.T @ unit) ** 2))[self._pairs]
        inflation += min(2 * len(self.theta) / len(unit), 1) * (by_row - inflation).clip(min=0)
        # The median over the pairs measures a common volatility better than any one pair does.
        return inflation.clip(min=max(np.median(inflation), 1))

    def _inflation_in_part(self, part: Array) -> Array:
        """κ over the whole part, or its mean over narrower pieces if a rhythm shows only there."""
        count = int(np.clip(part.sum() // _FEWEST_IN_A_PIECE, 1, _MOST_PIECES))
        pieces = [self._envelope_inflation(piece) for piece in self._parts(count, part)]
        return np.maximum(self._envelope_inflation(part), np.mean(pieces, axis=0))

    def _envelope_inflation(self, part: Array) -> Array:
        """κ from the envelopes of the series, once they are filtered to a part of the band."""
        white = self._white[part]
        parts = np.split(white, np.flatnonzero(np.diff(self._segment[part])) + 1)
        # An envelope has twice the bandwidth of its signal.
        signals = np.vstack([np.fft.ifft(d, 2 * len(d), axis=0, norm="ortho") for d in parts])
        unit = _unit(white)
        gaussian = (1 + np.abs(unit.T @ unit.conj()) ** 2) * len(white) / (len(white) + 1)
        return (_power_overlap(signals) / gaussian)[self._pairs]


def _taper(length: int) -> Array:
    share = min(_MOST_TAPERED_ROWS / length, _MOST_TAPERED_SHARE)
    return scipy.signal.windows.tukey(length + 2, 2 * share)[1:-1]


def _effective(count: Array | int, inflation: Array) -> Array:
    """K/κ. If only ν of K coefficients carry power, the measured κ is (K + 1)/(ν + 1)."""
    return (count + 1) / inflation - 1


def _unit(columns: Array) -> Array:
    return columns / np.linalg.norm(columns, axis=0)


def _power_overlap(columns: Array) -> Array:
    """mean(|a|²|b|²) / (mean |a|² · mean |b|²) for every two columns a and b."""
    power = np.abs(_unit(columns)) ** 2
    return len(power) * power.T @ power


def _minus_log_pvalue(coherence: Array, count: Array | int, inflation: Array) -> Array:
    freedom = (_effective(count, inflation) - 1).clip(min=0)
    return -freedom * np.log1p(-coherence.clip(max=1 - 1e-15))


def _whitened(values: Array, lengths: Array) -> tuple[Array, Array]:
    """The residuals (n, p) and filters (lags + 1, p) of Burg's method, with orders chosen by AIC.

    No lag crosses a join: row t of a segment is predicted from its t earlier rows at most.
    """
    starts = np.cumsum(lengths) - lengths
    position = segments.positions(tuple(lengths))
    values = values / np.abs(values).max(axis=0)
    forward = values - np.repeat(np.add.reduceat(values, starts) / lengths[:, None], lengths, 0)
    most = min(_MOST_LAGS, len(values) // 5, max(lengths) // 3)
    filters = np.zeros((most + 1, values.shape[1]))
    filters[0] = 1
    backward, residuals, chosen = forward.copy(), forward.copy(), filters.copy()
    criterion, least = np.zeros((2, values.shape[1]))
    for order in range(1, most + 1):
        rows = np.flatnonzero(position >= order)
        ahead, behind = forward[rows], backward[rows - 1]
        reflection = (
            2 * np.sum(ahead * behind, axis=0) / np.sum(ahead**2 + behind**2 + 1e-300, axis=0)
        )
        left = (1 - reflection**2).clip(min=1e-12)
        forward[rows] = (ahead - reflection * behind) / np.sqrt(left)
        backward[rows] = (behind - reflection * ahead) / np.sqrt(left)
        filters[: order + 1] -= reflection * filters[order::-1]
        criterion += len(rows) * np.log(left) + 2
        better = criterion < least
        residuals[:, better], chosen[:, better] = forward[:, better], filters[:, better]
        least = np.minimum(least, criterion)
    return residuals, chosen
