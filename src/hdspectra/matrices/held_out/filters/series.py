"""An autoregression for each series, by Burg's method with shrinkage across the series.

Burg's method fits one partial autocorrelation at a time, and its filter is stable for any data.
At each lag, the series' estimates on Fisher's scale are shrunk towards their mean by empirical
Bayes (Efron and Morris, Journal of the American Statistical Association 68, 1973).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.arma import levinson_step
from hdspectra.process.lags import burg, lagged_moments

_LARGEST_PARTIAL = 0.9999
_NOISE_FLOOR = 1e-10
"""White noise of this relative variance is added, for data that a filter predicts exactly."""


def prediction_errors(ar: Array, values: Array) -> Array:
    """x_t − Σ_k ar[j, k − 1] x_{t−k} for values (times, .., p), with zeros before the first."""
    errors = values.copy()
    for lag, coefficients in enumerate(ar.T, start=1):
        errors[lag:] -= coefficients * values[:-lag]
    return errors


@dataclass(frozen=True)
class SeriesFilter:
    """``partials`` (p, lags) are the series' partial autocorrelations."""

    partials: Array

    @cached_property
    def ar(self) -> Array:
        return reduce(levinson_step, self.partials.T, self.partials[:, :0])

    def errors(self, values: Array) -> Array:
        return prediction_errors(self.ar, values)

    def backcast(self, values: Array, rows: int) -> Array:
        """Lengthen ``values`` to ``rows`` by the best linear estimates of the times before it."""
        while len(values) < rows:
            ar = SeriesFilter(self.partials[:, : len(values)]).ar
            # A stationary series has the same predictors backwards as forwards.
            values = np.vstack([(ar.T * values[: ar.shape[1]]).sum(axis=0), values])
        return values


@dataclass(frozen=True)
class LaggedMoments:
    """Entry (j, a, b) of ``moments`` is the weighted mean of x[t − a, j] x[t − b, j].

    ``rows`` is the number of equally weighted times that would be as informative.
    """

    moments: Array
    rows: float

    @classmethod
    def of(cls, values: Array, lags: int, weights: Array) -> "LaggedMoments":
        """``weights`` (n,) go with the times t; those of the first ``lags`` times are not used."""
        weights = np.pad(weights[lags:] / weights[lags:].sum(), (lags, 0))
        moments = lagged_moments(values, lags, weights)
        return cls(moments + _NOISE_FLOOR * np.eye(lags + 1), float(1 / (weights @ weights)))

    def own(self) -> SeriesFilter:
        return self._burg(lambda partials, energies: partials)

    def pooled(self) -> SeriesFilter:
        """One filter for all series."""
        return self._burg(
            lambda partials, energies: np.full(len(partials), partials @ energies / energies.sum())
        )

    def shrunk(self) -> SeriesFilter:
        return self._burg(lambda partials, energies: _empirical_bayes(partials, self.rows))

    def _burg(self, combine: Callable[[Array, Array], Array]) -> SeriesFilter:
        """``combine`` maps a lag's partials, and the error energies, to the partials to use."""
        return SeriesFilter(burg(self.moments, _LARGEST_PARTIAL, combine)[0])


def _empirical_bayes(partials: Array, rows: float) -> Array:
    """Posterior means under a normal prior on Fisher's scale, fitted by its moments."""
    fisher, noise, p = np.arctanh(partials), 1 / (rows * (1 - partials**2)), len(partials)
    # The prior's mean and variance are both taken for zero unless they are beyond chance.
    mean, mean_noise = fisher.mean(), max(fisher.var(), 1 / rows) / p
    mean *= 1 - 2 * mean_noise / max(mean**2, 2 * mean_noise)
    spread = max(np.mean((fisher - mean) ** 2) - noise.mean() * (1 + np.sqrt(2 / p)), 0)
    return np.tanh(mean + (fisher - mean) * spread / (spread + noise))
