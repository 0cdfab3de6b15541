"""The Fourier coefficients of a whitened panel in a band, and the coherency of pairs of series.

Let d_i hold the K coefficients of series i, from all segments, at the frequencies θ_k. The sample
coherency of a pair at the delay τ is

    R_ij(τ) = Σ_k d_ik conj(d_jk) exp(iθ_k τ) / (‖d_i‖ ‖d_j‖),

and its coherence is C = |R|².
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.matrices.coherence.whitening import whitened

# Each end of a segment is tapered, since the whitening filter lacks lags at the start, and a
# delayed link pairs the rows at the ends with rows outside the segment. The taper at each end
# covers at most this many rows, and at most this share of the segment.
_MOST_TAPERED_ROWS = 32
_MOST_TAPERED_SHARE = 0.125
# Pairs are taken in batches of about this many values, which fit in a processor's cache.
_VALUES_IN_A_BATCH = 2**16
# This is added to denominators that would be 0 for a series with no power. It is negligible
# otherwise, since the whitened series are of the order of 1.
TINY = 1e-60


class Pairs(NamedTuple):
    """The positions of two series, and the time steps by which the first follows the second."""

    first: Array
    second: Array
    delay: Array

    def at(self, index: Array | slice) -> "Pairs":
        return Pairs(*(each[index] for each in self))


@dataclass(frozen=True, eq=False)
class Stack:
    """All segments of one length, so that one call transforms them together.

    ``residuals`` are of shape (series, segments, rows), and ``coefficients`` of shape (series,
    segments, frequencies), at the frequencies 2π ``numbers`` / rows. They are the residuals'
    coefficients times ``turns``, which undo the phases of the whitening filters, so that a
    simultaneous link stays simultaneous.
    """

    residuals: Array
    numbers: Array
    turns: Array
    coefficients: Array

    @property
    def rows(self) -> int:
        return int(self.residuals.shape[-1])

    @property
    def theta(self) -> Array:
        return 2 * np.pi * self.numbers / self.rows

    def between(self, low: float, high: float) -> "Stack":
        kept = slice(*np.searchsorted(self.theta, [low, high]))
        turns, coefficients = self.turns[..., kept], self.coefficients[..., kept]
        return replace(self, numbers=self.numbers[kept], turns=turns, coefficients=coefficients)

    def half_delays(self, pairs: Pairs) -> Array:
        """The phases that advance a series by half of each pair's delay."""
        delays, which = np.unique(pairs.delay, return_inverse=True)
        return np.exp(0.5j * np.outer(delays, self.theta))[which, None]

    def aligned(self, pairs: Pairs) -> tuple[Array, Array]:
        """The coefficients of both series. Each moves half way, so their order does not matter."""
        half = self.half_delays(pairs)
        return self.coefficients[pairs.first] * half, self.coefficients[pairs.second] * half.conj()


@dataclass(frozen=True, eq=False)
class Band:
    """A panel's stacks of segments, at the frequencies of a band or of a part of it."""

    stacks: list[Stack]

    @classmethod
    def of(cls, values: Array, lengths: Array, low: float, high: float) -> "Band":
        """From real ``values`` (n, p), which are segments of these lengths, and radians."""
        residuals, filters = whitened(values, lengths)
        starts, stacks = np.cumsum(lengths) - lengths, []
        for length in np.unique(lengths):
            rows = starts[lengths == length, None] + np.arange(length)
            tapered = np.ascontiguousarray(residuals.T[:, rows] * _taper(length))
            numbers = band_frequencies(length, low, high)
            _, response = scipy.signal.freqz(filters[..., None], worN=2 * np.pi * numbers / length)
            turns = np.exp(-1j * np.angle(response))[:, None]
            coefficients = np.fft.rfft(tapered, norm="ortho")[..., numbers] * turns
            stacks.append(Stack(tapered, numbers, turns, coefficients))
        return cls(stacks)

    @cached_property
    def theta(self) -> Array:
        return np.concatenate([np.tile(s.theta, s.residuals.shape[1]) for s in self.stacks])

    @cached_property
    def coefficients(self) -> Array:
        """Of shape (series, K)."""
        return np.hstack([s.coefficients.reshape(len(s.turns), -1) for s in self.stacks])

    @cached_property
    def power(self) -> Array:
        """‖d_i‖² for each series."""
        return squared(self.coefficients).sum(axis=1) + TINY

    @cached_property
    def shared_volatility(self) -> Array:
        """The mean product of two series' squared residuals over its Gaussian value, at least 1."""
        rows = np.hstack([s.residuals.reshape(len(s.turns), -1) for s in self.stacks])
        unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)
        return (self.rows * unit**2 @ unit.T**2 / (1 + 2 * (unit @ unit.T) ** 2)).clip(min=1)

    @property
    def size(self) -> int:
        return len(self.theta)

    @property
    def rows(self) -> int:
        return sum(stack.residuals[0].size for stack in self.stacks)

    @property
    def most_parts(self) -> int:
        """With √K/3 parts, their noise and their smoothing both fade faster than 1/√K."""
        return max(int(np.sqrt(self.size) / 3), 1)

    def edges(self, count: int) -> Array:
        """The frequencies that cut the band into at most ``count`` parts of about equal size."""
        return np.r_[np.unique(np.sort(self.theta)[np.arange(count) * self.size // count]), np.inf]

    def between(self, low: float, high: float) -> "Band":
        stacks = (stack.between(low, high) for stack in self.stacks)
        return Band([stack for stack in stacks if len(stack.numbers)])

    def all_pairs(self) -> Pairs:
        """With no delay, in the order of ``np.triu_indices``."""
        first, second = np.triu_indices(len(self.power), 1)
        return Pairs(first, second, np.zeros(len(first)))

    def coherences(self) -> Array:
        """C of all pairs, with no delay."""
        unit = self.coefficients / np.sqrt(self.power)[:, None]
        return squared(unit @ unit.conj().T)[np.triu_indices(len(unit), 1)]

    def overlap(self, delays: Array) -> Array:
        """The share of what a delayed partner repeats that lies in the same segment."""
        shared = np.zeros(max(stack.rows for stack in self.stacks))
        for stack in self.stacks:
            taper, count = _taper(stack.rows), stack.residuals.shape[1]
            shared[: stack.rows] += count * scipy.signal.correlate(taper, taper)[stack.rows - 1 :]
        return np.interp(np.abs(delays), np.arange(len(shared)), shared / shared[0])


def band_frequencies(length: int, low: float, high: float) -> Array:
    """The numbers k of a segment's frequencies 2πk/length in [low, high], without 0 and π."""
    k = np.arange(1, (length + 1) // 2)
    return k[(k >= low * length / (2 * np.pi) - 1e-9) & (k <= high * length / (2 * np.pi) + 1e-9)]


def in_batches(measure: Callable[[Pairs], Array], pairs: Pairs, values_per_pair: int) -> Array:
    """The results of ``measure``, whose last axis runs over the pairs, in bounded memory."""
    step = max(_VALUES_IN_A_BATCH // values_per_pair, 1)
    starts = range(0, len(pairs.first), step)
    return np.concatenate([measure(pairs.at(slice(k, k + step))) for k in starts], axis=-1)


def squared(values: Array) -> Array:
    return values.real**2 + values.imag**2


def _taper(length: int) -> Array:
    share = min(_MOST_TAPERED_ROWS / length, _MOST_TAPERED_SHARE)
    return scipy.signal.windows.tukey(length + 2, 2 * share)[1:-1]
