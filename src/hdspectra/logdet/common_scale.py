"""Find a scale that all innovations share, and take it out by a draw from its posterior.

For whitened Gaussian rows with covariance Γ, the log of the squared length has a variance of about

    v = β tr Γ² / (tr Γ)²,

with β = 2 for real and 1 for complex data, and none of its autocovariances exceeds v. Independent
innovations with fourth cumulant κ multiply the variance by up to 1 + κ/β, but add no memory. So a
common scale shows as a variance beyond heavy tails, or as autocovariances above v.

In the right basis, each direction is an autoregression whose innovations are s(t) σ_i ε_i(t). Given
the basis, the filters and s, one can filter, divide by s and invert the filter, and the result is a
panel of the same law with no volatility. Estimates in place of the three would leave their own
overfitting in it. A draw from their posterior does not: together with the data, it has the
distribution of the truth. So the estimator and its test apply to the result as they stand.
:mod:`scale_chain` draws with fixed random numbers, so a panel always gives the same result.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array, squared_column_lengths, squared_lengths
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.logdet.scale_chain import Chain, floored
from hdspectra.logdet.statistics.bulk import Bulk, empty_time_series
from hdspectra.panel import segments
from hdspectra.panel.prepared import Sample, gram
from hdspectra.process.lags import lagged

# With fewer series than this, the values at one time say too little about the scale at that time,
# so no common scale is looked for.
_MIN_SERIES = 10
# A fourth cumulant up to this is put down to heavy tails, for which the estimator corrects anyway.
# It is about that of Student's t with 4.75 degrees of freedom.
_MAX_CUMULANT_OF_TAILS = 8.0
# The test for a persistent scale averages the autocovariances of the rows' log squared length over
# lags 1 to this.
_LAGS = 4
# A common scale is found if the log squared length's mean autocovariance, or its variance less the
# allowance for heavy tails, exceeds v by this many standard errors. A false alarm costs only
# computing time.
_STANDARD_ERRORS = 4
# If the number of eigenvalues exceeds the effective rank (tr Γ)² / tr Γ² by more than this factor,
# a few directions decide the length of a row. The large directions are then scaled down before the
# test.
_MAX_CONCENTRATION = 8
# After division by s(t), the innovations are rescaled to their former mean square over all
# directions. In that mean, each σ_i is capped at this multiple of the upper quartile of the σ_i.
# The cap leaves ordinary directions alone, and keeps one large factor from dominating.
_MAX_SIZE_OVER_QUARTILE = 2.0


def has_common_scale(bulk: Bulk) -> bool:
    """Whether the rows' squared lengths vary more, or persist more, than with a constant scale."""
    rows, eigenvalues, n = bulk.whitened, bulk.eigenvalues, len(bulk.whitened)
    if len(eigenvalues) < _MIN_SERIES:
        return False
    if _MAX_CONCENTRATION * eigenvalues.sum() ** 2 < len(eigenvalues) * (eigenvalues @ eigenvalues):
        ridge = float(np.median(eigenvalues))
        lengths, eigenvalues = _leverages(rows, ridge), eigenvalues / (eigenvalues + ridge)
    else:
        lengths = squared_lengths(rows)
    # Subtracting the mean shrinks the rows of a short segment more than it would those of one
    # unbroken sample of n times. This factor undoes the difference.
    lengths *= (1 - 1 / n) / (1 - 1 / np.repeat(bulk.lengths, bulk.lengths))
    beta = 1 if np.iscomplexobj(rows) else 2
    # Estimate tr Γ² / (tr Γ)², which is at least 1/p. The sample's version is biased by each row's
    # product with itself, so those are left out.
    own = lengths @ lengths / lengths.sum() ** 2
    concentration = (eigenvalues @ eigenvalues / eigenvalues.sum() ** 2 - own) / (1 - own)
    gaussian = beta * max(concentration, 1 / bulk.p)

    logs = np.log(floored(lengths))
    logs -= logs.mean()
    variance = logs @ logs / n
    memory = np.mean(logs @ lagged(logs[:, None], _LAGS, segments.positions(bulk.lengths))) / n
    margin = _STANDARD_ERRORS * variance / np.sqrt(n)
    return bool(
        max(variance - gaussian * _MAX_CUMULANT_OF_TAILS / beta, memory) > gaussian + margin
    )


def _leverages(rows: Array, ridge: float) -> Array:
    """The diagonal of X (XᴴX + n ridge I)⁻¹ Xᴴ, from the smaller of the two Gram matrices."""
    n, p = rows.shape
    root = scipy.linalg.cholesky(gram(rows) + n * ridge * np.eye(min(n, p)))
    inverse = scipy.linalg.solve_triangular(root, np.eye(len(root)))
    if n >= p:
        return squared_lengths(rows @ inverse)
    return 1 - n * ridge * np.linalg.norm(inverse, axis=1) ** 2


def remove_common_scale(sample: Sample, lags: int) -> tuple[Sample, Array]:
    """The sample without volatility, in a basis of its own, and the scale's path (n,).

    The path has mean square 1, and the new innovations have the old ones' mean square.
    """
    # The chain holds more copies of the panel than any other step, and most panels do not need it.
    needed = gigabytes(15 * sample.values.size, complex_valued=sample.is_complex)
    refuse_over_limit(needed, "taking out the panel's common volatility needs about")
    rng = np.random.default_rng(0)
    if (emptied := empty_time_series(sample)).size:
        sample = _refilled(sample, emptied, rng)
    chain = Chain(sample.values, sample.lengths, lags, rng)
    chain.run()
    filters = chain.filters.stable()
    errors, means = (each[:, chain.usable] for each in chain.errors(filters))
    variances = floored(squared_column_lengths(errors))
    radii = rng.chisquare(chain.parts * sample.p, len(variances))
    rescaled = errors * np.sqrt(radii / variances)
    # Restore the innovations' mean square.
    sigmas = 1 / filters.taps[:, -1:]
    sigmas = sigmas.clip(max=_MAX_SIZE_OVER_QUARTILE * np.quantile(sigmas, 0.75))
    rescaled *= np.linalg.norm(sigmas * errors) / np.linalg.norm(sigmas * rescaled)

    # A segment's first rows have no prediction errors, so their scale is estimated from the size of
    # the last of these rows. The segment's intercept is divided by that same number, so that it
    # stays constant within the segment.
    sizes = np.abs(chain.z) ** 2
    path = floored((sizes / (sizes.mean(axis=1, keepdims=True) + 1e-300)).mean(axis=0))
    offsets = means - means.mean(axis=1, keepdims=True)
    parts, done = [], 0
    for start, length in zip(np.cumsum([0, *sample.lengths]), sample.lengths, strict=False):
        first = min(lags, length)
        size, times = np.sqrt(path[start + first - 1]), slice(done, done + length - first)
        done = times.stop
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


def _refilled(sample: Sample, series: Array, rng: np.random.Generator) -> Sample:
    """The panel with noise along the time ``series`` that were regressed out of it.

    Rescaling the rows would turn their zero eigenvalues into tiny ones, which the theory lacks.
    """
    sizes = np.sqrt(np.abs(series.T) ** 2 @ np.abs(sample.values) ** 2)
    noise = series @ (sizes * rng.standard_normal(sizes.shape))
    return replace(
        sample, values=sample.values + noise, lost_rank=0 if sample.is_wide else sample.lost_rank
    )
