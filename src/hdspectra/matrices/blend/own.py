"""Each series' own autoregression: a short filter, and a long one for what that leaves.

The short filter is Burg's, which keeps a series' variance and first autocorrelations however wide
the range of its spectrum. The long one comes from the partial autocorrelations of its errors, up
to a quarter of the sample, shrunk by blocks of lags (Cavalier and Tsybakov, Mathematical Methods of
Statistics 10, 2001). So it holds slow memory, seasonal lags and narrow peaks only where the data
show them. A filter is given by its taps (p, 1 + lags), which are 1, −a_1, −a_2, ..
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.signal
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.process.arma import from_partials, partial_autocorrelations
from hdspectra.process.lags import burg, lagged_moments

_LARGEST_PARTIAL, _LARGEST_LONG_PARTIAL = 0.9999, 0.99
# White noise of this relative variance is added, for data that a filter predicts exactly.
_NOISE_FLOOR = 1e-10
# A series whose partial would move by more than √7 standard errors is unlike the rest.
_UNLIKE = 7
# A short filter ends where its shrunk partials gain under a tenth of what chance gives raw ones.
_LEAST_GAIN = 0.1
# The cost of a lag in twice the log-likelihood, for a white component: above Schwarz's.
_LAG_PENALTY = 8
# In units of the noise. A weaker signal would lengthen the filter, and lower its errors by little.
_WEAKEST_SIGNAL = 0.25
# The sample's mean biases the partials of white noise by −1/n at odd lags and −2/n at even ones
# (Shaman and Stine, JASA 83, 1988). Fitting the short filter adds about half as much again.
_BIAS = 1.5

# In standard deviations of the errors.
_OUTLYING = 3.5
# A partial autocorrelation of this size at a long lag is seasonal.
_LARGE = 0.25
# The median of a squared standard normal variable.
_MEDIAN_SQUARE = 0.455


@dataclass(frozen=True)
class Times:
    """The rows' ``positions`` in their segments, and the ``short`` and ``longest`` orders."""

    positions: Array
    short: int
    longest: int

    @property
    def usable(self) -> Array:
        """The rows that have all the lags of a short filter."""
        return self.positions >= self.short

    def apart(self, values: Array, gap: int) -> tuple[Array, Array]:
        """The segments with ``gap`` rows of zeros between them, and the places of their rows."""
        places = np.arange(len(values)) + gap * (np.cumsum(self.positions == 0) - 1)
        spread = np.zeros((places[-1] + 1, values.shape[1]))
        spread[places] = values
        return spread, places

    def errors(self, taps: Array, values: Array) -> Array:
        """The filtered values, with zeros in the rows that are not usable."""
        spread, places = self.apart(values, taps.shape[1])
        return convolved(taps, spread.T)[:, places].T * self.usable[:, None]

    def long_errors(self, partials: Array, errors: Array) -> Array:
        """A short filter's errors after a long one. Early rows lack its lags, and are rescaled."""
        left = np.c_[1 - partials**2, np.ones(len(partials))]
        missed = np.cumprod(left[:, ::-1], axis=1)[:, ::-1]
        known = (self.positions - self.short).clip(0, partials.shape[1])
        return self.errors(taps_of(partials), errors) * np.sqrt(missed[:, known].T)


def convolved(first: Array, second: Array) -> Array:
    """Row by row. For taps, it is one filter after the other."""
    if not first.size:
        return np.zeros((0, first.shape[1] + second.shape[1] - 1))
    return scipy.signal.fftconvolve(first, second, axes=1)


def taps_of(partials: Array) -> Array:
    return np.column_stack([np.ones(len(partials)), -from_partials(partials)])


def series_partials(values: Array, lags: int, weights: Array) -> tuple[Array, float]:
    """Burg's partials (p, ≤ lags), shrunk together, and their effective number in one series.

    At each lag, the estimates on Fisher's scale get a normal prior that is fitted by its moments
    (Efron and Morris, Journal of the American Statistical Association 67, 1972).
    """
    moments, rows = _moments(values, lags, weights)
    p, parameters = values.shape[1], []

    def shrink(partials: Array, _: Array) -> Array:
        fisher, noise = np.arctanh(partials), 1 / (rows * (1 - partials**2))
        # The prior's mean and variance are both taken for zero unless they are beyond chance.
        mean, mean_noise = fisher.mean(), max(fisher.var(), 1 / rows) / p
        mean *= 1 - 2 * mean_noise / max(mean**2, 2 * mean_noise)
        spread = max(np.mean((fisher - mean) ** 2) - noise.mean() * (1 + np.sqrt(2 / p)), 0)
        pull = noise / (spread + noise)
        pull /= np.maximum((pull * (fisher - mean)) ** 2 / noise / _UNLIKE, 1)
        parameters.append(1 - pull.mean() + (mean != 0) / p)
        return np.tanh(fisher + pull * (mean - fisher))

    partials = burg(moments, _LARGEST_PARTIAL, shrink)[0]
    order = 1 + np.cumsum(-np.log1p(-(partials**2)).mean(axis=0) - _LEAST_GAIN / rows).argmax()
    return partials[:, :order], float(np.sum(parameters[:order]))


def component_partials(scores: Array, times: Times, usual: Array) -> tuple[Array, float]:
    """Partials for the leading components, and their effective number in one component.

    They are Burg's up to some order, and the ``usual`` ones (m,) of the series beyond it. The
    orders are averaged with Akaike's weights. A lag costs less the more persistent a component is:
    its variance then lies in a few low frequencies, which one-step errors hardly see.
    """
    moments, rows = _moments(scores, times.short, times.usable.astype(float))
    own, prior = burg(moments, _LARGEST_PARTIAL)[0], np.pad(usual, (0, times.short - len(usual)))
    gains = rows * np.log1p((own - prior) ** 2 / (1 - own**2))
    gains = np.cumsum(gains - _LAG_PENALTY * np.sqrt(1 - own[:, :1] ** 2), axis=1)
    orders = scipy.special.softmax(gains / 2, axis=1)
    shares = np.cumsum(orders[:, ::-1], axis=1)[:, ::-1]
    steps = zip(np.arctanh(prior), shares.T, strict=True)

    def shrink(partials: Array, _: Array) -> Array:
        usual, share = next(steps)
        # Removing the sample's mean lowers each estimate by about 1/n.
        return np.tanh(usual + share * (np.arctanh(partials) + 1 / rows - usual))

    order = max(np.flatnonzero(shares.max(axis=0) > 0.1).max() + 1, len(usual))
    return burg(moments, _LARGEST_PARTIAL, shrink)[0][:, :order], float(shares.sum(axis=1).mean())


def long_partials(errors: Array, times: Times, *, alike: bool) -> tuple[Array, float]:
    """Shrunk partials of nearly white errors, and their effective number in one series.

    If the series are ``alike``, their mean is shrunk apart from their differences.
    """
    p, usable, lags = errors.shape[1], times.usable, times.longest - times.short
    if lags < 2:
        return np.zeros((p, 0)), 0.0
    # Without the clip, two outliers would show at the lag between them.
    limit = _OUTLYING * errors[usable].std(axis=0)
    errors = errors.clip(-limit, limit)
    errors = (errors - errors[usable].mean(axis=0)) * usable[:, None]
    lag, rows = np.arange(1, lags + 1), usable.sum()
    pairs = np.maximum((times.positions[:, None] >= times.short + lag).sum(axis=0), 1)
    spread, some = times.apart(errors, lags)[0].T, errors[:, :: 1 + p // 100]
    size, gram = scipy.fft.next_fast_len(spread.shape[1] + lags, real=True), some.T @ some + 1e-300
    gamma = scipy.fft.irfft(np.abs(scipy.fft.rfft(spread, size)) ** 2, size)[:, : lags + 1]
    correlated = np.mean(gram**2 / np.outer(gram.diagonal(), gram.diagonal())) - 1 / rows
    kept = np.ones((p, lags), dtype=bool)
    for _ in range(2):
        noisy = np.c_[gamma[:, 0] * (1 + 1e-6) + 1e-300, gamma[:, 1:]]
        partials = partial_autocorrelations(noisy, _LARGEST_LONG_PARTIAL, kept)
        z = (partials + _BIAS * (2 - lag % 2) / rows) * rows / np.sqrt(pairs)
        if alike and p > 1:
            mean = z.mean(axis=0, keepdims=True)
            # The median is the noise only if there are enough lags for most to hold nothing.
            noise = max(correlated, 1 / p, np.median(mean**2) / _MEDIAN_SQUARE * (lags > 40))
            common, few = _shrunk(mean, noise)
            own, many = _shrunk(z - mean, max(np.median(z**2) / _MEDIAN_SQUARE, 1))
            shrunk, parameters = common + own, few / p + many
        else:
            parts = [_shrunk(row[None], 1.0) for row in z]
            shrunk, parameters = np.vstack([a for a, _ in parts]), sum(b for _, b in parts) / p
        # Chance lags before a large seasonal one take part of it, so it is measured again alone.
        if not (kept := np.abs(shrunk) > _LARGE * np.sqrt(pairs))[:, times.short :].any():
            break
        # Such a lag also multiplies the variance of the sample's mean, and with it the bias.
        large = (shrunk / np.sqrt(pairs) * kept).clip(-0.9, 0.9)
        gamma += gamma[:, :1] * (np.prod((1 + large) / (1 - large), axis=1)[:, None] - 1) / rows
    order = np.sum(np.cumsum(np.mean(shrunk**2, axis=0)[::-1]) > _WEAKEST_SIGNAL)
    partials = (shrunk / np.sqrt(pairs)).clip(-_LARGEST_LONG_PARTIAL, _LARGEST_LONG_PARTIAL)
    return partials[:, :order], parameters


def _moments(values: Array, lags: int, weights: Array) -> tuple[Array, float]:
    """The lagged moments, and the number of equally weighted times that are as informative."""
    weights = weights / weights.sum()
    moments = lagged_moments(values, lags, weights) + _NOISE_FLOOR * np.eye(lags + 1)
    return moments, float(1 / (weights @ weights))


def _shrunk(z: Array, noise: float) -> tuple[Array, float]:
    """Estimates (k, lags) with this variance, shrunk in octaves of lags, and a row's parameters.

    An octave's mean is slow memory, and is shrunk apart from the differences between its lags.
    """
    shrunk, parameters, lags = np.zeros_like(z), 0.0, z.shape[1]
    for start, stop in pairwise([0, *(2**k for k in range(1, 16) if 2**k < lags / 1.3), lags]):
        mean = z[:, start:stop].mean(axis=1, keepdims=True)
        rest = z[:, start:stop] - mean
        # Far lags are less likely to matter, and must show more evidence.
        doubt = 0.6 + np.log(stop) / 4
        for part, squares, nats in (
            (mean, mean**2 * (stop - start), doubt),
            (rest, rest**2, doubt + 3),
        ):
            factors = _wiener_factors(squares / noise, nats)
            shrunk[:, start:stop] += factors * part
            parameters += factors.sum() / len(z)
    return shrunk, parameters


def _wiener_factors(squares: Array, nats: float) -> Array:
    """S / (1 + S), for the signal S that the whole block, a row or one entry shows beyond chance.

    A mean of m squared standard normal variables exceeds 1 + 2√(x/m) + 2x/m with a chance below
    exp(−x) (Laurent and Massart, Annals of Statistics 28, 2000).
    """
    signal = np.zeros_like(squares)
    for means in (squares.mean(keepdims=True), squares.mean(axis=1, keepdims=True), squares):
        x = (nats + np.log(means.size)) * means.size / squares.size
        signal = np.maximum(signal, means - 1 - 2 * np.sqrt(x) - 2 * x)
    return signal / (1 + signal) * (signal > _WEAKEST_SIGNAL)
