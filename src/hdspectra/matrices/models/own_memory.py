"""Filters of each series' own past: a short one from the lattice, and a long one for what is left.

A filter is given by its taps (p, 1 + lags), which are 1, −a_1, −a_2, ..
"""

import numpy as np
import scipy.fft
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.matrices.models.lattice import (
    LARGEST_PARTIAL,
    Lattice,
    mean_removal_bias,
    mean_squared_correlation,
)
from hdspectra.matrices.models.priors import own_memory_prior
from hdspectra.matrices.rows import Rows
from hdspectra.process.arma import from_partials, partial_autocorrelations

_LARGEST_LONG_PARTIAL = 0.99
# A partial autocorrelation above this size, at a lag beyond the short filter's, is taken to be
# seasonal. It distorts the estimates at the other lags, so ``long_filter`` then makes a second
# pass.
_SEASONAL_PARTIAL = 0.25
# Before the long filter is fitted, errors are clipped at this many standard deviations. Otherwise
# two outliers would look like autocorrelation at the lag between them.
_LARGEST_ERROR = 3.5
# A filter's last lags are dropped if their squared z-scores sum to less than this, on average over
# the series.
_NEGLIGIBLE_IN_THE_MEAN = 1.0
# They must also sum to less than this in every single series.
_NEGLIGIBLE_IN_EACH = 16.0


def short_errors(values: Array, rows: Rows, lattice: Lattice, partials: Array) -> Array:
    """The errors (n, p) of the filters with these ``partials``, and 0 in rows with no weight."""
    # The filter takes the values before a segment as zeros, which gives its first rows large
    # errors. Those rows get the errors of Burg's lattice, which uses only the lags that exist.
    is_early = rows.positions[:, None] < len(partials)
    errors = filtered(taps_of(partials), values, rows)
    return (
        np.where(is_early, lattice.unscaled(lattice.errors), errors)
        * (lattice.weights > 0)[:, None]
    )


def shrunk_partials(lattice: Lattice) -> Array:
    """The posterior means (lags, p) if each series depends on its own past alone."""
    estimates, errors = lattice.unbiased_partials, lattice.partials_per_unit / lattice.count**0.5
    lags = np.arange(1, len(errors) + 1)
    means, factors = own_memory_prior(estimates, errors, lags, lattice.correlation)
    shrunk = (means + factors * (estimates - means)).clip(-LARGEST_PARTIAL, LARGEST_PARTIAL)
    return shrunk[: max(notable_lags(shrunk / errors), 1)]


def notable_lags(z: Array) -> int:
    """The number of leading rows of z (lags, p) that hold all but a negligible signal."""
    rest = np.cumsum(z[::-1] ** 2, axis=0)
    notable = (rest.mean(axis=1) > _NEGLIGIBLE_IN_THE_MEAN) | (
        rest.max(axis=1) > _NEGLIGIBLE_IN_EACH
    )
    return int(notable.sum())


def filtered(taps: Array, values: Array, rows: Rows) -> Array:
    """Each column of ``values`` (n, p) after its filter. Zeros stand before each segment."""
    if taps.shape[1] == 1:
        return values.copy()
    spread, places = rows.apart(values, taps.shape[1])
    return scipy.signal.fftconvolve(spread, taps.T, axes=0)[places]


def long_filter(errors: Array, weights: Array, rows: Rows) -> Array:
    """The taps for slow memory, seasonal lags and narrow peaks that short filters left."""
    lags, count = np.arange(1, rows.longest_lag + 1), int(np.count_nonzero(weights))
    if not (is_long := lags > rows.short_lags).any():
        return np.ones((errors.shape[1], 1))
    errors = (errors - weights @ errors / weights.sum()) * np.sqrt(weights)[:, None]
    errors /= np.sqrt(np.sum(errors**2, axis=0) / count) + 1e-300
    errors = errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR).astype(np.float32)
    sums = _lagged_products(np.column_stack([errors, weights > 0]), rows)
    # ``pairs`` counts the pairs of weighted rows at each lag, and the estimates are scaled up for
    # the pairs that are missing. That fails where most are missing, so the count is taken to be at
    # least half the number of weighted rows.
    gamma, pairs = sums[:-1], np.maximum(sums[-1, 1:, None].round(), count / 2)
    gamma[:, 0] = gamma[:, 0] * (1 + 1e-6) + 1e-300
    correlation = mean_squared_correlation(errors, count)
    noise = np.tile(pairs[is_long] ** -0.5, len(gamma))
    kept, shrunk = np.ones((len(lags), len(gamma))), np.zeros((len(lags), len(gamma)))
    # In the Durbin-Levinson recursion, chance coefficients at earlier lags absorb part of a large
    # seasonal one. So a second pass keeps only the large lags in the predictor.
    for _ in range(2):
        # If the errors repeat exactly, the recursion divides by a variance of almost 0. The
        # overflow is harmless, since the result is clipped to ``_LARGEST_LONG_PARTIAL``.
        with np.errstate(over="ignore"):
            partials = partial_autocorrelations(gamma, _LARGEST_LONG_PARTIAL, kept.T).T
        estimates = ((partials + mean_removal_bias(lags, count)) * count / pairs)[is_long]
        means, factors = own_memory_prior(estimates, noise, lags[is_long], correlation)
        shrunk[is_long] = means + factors * (estimates - means)
        is_large = np.abs(shrunk[is_long]) > _SEASONAL_PARTIAL
        if not is_large.any():
            break
        kept[is_long], kept[~is_long] = is_large, 0
        # A large partial autocorrelation r multiplies the variance of the sample mean by
        # (1 + r)/(1 − r). Removing that mean lowered each autocovariance by its variance, so the
        # part beyond that of white noise is added back.
        large = (shrunk[is_long] * is_large).clip(-0.9, 0.9)
        gamma += gamma[:, :1] * (np.prod((1 + large) / (1 - large), axis=0)[:, None] - 1) / count
    order = notable_lags(shrunk * np.sqrt(pairs))
    return taps_of(shrunk[:order].clip(-_LARGEST_LONG_PARTIAL, _LARGEST_LONG_PARTIAL))


def _lagged_products(values: Array, rows: Rows) -> Array:
    """Entry (j, k) is Σ_t x[t, j] x[t − k, j] within segments, up to the longest lag."""
    spread = rows.apart(values, rows.longest_lag)[0].T
    size = scipy.fft.next_fast_len(spread.shape[1] + rows.longest_lag, real=True)
    power = np.abs(scipy.fft.rfft(spread, size)) ** 2
    return scipy.fft.irfft(power, size)[:, : rows.longest_lag + 1].astype(float)


def taps_of(partials: Array) -> Array:
    return np.column_stack([np.ones(partials.shape[1]), -from_partials(partials.T)])
