"""The filters that a forecast is blended from, all fitted to the same weighted times.

Each maps a panel to its one-step prediction errors. Most start from the series' own
autoregressions and look for what those leave, since nearly white errors are easy to fit however
many orders of magnitude the spectrum spans.
"""

from collections.abc import Iterator

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.held_out.filters import regressions
from hdspectra.matrices.held_out.filters.directions import DirectionFilter
from hdspectra.matrices.held_out.filters.factor_model import FactorFilter, leading_vectors
from hdspectra.matrices.held_out.filters.series import LaggedMoments
from hdspectra.process.lags import lagged

_PAST_PENALTIES, _ERROR_PENALTIES = (0.3, 5.0), (0.05, 1.0)
"""Ridge penalties for the regressions on past values and on past errors. A blend interpolates."""
_TILT = 2.0
"""It makes the window of the slow components 55 times as high at frequency 0 as at π."""
_DIRECTION_LAGS = 6
CROSS_LAGS = 2
"""The lags of a step that relates the series to one another after a first filter."""

SHRUNK = "own autoregressions, shrunk together"
NAMES = (
    "one autoregression for all",
    SHRUNK,
    "own autoregressions",
    "autoregressions of the slow principal components",
    "one autoregression for all, then one for each principal component",
    "own autoregressions, then one for each principal component",
    "own autoregressions, then one for each slow principal component",
    *["dynamic factor model"] * 2,
    *["ridge regression on past values"] * len(_PAST_PENALTIES),
    *["ridge regression on past errors"] * len(_ERROR_PENALTIES),
    "sparse regression",
)


class Candidates:
    """The filters of ``NAMES`` for a standardised panel. None looks over lags + 2 times back.

    ``weights`` (n,) is zero for every time that must not be predicted or serve as a predictor.
    """

    def __init__(self, values: Array, lags: int, weights: Array) -> None:
        self.reach = lags + CROSS_LAGS
        excluded = np.r_[np.ones(self.reach), weights == 0]
        used = np.convolve(excluded, np.ones(self.reach + 1), "valid") == 0
        moments = LaggedMoments.of(values, lags, weights * used)
        self.pooled, self.shrunk, self.own = moments.pooled(), moments.shrunk(), moments.own()

        def weighted(series: Array) -> Array:
            return series[used] * np.sqrt(weights[used, None])

        errors = self.shrunk.errors(values)
        variances = np.mean(weighted(errors) ** 2, axis=0)
        self.error_scale = np.sqrt(np.maximum(variances, 1e-4 * np.median(variances) + 1e-24))
        errors /= self.error_scale
        targets, past = weighted(errors), weighted(lagged(values, CROSS_LAGS))
        self.slow = DirectionFilter.fit(weighted(values), min(lags, _DIRECTION_LAGS), _TILT)
        self.factor_models = [
            FactorFilter.fit(values, vectors, lags, weights * used)
            for vectors in leading_vectors(weighted(values), self.slow.vectors)
        ]
        self.after_pooled = DirectionFilter.fit(weighted(self.pooled.errors(values)), CROSS_LAGS, 0)
        self.after_own = [DirectionFilter.fit(targets, CROSS_LAGS, tilt) for tilt in (0, _TILT)]
        self.on_past = regressions.ridge(past, targets, _PAST_PENALTIES)
        self.sparse = regressions.forward_selection(past, weighted(values), moments.rows)
        self.on_errors = regressions.ridge(
            weighted(lagged(errors, CROSS_LAGS)), targets, _ERROR_PENALTIES
        )

    def errors(self, values: Array) -> Iterator[Array]:
        """Each filter's errors for values (times, .., p), with zeros before the first time."""
        pooled, shrunk = self.pooled.errors(values), self.shrunk.errors(values)
        yield from (pooled, shrunk, self.own.errors(values), self.slow.errors(values))
        yield self.after_pooled.errors(pooled)
        scale = self.error_scale
        yield from (each.errors(shrunk / scale) * scale for each in self.after_own)
        yield from (each.errors(values) for each in self.factor_models)
        past, past_errors = lagged(values, CROSS_LAGS), lagged(shrunk / scale, CROSS_LAGS)
        yield from (shrunk - past @ each * scale for each in self.on_past)
        yield from (shrunk - past_errors @ each * scale for each in self.on_errors)
        yield values - past @ self.sparse
