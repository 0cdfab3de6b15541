"""What the rest of the package asks of a family of scalar linear processes.

A *shape* is a row of the family's parameters, and fixes a spectrum h(θ) at unit innovation
variance. An *atom* is a shape followed by a variance. The limit theorem and both estimators need
nothing but h, so every method here has a general form that follows from :meth:`BaseFamily.spectra`.
A family overrides those that it can do exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array, blocks, midpoint_frequencies
from hdspectra.process import arma

# A numerical integral over a spectrum takes at most this many frequencies, which resolve the peak
# of an AR(1) process with the coefficient 0.999.
MAX_FREQUENCIES = 4096
# A search for the best parameters covers this central share of each parameter's range, since a
# bound itself may give a unit root.
NEAR_BOUNDS = 0.999
# The shapes within this central share of each parameter's range represent those that a fit is
# likely to try.
LIKELY_RANGE = 0.9
# An autocovariance or an impulse response below this share of the largest counts as zero.
_NEGLIGIBLE_SHARE = 1e-8
# The lattice of probes() has this many values of each parameter, if the family has up to three
# parameters. With more, it has only two of each.
_PROBES_PER_AXIS = 5
# The peaks and swings of a spectrum are sought at this many frequencies.
_SCANNED_FREQUENCIES = 1024
# poles() examines the spectra of this many of the shapes that it is given, and also of those with
# the least or the greatest value of a parameter.
_SCANNED_SHAPES = 12
# A harmonic of a log spectrum is strong if it has this share of the amplitude of the strongest.
_STRONG_HARMONIC_SHARE = 0.6
# The partial autocorrelations of a family are examined up to this lag at least.
_EXAMINED_LAGS = 64
# An autoregression that approximates the family must reach the last lag at which any likely shape
# has a partial autocorrelation above this in size.
_NOTABLE_PARTIAL = 0.1


class BaseFamily(ABC):
    """A set of scalar processes, indexed by a few parameters.

    ``parameters`` maps each name to its bounds. ``order`` is (P, Q) for ARMA, and else None.

    A family ``is_singular`` if its spectra can be zero or infinite at frequency zero.
    """

    name: str
    parameters: Mapping[str, tuple[float, float]]
    order: arma.Order | None = None
    is_singular: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The columns of an atom."""
        return (*self.parameters, "variance")

    @abstractmethod
    def spectra(self, shapes: Array, theta: Array) -> Array:
        """h for each shape, without the factor 1/2π: shape (J, len(theta))."""

    def atom_spectra(self, atoms: Array, theta: Array) -> Array:
        return atoms[:, -1:] * self.spectra(atoms[:, :-1], theta)

    def from_unit(self, points: Array) -> Array:
        """Admissible shapes from points of the cube (−1, 1)^parameters, which covers them all."""
        low, high = np.transpose(list(self.parameters.values()))
        return (low + high) / 2 + (high - low) / 2 * points

    def faults(self, shapes: Array) -> dict[str, Array]:
        """Each way in which a shape can be inadmissible, and the rows that are so."""
        return {
            f"{name} must lie from {low:g} to {high:g}": (column < low) | (column > high)
            for (name, (low, high)), column in zip(self.parameters.items(), shapes.T, strict=True)
        }

    def admits(self, shapes: Array) -> Array:
        return ~np.any([np.zeros(len(shapes), bool), *self.faults(shapes).values()], axis=0)

    def log_levels(self, shapes: Array) -> Array:
        """The mean of log h: the logarithm of the variance of the best forecast's error."""
        return np.log(self.spectra(shapes, midpoint_frequencies(self._frequencies))).mean(axis=1)

    def innovation_variances(self, atoms: Array) -> Array:
        """The eigenvalues of Σ. They equal the atoms' variances if the mean of log h is zero."""
        return atoms[:, -1] * np.exp(self.log_levels(atoms[:, :-1]))

    def autocovariances(self, shapes: Array, max_lag: int) -> Array:
        """Each shape's autocovariances from lag 0 on, shape (J, max_lag + 1)."""
        count = max(self._frequencies, 2 * max_lag)
        distinct, index = np.unique(shapes, axis=0, return_inverse=True)
        parts = (distinct[rows] for rows in blocks(len(distinct), 2**20 // count))
        sums = (scipy.fft.dct(self.spectra(part, midpoint_frequencies(count))) for part in parts)
        return np.vstack([each[:, : max_lag + 1] for each in sums])[index.ravel()] / (2 * count)

    def responses(self, shapes: Array, length: int) -> Array:
        """The first coefficients ψ_0, ψ_1, .. of a causal filter with each spectrum.

        The filter is that of minimum phase, by Kolmogorov's factorisation: its logarithm is the
        causal half of the Fourier series of log h.
        """
        logs = np.log(self.spectra(shapes, midpoint_frequencies(length)))
        cepstrum = scipy.fft.dct(logs) / (2 * length)
        cepstrum[:, 0] /= 2
        return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, 2 * length)))[:, :length]

    def transfers(self, shapes: Array, length: int) -> Array:
        """The transfer functions: the real FFT of the first ``length`` :meth:`responses`."""
        return np.fft.rfft(self.responses(shapes, length))

    def sine_sums(self, shapes: Array, taps: Array, theta: Array) -> Array:
        """Σ_l γ(l) sin(lθ) over l ≥ 1, for each process once it has passed the filter ``taps``."""
        reach = len(taps) - 1
        raw = without_tail(self.autocovariances(shapes, self._frequencies // 2))
        lags = np.arange(1, raw.shape[1] + reach)
        raw = np.pad(raw, ((0, 0), (0, 2 * reach)))
        weights = zip(range(-reach, reach + 1), np.correlate(taps, taps, "full"), strict=True)
        filtered = np.sum([weight * raw[:, np.abs(lags + k)] for k, weight in weights], axis=0)
        if self._frequencies == MAX_FREQUENCIES:
            # At the limit on the number of frequencies, the autocovariances may not have died out.
            # They are tapered, since cutting them off would put ripples in the sum (Gibbs' effect).
            filtered *= np.cos(np.pi / 2 * (2 * lags / MAX_FREQUENCIES).clip(max=1) ** 4) ** 2
        return filtered @ np.sin(np.outer(lags, theta))

    def poles(self, shapes: Array) -> tuple[Array, Array]:
        """Frequencies, and their distances to the nearest complex pole or zero of a spectrum.

        A sum over frequencies needs fine steps where that distance is small. It covers these shapes
        and any that a fit is likely to try. A pole at the distance d gives log h a curvature of
        2/d², so where no roots are known the distance is read from the curvature.
        """
        chosen = np.unique(spread_and_extremes(shapes, _SCANNED_SHAPES))
        curvature = np.maximum(self._curvature(shapes[chosen]), self._candidates_curvature)
        return midpoint_frequencies(_SCANNED_FREQUENCIES), np.sqrt(2 / (curvature + 1e-12))

    def sharpest_root(self, shapes: Array) -> float:
        """The size of an AR root that would give the sharpest peak of these shapes."""
        return float(np.exp(-self.poles(shapes)[1].min()))

    def root_radii(self, shapes: Array) -> Array:
        """The size of each shape's slowest AR root, or zero where no roots are known."""
        return np.zeros(len(shapes))

    def damped(self, shapes: Array, radius: float) -> Array:
        """The shapes with no AR root beyond this size."""
        return shapes

    def cancels(self, shapes: Array) -> Array:
        """Which shapes have AR and MA parts that nearly cancel."""
        return np.zeros(len(shapes), bool)

    def probes(self, share: float = NEAR_BOUNDS) -> Array:
        """Shapes on a lattice over this share of each parameter's range, with all its corners."""
        size = len(self.parameters)
        axis = np.linspace(-share, share, _PROBES_PER_AXIS if size <= 3 else 2)
        return self.from_unit(np.stack(np.meshgrid(*[axis] * size), axis=-1).reshape(-1, size))

    @cached_property
    def swings(self) -> int:
        """How many times a spectrum of the family can notably rise or fall between 0 and π.

        It is 1 for AR(1), and 12 for a season of 12. An estimator's windows must be narrower than
        one such swing to see it.
        """
        theta = midpoint_frequencies(_SCANNED_FREQUENCIES)
        logs = np.log(self.spectra(self.probes(LIKELY_RANGE), theta))
        ranges = np.ptp(logs, axis=1)
        # The swings are counted in two ways, and the larger count is taken. The first is the total
        # variation of log h divided by its range.
        by_variation = round(np.max(np.abs(np.diff(logs, axis=1)).sum(axis=1) / (ranges + 1e-6)))
        # The second is the highest k for which cos(kθ) is a strong harmonic of a non-constant log
        # h.
        power = np.abs(scipy.fft.dct(logs)[:, 1:])
        strong = power > power.max(axis=1, keepdims=True) * _STRONG_HARMONIC_SHARE
        harmonics = np.where(strong, np.arange(1, len(theta)), 0)
        return max(by_variation, int(harmonics[ranges > 1e-6].max()), 1)

    @cached_property
    def lags(self) -> int:
        """The lags that an autoregression needs to follow the family's processes roughly."""
        reach = max(_EXAMINED_LAGS, 2 * self.swings)
        partials = arma.partial_autocorrelations(
            self.autocovariances(self.probes(LIKELY_RANGE), reach), NEAR_BOUNDS
        )
        return len(np.trim_zeros(np.abs(partials).max(axis=0) > _NOTABLE_PARTIAL, "b"))

    def filter(self, innovations: Array, shapes: Array, atom: Array) -> Array:
        """Pass column i through the filter of ``shapes[atom[i]]``, with zeros before row 0."""
        # Imported here, since scipy.signal is slow to load and ARMA does not use this method.
        from scipy.signal import fftconvolve

        length = max(self._frequencies, len(innovations))
        filtered = np.empty_like(innovations)
        for used in np.unique(atom):
            response = without_tail(self.responses(shapes[used, None], length)).T
            whole = fftconvolve(innovations[:, atom == used], response, axes=0)
            filtered[:, atom == used] = whole[: len(innovations)]
        return filtered

    def memory(self, shapes: Array, n: int) -> int:
        """The burn-in, in rows, after which :meth:`filter` gives n stationary rows."""
        if self.is_singular:
            return max(MAX_FREQUENCIES, 4 * n)
        parts = (shapes[rows] for rows in blocks(len(shapes), 2**20 // self._frequencies))
        return max(without_tail(self.responses(part, self._frequencies)).shape[1] for part in parts)

    @cached_property
    def _frequencies(self) -> int:
        """How many frequencies an integral over any of the spectra needs, up to the limit."""
        spectra = self.spectra(self.probes(), midpoint_frequencies(MAX_FREQUENCIES))
        lags = without_tail(scipy.fft.dct(spectra)).shape[1]
        return int(min(2 ** np.ceil(np.log2(max(2 * lags, 64))), MAX_FREQUENCIES))

    @cached_property
    def _candidates_curvature(self) -> Array:
        return self._curvature(self.probes(LIKELY_RANGE))

    def _curvature(self, shapes: Array) -> Array:
        logs = np.log(self.spectra(shapes, midpoint_frequencies(_SCANNED_FREQUENCIES)))
        second = np.diff(np.pad(logs, ((0, 0), (1, 1)), "edge"), 2)
        return np.abs(second).max(axis=0) * (_SCANNED_FREQUENCIES / np.pi) ** 2

    def __repr__(self) -> str:
        return f"Family({self.name}: {', '.join(self.parameters) or 'no parameters'})"


def spread_and_extremes(shapes: Array, count: int) -> Array:
    """The indices of ``count`` evenly spaced rows, and of the extremes of each column."""
    spread = np.linspace(0, len(shapes) - 1, count).astype(int)
    return np.r_[spread, shapes.argmin(axis=0), shapes.argmax(axis=0)]


def without_tail(rows: Array) -> Array:
    """The leading columns, up to the last in which any row is not negligible."""
    notable = np.abs(rows) > _NEGLIGIBLE_SHARE * np.abs(rows).max(axis=1, keepdims=True)
    return rows[:, : len(np.trim_zeros(notable.any(axis=0), "b"))]


def has_peaks(family: object) -> bool:
    """Whether this is a family whose spectra rise and fall more than once."""
    return isinstance(family, BaseFamily) and family.swings > 1
