"""The mean coherence of each pair over the parts of a band, with its sampling error.

The error is that of Gaussian series with the pair's effective number of terms. Where a link rests
on a few events, the estimate varies more than that, which a jackknife over blocks of time shows.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.matrices.coherence.band import TINY, Band, Pairs, in_batches, squared
from hdspectra.matrices.coherence.evidence import effective_count

# Near a coherence of 0 the estimate is skewed. Its variance at 0 is multiplied by this, so that
# intervals and tests from the normal approximation remain valid there.
_SKEW_ALLOWANCE = 1.5
# The effective number of Fourier coefficients in a part of the band is taken to be at least this,
# since the bias correction in ``_estimate`` can divide by 0 when that number is 2.
_FEWEST_TERMS_IN_A_PART = 3
# The jackknife cuts a segment into one block of time for every this many Fourier frequencies in the
# widest part of the band. A block is then long enough to hold a brief event, which is spread out in
# time when the series is filtered to that part.
_TERMS_IN_A_BLOCK = 2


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


def mean_coherence(band: Band, parts: int, delays: Array, best_delays: Array) -> MeanCoherence:
    """The mean over ``parts`` parts of the band at the ``delays``, and at those that fit best."""
    edges, pairs = band.edges(parts), band.all_pairs()._replace(delay=delays)
    value, count = in_batches(lambda batch: _estimate(band, edges, batch), pairs, band.size)
    highest, other = value.copy(), np.flatnonzero(best_delays != delays)
    if len(other):
        moved = pairs._replace(delay=best_delays).at(other)
        there = in_batches(lambda batch: _estimate(band, edges, batch)[0], moved, band.size)
        highest[other] = np.maximum(value[other], there)
    freedom = (count - (len(edges) - 1)).clip(min=0.5)
    floor = _SKEW_ALLOWANCE * (len(edges) - 1) / freedom**2
    return MeanCoherence(value, highest, band.overlap(delays) ** 2, 2 / freedom, floor)


def _estimate(band: Band, edges: Array, pairs: Pairs) -> Array:
    """The estimate less its bias, and the number of Gaussian terms that would be as precise."""
    sizes = np.diff(np.searchsorted(np.sort(band.theta), edges))
    weights = sizes / band.size
    (*in_blocks, squares), continues = _sums_in_blocks(band, edges, pairs)
    cross, first, second = totals = [each.sum(axis=-1) for each in in_blocks]
    coherence = _coherence(cross, first, second)
    rest = 1 - coherence

    # Spikes, bursts and spectral lines raise the variance of the cross-product sum over that of
    # Gaussian series. That ratio is estimated twice from the squares of the sum's terms: over time,
    # in the series filtered to each part of the band, and over single frequencies.
    in_time = (weights * (sizes + 1)) @ (
        squares.sum(-1) / (first * second + TINY) / (1 + coherence)
    )
    a, b = (squared(band.coefficients[i]) / band.power[i, None] for i in pairs[:2])
    in_frequency = (band.size + 1) * np.sum(a * b, axis=1) / (1 + weights @ coherence)
    # The bias is removed as in Olkin and Pratt (1958), Unbiased estimation of certain correlation
    # coefficients. A fraction replaces their hypergeometric function. It is exact at a sample
    # coherence of 0 or 1, and otherwise right to order 1/terms².
    terms = effective_count(sizes[:, None], in_time).clip(min=_FEWEST_TERMS_IN_A_PART)
    value = weights @ (coherence - rest**2 / (terms - 2 * rest))

    others = (total[..., None] - each for total, each in zip(totals, in_blocks, strict=True))
    jackknife = _jackknife_variance(np.tensordot(weights, _coherence(*others), 1), continues)
    inflation = np.maximum(in_time, in_frequency).clip(min=1)
    expected = weights @ (2 * coherence * rest**2) * inflation / band.size
    inflation *= 1 + _beyond_noise(jackknife / (expected + TINY) - 1, 2 / len(continues))
    return np.array([value, effective_count(band.size, inflation)])


def _jackknife_variance(without_a_block: Array, continues: Array) -> Array:
    """From the estimates (pairs, blocks) that each leave one block out.

    A slow volatility makes neighbouring blocks alike. They are taken for an AR(1).
    """
    changes = without_a_block - without_a_block.mean(axis=1, keepdims=True)
    squares, blocks = np.sum(changes**2, axis=1), len(continues)
    correlation = (changes[:, 1:] * changes[:, :-1]) @ continues[1:] / (squares + TINY)
    root = _beyond_noise(correlation, 1 / blocks)
    return squares * (blocks - 1) / blocks * (1 + root) / (1 - root)


def _beyond_noise(value: Array, variance: float) -> Array:
    """Shrink to 0 a value below its standard error, and leave a large one nearly as it is."""
    value = value.clip(min=np.sqrt(variance))
    return value - variance / value


def _coherence(cross: Array, first: Array, second: Array) -> Array:
    return (squared(cross) / np.maximum(first * second, TINY)).clip(max=1)


def _sums_in_blocks(band: Band, edges: Array, pairs: Pairs) -> tuple[list[Array], Array]:
    """Σ a conj(b), Σ|a|², Σ|b|² and Σ|a|²|b|² of the envelopes, of shape (parts, pairs, blocks).

    Also says for each block whether it continues the segment of the block before it.
    """
    by_stack, continues = [], []
    for stack in band.stacks:
        cuts = np.searchsorted(stack.theta, edges)
        sizes = np.diff(cuts)
        blocks = max(sizes.max() // _TERMS_IN_A_BLOCK, 1)
        times = blocks * int(np.ceil(2 * sizes.max() / blocks))
        aligned = stack.aligned(pairs)
        spectra = np.zeros((2, len(sizes), *aligned[0].shape[:2], times), complex)
        for part, (start, stop) in enumerate(pairwise(cuts)):
            spectra[:, part, ..., : stop - start] = [each[..., start:stop] for each in aligned]
        envelopes = scipy.fft.ifft(spectra, norm="ortho", overwrite_x=True)
        a, b = envelopes.reshape(2, len(sizes), len(pairs.first), -1, times // blocks)
        first, second = squared(a), squared(b)
        oversampling = times / sizes.clip(min=1)[:, None, None, None]
        terms = (a * b.conj(), first, second, first * second * oversampling)
        by_stack.append([each @ np.ones(times // blocks) for each in terms])
        continues.append(np.tile(np.arange(blocks) > 0, stack.residuals.shape[1]))
    sums = [np.concatenate(each, axis=-1) for each in zip(*by_stack, strict=True)]
    return sums, np.concatenate(continues)
