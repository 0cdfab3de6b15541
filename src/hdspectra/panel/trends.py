"""Find the series of a panel that trend, or wander like random walks.

The statistic is n(1 − ρ), where ρ is a series' lag-one autocorrelation: the Dickey–Fuller
statistic, in the form of Sargan and Bhargava (Econometrica 51, 1983). It is estimated at a longer
lag k, as n(1 − ρ(k))/k, so that noise and quick dynamics do not hide a slow drift.

One path cannot tell a random walk from a persistent stationary series, but many paths can. So the
persistent series are judged as a group: half of them lie below a random walk's median if they are
random walks, and about 2% if their AR root is 1 − 8/n.
"""

import numpy as np

from hdspectra.base.arrays import Array, squared_column_lengths

# The median and the 95% quantile of n(1 − ρ) for a random walk with an unknown mean.
_RANDOM_WALK_MEDIAN = 4.2
_RANDOM_WALK_95 = 14.1
# The persistent series count as non-stationary, as a group, if at least this fraction of them are
# clear cases. A clear case has a linear trend, or has a high ρ(k) and n(1 − ρ) below
# _RANDOM_WALK_MEDIAN.
_MIN_SHARE_OF_CLEAR_CASES = 0.33
# A series has a linear trend if its slope's t statistic exceeds this in absolute value. That is far
# above the usual 2, since each of many series is tested.
_MIN_TREND_T_STATISTIC = 5
# The lag k is about the length of a segment (an unbroken run of rows) divided by this number.
_STRETCHES = 50
# A series with gaps is judged only if it has this many pairs of values k rows apart.
_MIN_PAIRS = 10
# Each segment in which a random walk starts afresh adds about 1 to n(1 − ρ), so a walk with many
# segments would look stationary. Hence n is capped at the number of rows in this many segments.
_MAX_SEGMENTS_COUNTED = 3
# The cap on n is never below this many rows. Otherwise, with short segments, a stationary AR(1)
# with coefficient 0.95 would be mistaken for a random walk.
_ROWS_ALWAYS_COUNTED = 200
# A series is persistent if its ρ(k) is above this.
_MIN_PERSISTENT_CORRELATION = 0.3
# In a short panel n(1 − ρ) is too small to rule out a random walk for any series. So a series is
# suspected of being a random walk only if its ρ(k) is also above this.
_MIN_SUSPECT_CORRELATION = 0.7
# Series are taken to move together, as copies of one path, if the mean of their squared pairwise
# correlations is above this. For independent random walks that mean is about a quarter.
_MIN_SQUARED_CORRELATION = 0.6
# That mean squared correlation is computed from at most this many series.
_MAX_COMPARED_PATHS = 30


def find_trends(z: Array, positions: Array, *, positive: bool) -> Array:
    """Mark the non-stationary columns of a panel (n, p) that has been standardised.

    Gaps are NaN, and ``positions`` (n,) are the rows' places in their segments. ``positive`` says
    that the values were all positive, as prices are.
    """
    observed = ~np.isnan(z)
    z = np.where(observed, z, 0)
    length = 2 * positions.mean() + 1
    n = np.minimum(observed.sum(axis=0), max(_MAX_SEGMENTS_COUNTED * length, _ROWS_ALWAYS_COUNTED))
    # Two adjacent lags are averaged, since a cycle with one of them as its period looks like drift.
    lags = np.array([0, 1]) + max(int(length) // _STRETCHES, 1)
    stretches = n / lags.mean()
    decorrelation = np.mean([_semivariance(z, observed, positions, lag) for lag in lags], axis=0)
    statistic = stretches * decorrelation
    persistent = 1 - decorrelation > _MIN_PERSISTENT_CORRELATION
    suspect = 1 - decorrelation > _MIN_SUSPECT_CORRELATION

    trending = _has_linear_trend(z, observed, positions, decorrelation, stretches)
    doubtful = trending | (suspect & (statistic < _RANDOM_WALK_95))
    clear = trending | (suspect & (statistic < _RANDOM_WALK_MEDIAN))
    as_a_group = clear.sum() >= _MIN_SHARE_OF_CLEAR_CASES * (trending | persistent).sum()
    # Series that move together, as prices do, amount to a few paths, too few to judge as a
    # group. They are marked wherever a random walk cannot be ruled out.
    few_paths = doubtful.mean() > 0.5 and (positive or _follow_one_path(z, doubtful))
    return doubtful & (as_a_group or few_paths)


def _semivariance(z: Array, observed: Array, positions: Array, lag: int) -> Array:
    """Half the mean square change over ``lag`` rows, which is 1 − ρ(lag) at variance 1.

    A series with too few pairs of values so far apart counts as uncorrelated.
    """
    paired = observed[lag:] & observed[:-lag] & (positions[lag:, None] >= lag)
    changes = z[lag:] - z[:-lag]
    counts = np.full(z.shape[1], len(paired))
    if not paired.all():
        changes *= paired
        counts = paired.sum(axis=0)
    squares = squared_column_lengths(changes)
    return np.where(counts < _MIN_PAIRS, 1, squares / (2 * counts.clip(min=1)))


def _has_linear_trend(
    z: Array, observed: Array, positions: Array, decorrelation: Array, stretches: Array
) -> Array:
    """A t-test in which the residuals, taken k rows apart, count as an AR(1) series."""
    time, counts = positions - positions.mean(), observed.sum(axis=0)
    squares = time**2 @ observed - (time @ observed) ** 2 / counts
    explained = np.abs(time @ z) ** 2 / np.maximum(counts * squares, 1)
    residual = np.maximum(1 - explained, 1e-12)
    correlation = np.maximum(1 - decorrelation / residual, 0)
    effective_n = stretches * (1 - correlation) / (1 + correlation)
    return (effective_n * explained / residual > _MIN_TREND_T_STATISTIC**2) & (counts > _MIN_PAIRS)


def _follow_one_path(z: Array, chosen: Array) -> bool:
    some = z[:, np.flatnonzero(chosen)[:_MAX_COMPARED_PATHS]]
    squared_correlations = np.abs(some.conj().T @ some / len(z)) ** 2
    pairs = squared_correlations[np.triu_indices(some.shape[1], 1)]
    return bool(pairs.size and pairs.mean() > _MIN_SQUARED_CORRELATION)
