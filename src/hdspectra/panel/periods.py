"""Find the periods of a real, standardised panel (n, p), and fit their harmonics.

A line is a peak of the series' summed periodogram that stands far above its nearest neighbours,
so that a broad peak is none. Lines are removed one at a time, the strongest first, and then
grouped into harmonics. Frequencies are in cycles per step, and a bin is 1/n.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.ndimage
import scipy.optimize
import scipy.special

from hdspectra.base.arrays import Array, blocks, squared_column_lengths
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.base.messages import option
from hdspectra.process.cycles import Cycles, waves

# A period must repeat twice in the sample, since a single rise and fall is a trend. The bound is
# a little lower, to allow for an error in the estimated period.
_MIN_CYCLES = 1.9
# A peak's power is compared with its background, the mean power in this many bins around it.
_BACKGROUND_BINS = 24
# A peak's power is also compared with the mean power in this many nearest bins. That mean is high
# if the peak is broad, so a broad peak is rejected.
_NEAREST_BINS = 4
# A bin near a peak is left out of the background if its power exceeds this many times the median
# power of those bins, since it is then taken to hold another line.
_MAX_BACKGROUND_OVER_MEDIAN = 6
# The chance of finding a line in one series that has none.
_FALSE_ALARM_RATE = 0.005
# With very many series even a slight peak is statistically significant. So a line's power must also
# exceed this many times its background.
_MIN_LINE_OVER_BACKGROUND = 3
_MAX_LINES = 40
# The search ends once this many peaks in a row have proved to be no lines.
_PEAKS_TRIED = 6
_POINTS_PER_BIN = 4
# Each period that is found is multiplied by these numbers, and the longer periods are tested too,
# since a daily cycle may be part of a weekly pattern.
_MULTIPLES = range(2, 8)
_LEVEL_FOR_MULTIPLES = 1e-4
# A year in days and in hours.
_YEARS = (365.25, 8766)
# Lines are sought only if at least this fraction of the time steps from the first row to the last
# have a row at both their start and their end.
_MIN_SHARE_OF_TIMES = 0.5
# The series are whitened by an AR(1) filter whose coefficient is capped at this value. A
# coefficient of 1 would difference the series, and so remove slow cycles too.
_MAX_WHITENING_ROOT = 0.98
_SERIES_AT_ONCE = 32


@dataclass
class _Harmonics:
    """A frequency with its standard error, and the power of each harmonic that was seen."""

    frequency: float
    error: float
    powers: dict[int, float]


def find_periods(
    standard: Array, times: Array | None = None, calendar: tuple[float, ...] = ()
) -> tuple[float, ...]:
    """The periods in steps, ascending, of rows at these ``times``, or else one step apart.

    If the sample allows, a period is one of the ``calendar``'s spans, a year or a whole number.
    """
    white = _whitened(standard)[0]
    times = np.arange(len(standard)) if times is None else np.round(times - times[0]).astype(int)
    # Whitening subtracts a multiple of the previous row, so a whitened row is valid only if that
    # previous row is exactly one time step earlier.
    follows = np.diff(times) == 1
    if times.min() < 0 or follows.sum() < _MIN_SHARE_OF_TIMES * times.max():
        return ()
    seen = np.zeros(times.max(), dtype=bool)
    seen[times[:-1][follows]] = True
    if not follows.all():
        given, white = white[follows], np.zeros((len(seen), white.shape[1]))
        white[times[:-1][follows]] = given - given.mean(axis=0)
    lines, rest = _lines(white, seen)
    n, periods = len(rest), []
    longer = [found for group in _grouped(lines, n) if (found := _longer_period(group, rest))]
    for group in _grouped([*lines, *longer], n):
        period, powers = 1 / group.frequency, group.powers
        slack = 3 * group.error + 0.02 / n / max(powers)
        usual = list(calendar or _YEARS)
        if group.error * period**2 < 0.5:
            usual.append(round(period))
        period = next((each for each in usual if abs(1 / each - group.frequency) < slack), period)
        # A high harmonic with more power than the lower ones is reported as a period of its own,
        # as the day is within a week.
        own = [1]
        for m in sorted(powers):
            lower = max((power for k, power in powers.items() if 1 < k < m), default=0)
            if m >= 4 and powers[m] > lower and all(m % k for k in own[1:]):
                own.append(m)
        periods += [float(period / m) for m in own]
    return tuple(sorted(periods))


def fit_cycles(
    standard: Array, times: Array, periods: tuple[float, ...], counted: Array | None = None
) -> tuple[Cycles, float]:
    """The periods' harmonics, and their effective number of parameters in one series.

    Each amplitude is shrunk by Wiener's factor S / (1 + S). S is the ratio of signal to noise that
    shows beyond chance: in that series, in all series, or in that octave of harmonics. Only the
    rows that are ``counted`` (n,) enter, if that is given.
    """
    n = len(standard)
    # A period of m rows needs about m regressors (sines and cosines). The estimate of memory allows
    # for several copies of the design matrix and of its cross-product.
    columns = min(sum(periods), 2 * n / 3)
    subject = f"the fit of {option('periods')} of up to {max(periods, default=0):g} rows"
    refuse_over_limit(gigabytes(5 * (n + columns) * columns), f"{subject} needs about")
    frequencies, octaves = _harmonics(periods, n)
    white, persistence, scale = _whitened(standard)
    design = waves(frequencies, times)
    design = design[1:] - persistence * design[:-1]
    kept = np.ones(n - 1, dtype=bool) if counted is None else counted[1:] & counted[:-1]
    design, white = ((z - z[kept].mean(axis=0)) * kept[:, None] for z in (design, white))
    inverse = np.linalg.pinv(design.T @ design, rcond=1e-10, hermitian=True)
    amplitudes = inverse @ (design.T @ white)
    rest = white - design @ amplitudes

    # The noise level at a harmonic is a weighted sum of the residuals' periodogram at nearby
    # frequencies, divided by the same sum of the residual degrees of freedom at those frequencies.
    basis = scipy.fft.rfft(design, axis=0, norm="ortho")[1:]
    free = kept.mean() - np.einsum("fa,fa->f", basis @ inverse, basis.conj()).real
    distances = np.arange(1, len(free) + 1) - frequencies[:, None] * n
    near = np.exp(-0.5 * (4 * distances / _BACKGROUND_BINS) ** 2)
    noise = near @ np.abs(scipy.fft.rfft(rest, axis=0, norm="ortho")[1:]) ** 2
    noise *= (sum(np.split(inverse.diagonal(), 2)) / (near @ free))[:, None]
    ratios = sum(np.split(amplitudes**2, 2)) / np.maximum(noise, 1e-30)

    # `ratios` holds the squared amplitude of each harmonic in each series, over its expected value
    # under noise alone. With no cycle each ratio is standard exponential, and the mean over the
    # series has a standard deviation of about `spread`. Only the excess over such chance variation
    # counts as signal.
    spread = np.linalg.norm(rest.T @ rest) / max(np.sum(rest**2), 1e-30)
    typical = np.minimum(np.median(ratios, axis=1) / np.log(2), ratios.mean(axis=1))
    counts = np.bincount(octaves)[octaves]
    in_octave = np.bincount(octaves, np.minimum(typical, 4 + 8 * spread))[octaves] / counts
    shared = np.maximum(typical - 6 * spread, in_octave - 3 * spread / np.sqrt(counts)) - 1
    signal = np.maximum(ratios - 10, shared[:, None]).clip(min=0)
    factors = np.tile(signal / (1 + signal), (2, 1))
    kept = np.count_nonzero(factors, axis=1) > 0
    amplitudes = (amplitudes * factors * scale)[kept]
    found = Cycles(np.array(periods), frequencies[kept[: len(ratios)]], amplitudes, n, persistence)
    return found, float(factors.mean(axis=1).sum())


def _harmonics(periods: tuple[float, ...], n: int) -> tuple[Array, Array]:
    """The harmonics that n times tell apart, shortest period first, and a label for each octave."""
    frequencies: list[float] = []
    octaves = []
    for number, period in enumerate(sorted(periods)):
        for m in range(1, int(period / 2) + 1):
            others = [*frequencies, 1 - m / period] if 2 * m < period else frequencies
            is_apart = np.abs(np.array(others) - m / period).min(initial=1) > 0.7 / n
            # At most about n/3 harmonics are kept. Each takes two parameters, so a third of the
            # degrees of freedom is left for estimating the noise.
            if is_apart and len(frequencies) < n / 3:
                frequencies.append(m / period)
                octaves.append(64 * number + m.bit_length())
    return np.array(frequencies), np.array(octaves, dtype=int)


def _whitened(standard: Array) -> tuple[Array, float, Array]:
    """Fit one AR(1) to all series. Returns the standardised errors, the root and their scales."""
    root = float(np.vdot(standard[:-1], standard[1:]) / (np.vdot(standard, standard) + 1e-300))
    root = float(np.clip(root, 0, _MAX_WHITENING_ROOT))
    errors = -root * standard[:-1]
    errors += standard[1:]
    errors -= errors.mean(axis=0)
    scale = np.maximum(np.sqrt(squared_column_lengths(errors) / len(errors)), 1e-8)
    errors /= scale
    return errors, root, scale


def _summed_periodogram(values: Array, points_per_bin: int) -> tuple[Array, Array]:
    size = scipy.fft.next_fast_len(points_per_bin * len(values), real=True)
    return scipy.fft.rfftfreq(size), summed_power(values, size) + 1e-12 * len(values)


def summed_power(values: Array, size: int) -> Array:
    """The squared DFT of the series padded to ``size`` rows, summed over the series."""
    power = np.zeros(size // 2 + 1)
    for columns in blocks(values.shape[1], _SERIES_AT_ONCE):
        transform = scipy.fft.rfft(values[:, columns].astype(np.float32), size, axis=0)
        parts = np.ascontiguousarray(transform).view(np.float32)
        power += np.einsum("fj,fj->f", parts, parts)
    return power


def _lines(white: Array, seen: Array) -> tuple[list[_Harmonics], Array]:
    """The significant lines, and what they leave of the panel, which is 0 where not ``seen``."""
    n, lines = len(white), list[_Harmonics]()
    while len(lines) < _MAX_LINES:
        grid, power = _summed_periodogram(white, _POINTS_PER_BIN)
        # The periodogram is padded here, and not by the median filter, since SciPy 1.16 reflects
        # the ends wrongly when the filter's window is long.
        padded = np.pad(power, half := _BACKGROUND_BINS * _POINTS_PER_BIN // 2, mode="reflect")
        ratios = power / scipy.ndimage.median_filter(padded, 2 * half + 1)[half:-half]
        ratios[grid < _MIN_CYCLES / n] = 0
        for line in lines:
            ratios[np.abs(grid - line.frequency) < 1 / n] = 0
        for _ in range(_PEAKS_TRIED):
            if ratios.max() < _MIN_LINE_OVER_BACKGROUND:
                return lines, white
            peak = grid[ratios.argmax()]
            ratios[np.abs(grid - peak) < 1.5 / n] = 0
            if found := _line_near(peak, white, seen):
                lines.append(found[0])
                white = found[1]
                break
        else:
            break
    return lines, white


def _line_near(peak: float, white: Array, seen: Array) -> tuple[_Harmonics, Array] | None:
    """The least-squares line at a peak and what it leaves, if it is significant."""
    n, times = len(white), np.arange(len(white))

    def basis(frequency: float) -> Array:
        design = waves(np.array([frequency]), times)
        return scipy.linalg.orth((design - design[seen].mean(axis=0)) * seen[:, None], rcond=1e-6)

    frequency = 0.5
    if peak < 0.5 - 0.5 / n:
        frequency = scipy.optimize.minimize_scalar(
            lambda f: -np.sum((basis(f).T @ white) ** 2),
            bounds=(peak - 0.4 / n, peak + 0.4 / n),
            options={"xatol": 1e-4 / n},
        ).x
    scores = basis(frequency).T @ white
    rest, power = white - basis(frequency) @ scores, np.sum(scores**2) / 2
    distances = np.abs(np.arange(1, (n + 1) // 2) - frequency * n)
    bins = 1 + np.argsort(distances)[np.sort(distances) > 0.9][:_BACKGROUND_BINS]
    if len(bins) < 2 * _NEAREST_BINS or frequency * n < _MIN_CYCLES:
        return None
    ordinates = scipy.fft.rfft(rest, axis=0, norm="ortho")[bins] / np.sqrt(seen.mean())
    powers = np.sum(np.abs(ordinates) ** 2, axis=1) + 1e-12
    plain = powers <= _MAX_BACKGROUND_OVER_MEDIAN * np.median(powers)
    ordinates, count = ordinates[plain], plain.sum()
    ratio = power / max(powers[plain].mean(), powers[:_NEAREST_BINS].mean())
    # `spread` estimates the summed periodogram's coefficient of variation, which is 1 for one
    # series and 1/√p for p independent ones.
    products = np.abs(ordinates @ ordinates.conj().T)[~np.eye(count, dtype=bool)]
    spread = np.clip(np.sqrt(np.mean(products**2)) / powers[plain].mean(), 1e-3, 1)
    # The critical value of one series' ratio of peak to background, which is F(2, 2·count) under
    # noise alone, with a Bonferroni correction for a search over 2n frequencies.
    critical = count * np.expm1(np.log(2 * n / _FALSE_ALARM_RATE) / count)
    if ratio <= max(_MIN_LINE_OVER_BACKGROUND, 1 + spread * (critical - 1)):
        return None
    # The standard error is from the Cramér–Rao bound for the frequency of a sinusoid in noise.
    return _Harmonics(frequency, np.sqrt(1.5 * spread / ratio) / np.pi / n, {1: power}), rest


def _grouped(lines: list[_Harmonics], n: int) -> list[_Harmonics]:
    """Join each line to a lower one of which it is a harmonic, if both are precise enough."""
    groups: list[_Harmonics] = []
    for line in sorted(lines, key=lambda line: line.frequency):
        for group in groups:
            m = round(line.frequency / group.frequency)
            slack = 3 * np.hypot(line.error, m * group.error) + 0.03 / n
            if abs(line.frequency - m * group.frequency) < slack < 0.15 * group.frequency:
                weights = [group.error**-2, (line.error / m) ** -2]
                group.frequency = float(
                    np.average([group.frequency, line.frequency / m], 0, weights)
                )
                group.error, group.powers[m] = sum(weights) ** -0.5, line.powers[1]
                break
        else:
            groups.append(_Harmonics(line.frequency, line.error, dict(line.powers)))
    return groups


def _longer_period(group: _Harmonics, rest: Array) -> _Harmonics | None:
    """A multiple of the period whose harmonics, each too weak alone, stand out together.

    A t test compares the log power at each with that halfway to the next, on the side that is away
    from the lines already removed.
    """
    n, best, found = len(rest), _LEVEL_FOR_MULTIPLES, None
    grid, power = _summed_periodogram(rest, 4 * _POINTS_PER_BIN)
    for m in _MULTIPLES:
        frequency, error = group.frequency / m, group.error / m
        k = np.arange(1, int(0.5 / frequency))
        k = k[(k % m > 0) & (k * error * n < 0.2)]
        if frequency * n < _MIN_CYCLES or len(k) < 4:
            continue
        below, at, above = (
            np.interp((k + s) * frequency, grid, np.log(power)) for s in (-0.5, 0, 0.5)
        )
        upward = 0.5 + 0.5 * (k % m == 1) - 0.5 * (k % m == m - 1)
        gains = at - upward * above - (1 - upward) * below
        t = gains.mean() / (gains.std(ddof=1) + 1e-12) * np.sqrt(len(k))
        if (pvalue := scipy.special.stdtr(len(k) - 1, -t)) < best:
            best, found = pvalue, _Harmonics(frequency, error, {1: 0.0})
    return found
