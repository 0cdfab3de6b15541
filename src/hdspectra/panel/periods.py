"""Find the periods of a real, standardised panel (n, p), and fit their harmonics.

A line is a peak of the series' summed periodogram that stands far above its nearest neighbours,
so that a broad peak is none. Lines are removed one at a time, the strongest first, and then
grouped into harmonics. Frequencies are in cycles per step, and a bin is 1/n.

A seasonal autoregression, such as x_t = 0.7 x_{t−168} + e_t, makes no lines.
The series' mean autocorrelation r(k) gives partial autocorrelations.
Those of a short ARMA process die out within a few lags, or decay steadily. A seasonal
term shows as one that stands alone at its period.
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
from hdspectra.process.arma import partial_autocorrelations
from hdspectra.process.cycles import Cycles, waves

# A single rise and fall is a trend. The slack admits two cycles of a slightly uncertain period.
FEWEST_CYCLES = 1.9
# The bins whose power is a peak's background, and the nearest ones, which reveal a broad peak.
_NEIGHBOURS, _NEAREST = 24, 4
# The chance of a false line in one series, and the least ratio to the background in very many.
_FALSE_ALARM, _LEAST_RATIO = 0.005, 3
# A neighbour with so many times the median power is another line.
_ANOTHER_LINE = 6
_MOST_LINES, _PEAKS_TRIED, _POINTS_PER_BIN = 40, 6, 4
# A period may repeat only after several of another, as a week does after seven days.
_MULTIPLES, _LEVEL = range(2, 8), 1e-4
# A year in days and in hours.
_YEARS = (365.25, 8766)
# Lines are sought only if the rows hold this share of the times that they span.
_MIN_SHARE_OF_TIMES = 0.5
# Whitening stops short of differencing, which would hide a cycle's level.
_MOST_PERSISTENCE = 0.98
# In rows. The orders that a law tries reach lag 3, and the recursion's cost grows as the square.
_SHORTEST, _LONGEST = 4, 1500
# A seasonal coefficient of this size changes the long-run variance by about 40%.
_MATERIAL = 0.15
# In robust standard deviations of the partial autocorrelations, which allow for correlated series.
_SIGNIFICANT = 7
# A lone value is so many times as large as any in the half period before it, except the last
# seventh of that period, over which it may have spread.
_ALONE, _SPREAD_FROM = 2.5, 7
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# So many series fix the mean autocorrelation well enough.
_MOST_SERIES = 200
_SERIES_AT_ONCE = 32


@dataclass
class _Family:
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
    # A whitened row is of use only if the row before it is one step earlier.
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
    longer = [found for family in _families(lines, n) if (found := _longer_period(family, rest))]
    for family in _families([*lines, *longer], n):
        period, powers = 1 / family.frequency, family.powers
        slack = 3 * family.error + 0.02 / n / max(powers)
        usual = list(calendar or _YEARS)
        if family.error * period**2 < 0.5:
            usual.append(round(period))
        period = next((each for each in usual if abs(1 / each - family.frequency) < slack), period)
        # A high harmonic that outshines the lower ones is a cycle of its own: a day in a week.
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
    # A period of m rows has about m sines and cosines, and the regression holds copies of them all.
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

    # The noise near each harmonic, per degree of freedom that the fit leaves there.
    basis = scipy.fft.rfft(design, axis=0, norm="ortho")[1:]
    free = kept.mean() - np.einsum("fa,fa->f", basis @ inverse, basis.conj()).real
    distances = np.arange(1, len(free) + 1) - frequencies[:, None] * n
    near = np.exp(-0.5 * (4 * distances / _NEIGHBOURS) ** 2)
    noise = near @ np.abs(scipy.fft.rfft(rest, axis=0, norm="ortho")[1:]) ** 2
    noise *= (sum(np.split(inverse.diagonal(), 2)) / (near @ free))[:, None]
    ratios = sum(np.split(amplitudes**2, 2)) / np.maximum(noise, 1e-30)

    # With no signal a ratio is exponential, and a mean over the series has about this deviation.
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
            # A third of the degrees of freedom stays for the noise.
            if is_apart and len(frequencies) < n / 3:
                frequencies.append(m / period)
                octaves.append(64 * number + m.bit_length())
    return np.array(frequencies), np.array(octaves, dtype=int)


def _whitened(standard: Array) -> tuple[Array, float, Array]:
    """The errors of one AR(1) for all series in units of their deviations, its root, and those."""
    root = float(np.vdot(standard[:-1], standard[1:]) / (np.vdot(standard, standard) + 1e-300))
    root = float(np.clip(root, 0, _MOST_PERSISTENCE))
    errors = -root * standard[:-1]
    errors += standard[1:]
    errors -= errors.mean(axis=0)
    scale = np.maximum(np.sqrt(squared_column_lengths(errors) / len(errors)), 1e-8)
    errors /= scale
    return errors, root, scale


def _summed_periodogram(values: Array, points_per_bin: int) -> tuple[Array, Array]:
    size = scipy.fft.next_fast_len(points_per_bin * len(values), real=True)
    return scipy.fft.rfftfreq(size), _summed_power(values, size) + 1e-12 * len(values)


def _summed_power(values: Array, size: int) -> Array:
    """The squared DFT of the series padded to ``size`` rows, summed over the series."""
    power = np.zeros(size // 2 + 1)
    for columns in blocks(values.shape[1], _SERIES_AT_ONCE):
        transform = scipy.fft.rfft(values[:, columns].astype(np.float32), size, axis=0)
        parts = np.ascontiguousarray(transform).view(np.float32)
        power += np.einsum("fj,fj->f", parts, parts)
    return power


def _lines(white: Array, seen: Array) -> tuple[list[_Family], Array]:
    """The significant lines, and what they leave of the panel, which is 0 where not ``seen``."""
    n, lines = len(white), list[_Family]()
    while len(lines) < _MOST_LINES:
        grid, power = _summed_periodogram(white, _POINTS_PER_BIN)
        # Padded here, since SciPy 1.16 mirrors wrongly if the window is longer than the spectrum.
        padded = np.pad(power, half := _NEIGHBOURS * _POINTS_PER_BIN // 2, mode="reflect")
        ratios = power / scipy.ndimage.median_filter(padded, 2 * half + 1)[half:-half]
        ratios[grid < FEWEST_CYCLES / n] = 0
        for line in lines:
            ratios[np.abs(grid - line.frequency) < 1 / n] = 0
        for _ in range(_PEAKS_TRIED):
            if ratios.max() < _LEAST_RATIO:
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


def _line_near(peak: float, white: Array, seen: Array) -> tuple[_Family, Array] | None:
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
    bins = 1 + np.argsort(distances)[np.sort(distances) > 0.9][:_NEIGHBOURS]
    if len(bins) < 2 * _NEAREST or frequency * n < FEWEST_CYCLES:
        return None
    ordinates = scipy.fft.rfft(rest, axis=0, norm="ortho")[bins] / np.sqrt(seen.mean())
    powers = np.sum(np.abs(ordinates) ** 2, axis=1) + 1e-12
    plain = powers <= _ANOTHER_LINE * np.median(powers)
    ordinates, count = ordinates[plain], plain.sum()
    ratio = power / max(powers[plain].mean(), powers[:_NEAREST].mean())
    # The summed periodogram's relative deviation: 1 for one series, 1/√p for p independent ones.
    products = np.abs(ordinates @ ordinates.conj().T)[~np.eye(count, dtype=bool)]
    spread = np.clip(np.sqrt(np.mean(products**2)) / powers[plain].mean(), 1e-3, 1)
    # Bonferroni's bound for one series' F statistic, at two independent frequencies a bin.
    critical = count * np.expm1(np.log(2 * n / _FALSE_ALARM) / count)
    if ratio <= max(_LEAST_RATIO, 1 + spread * (critical - 1)):
        return None
    # The Cramér–Rao bound for the frequency of a sinusoid in noise.
    return _Family(frequency, np.sqrt(1.5 * spread / ratio) / np.pi / n, {1: power}), rest


def _families(lines: list[_Family], n: int) -> list[_Family]:
    """Join each line to a lower one of which it is a harmonic, unless chance would do that too."""
    families: list[_Family] = []
    for line in sorted(lines, key=lambda line: line.frequency):
        for family in families:
            m = round(line.frequency / family.frequency)
            slack = 3 * np.hypot(line.error, m * family.error) + 0.03 / n
            if abs(line.frequency - m * family.frequency) < slack < 0.15 * family.frequency:
                weights = [family.error**-2, (line.error / m) ** -2]
                family.frequency = float(
                    np.average([family.frequency, line.frequency / m], 0, weights)
                )
                family.error, family.powers[m] = sum(weights) ** -0.5, line.powers[1]
                break
        else:
            families.append(_Family(line.frequency, line.error, dict(line.powers)))
    return families


def _longer_period(family: _Family, rest: Array) -> _Family | None:
    """A multiple of the period whose harmonics, each too weak alone, stand out together.

    A t test compares the log power at each with that halfway to the next, on the side that is away
    from the lines already removed.
    """
    n, best, found = len(rest), _LEVEL, None
    grid, power = _summed_periodogram(rest, 4 * _POINTS_PER_BIN)
    for m in _MULTIPLES:
        frequency, error = family.frequency / m, family.error / m
        k = np.arange(1, int(0.5 / frequency))
        k = k[(k % m > 0) & (k * error * n < 0.2)]
        if frequency * n < FEWEST_CYCLES or len(k) < 4:
            continue
        below, at, above = (
            np.interp((k + s) * frequency, grid, np.log(power)) for s in (-0.5, 0, 0.5)
        )
        upward = 0.5 + 0.5 * (k % m == 1) - 0.5 * (k % m == m - 1)
        gains = at - upward * above - (1 - upward) * below
        t = gains.mean() / (gains.std(ddof=1) + 1e-12) * np.sqrt(len(k))
        if (pvalue := scipy.special.stdtr(len(k) - 1, -t)) < best:
            best, found = pvalue, _Family(frequency, error, {1: 0.0})
    return found


def seasonal_lag(z: Array, joins: tuple[int, ...]) -> int | None:
    """The period of a seasonal term in the standardised panel (n, p), which has no gaps."""
    z = z.real[:, :: -(-z.shape[1] // _MOST_SERIES)]
    # Without the clip, two wild days would show at the lag between them.
    r = _mean_autocorrelation(np.split(z.astype(np.float32).clip(-3, 3), joins))
    partial = np.r_[1, np.abs(partial_autocorrelations(r[None])[0])]
    if len(partial) <= 2 * _SHORTEST:
        return None
    peak = _SHORTEST + int(partial[_SHORTEST:-2].argmax())
    # Short dynamics spread the peak over the adjacent lags, but r has its cusp at the period.
    near = np.arange(max(peak - 1, _SHORTEST), peak + 2)
    lag = int(near[np.abs(r[near - 1] - 2 * r[near] + r[near + 1]).argmax()])
    before = partial[lag // 2 : lag - lag // _SPREAD_FROM].max()
    noise = max(np.median(partial[1:]) / _NORMAL_MEDIAN, z.size**-0.5)
    return lag if partial[peak] > max(_MATERIAL, _SIGNIFICANT * noise, _ALONE * before) else None


def _mean_autocorrelation(segments: list[Array]) -> Array:
    """r(0), r(1), ... up to half the longest segment, with the divisor n."""
    lags = min(max(map(len, segments)) // 2, _LONGEST) + 1
    products = np.zeros(lags)
    for values in segments:
        size = scipy.fft.next_fast_len(len(values) + lags, real=True)
        products += scipy.fft.irfft(_summed_power(values, size), size)[:lags]
    return np.r_[1, products[1:] / max(products[0], np.finfo(float).tiny)]
