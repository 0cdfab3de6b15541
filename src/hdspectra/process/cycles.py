"""Cycles s_t = Σ_j a_j cos(ω_j t) + b_j sin(ω_j t), with t = 0 at the first fitted row.

A sample of n times cannot tell a line from a peak of width 2π/n. So H(θ) gets each line's power
c cᴴ, c = (a − ib)/2, spread by raised cosines. They end a few such spacings from the line, and at
frequency 0 at the latest, so no power reaches other frequencies. Forecasts keep the lines undamped.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array

# The peak of H(θ) around each ω_j is the sum of two raised cosines: a narrow one, and a wide one
# that allows for the drift of real cycles. They fall to zero at these distances from ω_j, in
# Fourier spacings of 2π/n.
_REACHES = np.array([1, 4])
# The narrow and the wide raised cosine hold these shares of the power at ω_j.
_SHARES = np.array([0.5, 0.5])
# If ``has_tails`` is set, a peak is that of an AR(2) with a double root of modulus ρ, and −log ρ is
# this many Fourier spacings. The peak's full width at half its height is then one spacing.
_DAMPING = 0.78
# Rows without dates are given the starting time at which they best fit the cycles. The times tried
# run from 0 to this multiple of n, so they include those that follow the fitted sample.
_SEARCHED_LENGTHS = 3
# That search compares the quasi-differences x_t − persistence · x_{t−1} with those of the cycles.
# With fewer rows than this it compares the rows themselves, which then say more.
_FEWEST_CHANGES = 8
# A numerical integral over a peak takes its nodes at these distances from ω_j, in Fourier spacings.
# The first set is for raised cosines, and the second for peaks with ``has_tails``.
_AROUND_A_PEAK = np.array([-4, -3.5, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 3.5, 4])
_AROUND_TAILS = np.array([-16, -8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8, 16])


def waves(frequencies: Array, times: Array) -> Array:
    """The cosines beside the sines, (times, 2J), of frequencies in cycles per step."""
    angles = 2 * np.pi * np.outer(times, frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class Cycles:
    """Harmonics of ``periods`` at ``frequencies`` (J,), in cycles per step, fitted to ``n`` times.

    ``amplitudes`` (2J, p) holds the a_j above the b_j. ``persistence`` is the mean lag-one
    autocorrelation of the series. The peaks of a model that was saved in format 1 are those of an
    AR(2) with a double root, and so each ``has_tails``.
    """

    periods: Array
    frequencies: Array
    amplitudes: Array
    n: int
    persistence: float
    has_tails: bool = False

    def levels(self, times: Array) -> Array:
        """s_t at these times."""
        return waves(self.frequencies, times) @ self.amplitudes

    @property
    def around_peaks(self) -> Array:
        """Frequencies in cycles per step that trace every peak, which an even grid would miss."""
        spacings = _AROUND_TAILS if self.has_tails else _AROUND_A_PEAK
        return (self.frequencies[:, None] + spacings / self.n).ravel().round(12)

    def at(self, theta: float, probes: Array | None = None) -> Array:
        omega, lines = self._lines(probes)
        reach = self._reach(omega)
        distances = (np.angle(np.exp(1j * (omega - theta)))[:, None] / reach).clip(-1, 1)
        kernel = 2 * np.pi / reach * np.cos(np.pi / 2 * distances) ** 2 @ _SHARES
        if self.has_tails:
            gain = np.abs(1 - self._root * np.exp(1j * (omega - theta))) ** -4
            kernel = gain * (1 - self._root**2) ** 3 / (1 + self._root**2)
        matrix = (lines.T * kernel) @ lines.conj()
        return (matrix + matrix.conj().T) / 2

    def autocovariance(self, lag: int) -> Array:
        (omega, lines), root = self._lines(None), self._root
        transforms = np.sinc(lag * self._reach(omega)[..., None] / np.pi + [-1, 0, 1])
        decay = transforms @ [0.5, 1, 0.5] @ _SHARES
        if self.has_tails:
            decay = root**lag * (1 + lag * (1 - root**2) / (1 + root**2))
        matrix = (lines.T * decay * np.exp(1j * omega * lag)) @ lines.conj()
        return matrix.real if np.isrealobj(self.amplitudes) else matrix

    def start_of(self, values: Array) -> int:
        """The time at which centred rows (m, p) best fit the cycles, by least squares.

        Both are first whitened by the persistence, so that a slow drift does not mislead.
        """
        recent = values[-self.n :]
        skipped, times = len(values) - len(recent), _SEARCHED_LENGTHS * self.n
        design = waves(self.frequencies, np.arange(times + len(recent)))
        if len(recent) >= _FEWEST_CHANGES:
            recent, design = (z[1:] - self.persistence * z[:-1] for z in (recent, design))
        cosines, sines = np.hsplit((np.nan_to_num(recent) @ self.amplitudes.conj().T).real, 2)
        own_cosines, own_sines = np.hsplit(design[: len(recent)], 2)
        # ``products`` is the inner product of the rows with the cycles, for each starting time. By
        # the angle-sum formulas, all follow from two sums per frequency, taken at starting time 0.
        along = (cosines * own_cosines + sines * own_sines).sum(axis=0)
        across = (sines * own_cosines - cosines * own_sines).sum(axis=0)
        products = waves(self.frequencies, np.arange(times)) @ np.r_[along, across]
        gram = (self.amplitudes @ self.amplitudes.conj().T).real
        energy = np.cumsum(np.r_[0, np.einsum("tj,tj->t", design @ gram, design)])
        energy = (energy[len(recent) :][:times] - energy[:times]) * np.isfinite(recent).mean()
        return int(np.argmax(2 * products - energy)) - skipped

    def _reach(self, omega: Array) -> Array:
        """How far each part of each peak reaches on either side, in radians."""
        return np.minimum(_REACHES * 2 * np.pi / self.n, np.abs(omega)[:, None])

    @property
    def _root(self) -> float:
        return float(np.exp(-_DAMPING * 2 * np.pi / self.n))

    def _lines(self, probes: Array | None) -> tuple[Array, Array]:
        """The frequencies ±ω_j in radians, and the complex amplitude at each."""
        a, b = np.vsplit(self.amplitudes if probes is None else self.amplitudes @ probes, 2)
        # At a period of 2, the frequencies +π and −π coincide, so their amplitudes add before they
        # are squared. A factor of √½ in place of ½ gives the pair that total power.
        size = np.where(self.frequencies == 0.5, np.sqrt(0.5), 0.5)[:, None]
        lines = np.vstack([size * (a - 1j * b), size * (a + 1j * b)])
        return 2 * np.pi * np.r_[self.frequencies, -self.frequencies], lines
