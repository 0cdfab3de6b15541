"""Take a common scale out of a panel's innovations, by a draw from the posterior.

In the right basis, each direction is an autoregression whose innovations are s(t) σ_i ε_i(t). Given
the basis, the filters and s, one can filter, divide by s and invert the filter, and the result is a
panel of the same law with no volatility. Estimates in place of the three would leave their own
overfitting in it. A draw from their posterior does not: together with the data, it has the
distribution of the truth. So the estimator and its test apply to the result as they stand.

The draw comes from :mod:`chain`. Its random numbers are fixed, so a panel always gives the same
result.
"""

from dataclasses import replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.statistics.factors import empty_time_series
from hdspectra.law.logdet.volatility.chain import Chain, column_lengths
from hdspectra.law.logdet.volatility.detection import floored
from hdspectra.panel import segments
from hdspectra.panel.prepared import Sample

_LARGE_DIRECTION = 2.0
"""The cap on a direction's standard deviation, in units of their upper quartile. It leaves the bulk
alone, and keeps a factor from setting the level."""


def remove_common_scale(sample: Sample, lags: int) -> tuple[Sample, Array]:
    """The sample without volatility, in a basis of its own, and the scale's path (n,).

    The path has mean square 1, and the new innovations have the old ones' mean square.
    """
    rng = np.random.default_rng(0)
    if sample.is_wide and sample.lost_rank:
        sample = _refilled(sample, rng)
    chain = Chain(sample.values, sample.lengths, lags, rng)
    chain.run()
    filters = chain.filters.stable()
    errors, means = (each[:, chain.usable] for each in chain.errors(filters))
    variances = floored(column_lengths(errors))
    radii = rng.chisquare(chain.parts * sample.p, len(variances))
    rescaled = errors * np.sqrt(radii / variances)
    # The innovations keep their mean square. Sizes are capped, so that a factor does not decide it.
    sigmas = 1 / filters.taps[:, -1:]
    sigmas = sigmas.clip(max=_LARGE_DIRECTION * np.quantile(sigmas, 0.75))
    rescaled *= np.linalg.norm(sigmas * errors) / np.linalg.norm(sigmas * rescaled)

    # A segment's first times have no past to be predicted from, so their own size stands for the
    # scale. Its offset from the other segments is scaled with them, and so stays a constant.
    sizes = np.abs(chain.z) ** 2
    path = floored((sizes / (sizes.mean(axis=1, keepdims=True) + 1e-300)).mean(axis=0))
    offsets = means - means.mean(axis=1, keepdims=True)
    parts, done = [], 0
    for start, length in zip(np.cumsum([0, *sample.lengths]), sample.lengths, strict=False):
        first = min(lags, length)
        size, times = np.sqrt(path[start + first - 1]), slice(done, done := done + length - first)
        initial = chain.z[:, start : start + first] / size
        parts.append(filters.invert(rescaled[:, times] + offsets[:, times] / size, initial).T)
    values = segments.stack(parts)
    segments.centre(values, sample.lengths)
    path[lags:][chain.usable] = variances / variances.mean()
    return replace(sample, values=values), np.sqrt(path / path.mean())


def level_error(sample: Sample, path: Array) -> float:
    """The relative standard error that the path adds to the level of the variances.

    Each s(t)² is known to within √(β/p), and a few volatile times can decide their mean.
    """
    beta = 1 if sample.is_complex else 2
    return float(np.sqrt(beta * np.var(path**2) / sample.values.size))


def _refilled(sample: Sample, rng: np.random.Generator) -> Sample:
    """A wide panel with noise along the time series that were regressed out of it.

    Rescaling the rows would turn their zero eigenvalues into tiny ones, which the theory lacks.
    """
    series = empty_time_series(sample, sample.lost_rank)
    sizes = np.sqrt(np.abs(series.T) ** 2 @ np.abs(sample.values) ** 2)
    noise = series @ (sizes * rng.standard_normal(sizes.shape))
    return replace(sample, values=sample.values + noise, lost_rank=0)
