"""Give a mean of models the strong structure that the sample shows beyond doubt.

A score is a mean over p directions, and hardly sees one pair or one portfolio. Weights that are
right for it can halve the coherence of a clear link, or the long-run variance of a factor.
"""

from dataclasses import replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import (
    leading_eigenpairs,
    most_components,
    without_trends,
)
from hdspectra.matrices.covariance.weighting import with_strong_pairs
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.rows import Rows
from hdspectra.process.lags import lagged

# A principal component's one-step error is regressed on the component's own recent means: one mean
# over each of these numbers of latest rows.
_SPANS = (1, 6)
_MATCHED_COMPONENTS = 3
# A component that the test for factors did not find is corrected only if its eigenvalue is more
# than this many times that of the bulk. The bulk's is the largest eigenvalue after those of the
# ``most_components`` that a panel of this size may model.
_BEYOND_DOUBT = 3.0


def with_matched_components(fitted: Fitted, values: Array, rows: Rows, factors: int) -> Fitted:
    """The fit itself, unless components stand out. The first ``factors`` were announced.

    Each one's error is regressed on its own means over a few spans of the past, without shrinkage.
    The other errors move by their regression on that one, so that quiet directions keep theirs.
    """
    n, p = values.shape
    if not (most := most_components(n, p)):
        return fitted
    sizes, axes = leading_eigenpairs(without_trends(values), most + 1)
    # The sample overstates the variance of a component whose eigenvalue is near the bulk's, since
    # its axis partly fits noise. So ``shares``, the part of each correction that is applied, falls
    # to 0 as the eigenvalue falls to its bound.
    bounds = np.where(np.arange(most) < factors, sizes[factors], _BEYOND_DOUBT * sizes[-1])
    shares = (1 - (bounds / (sizes[:-1] + 1e-300)) ** 2)[:_MATCHED_COMPONENTS]
    if not (count := np.sum(shares > 0)):
        return fitted
    axes, spans = axes[:, :count], np.unique(np.minimum(_SPANS, rows.short_lags))[:, None]
    windows = (np.arange(lags := spans.max()) < spans) / spans
    carried = np.linalg.solve(axes.T @ fitted.covariance @ axes, axes.T @ fitted.covariance)
    slopes = np.zeros((lags, count))
    for k, (axis, share) in enumerate(zip(axes.T, shares, strict=False)):
        design = lagged(values @ axis[:, None], lags, rows.positions)[fitted.counted] @ windows.T
        errors = fitted.errors[fitted.counted] @ axis
        found = np.linalg.lstsq(design, errors)[0]
        slopes[:, k] = share * found @ windows
    coefficients = np.zeros((max(lags, len(fitted.coefficients)), p, p))
    np.matmul(carried.T * slopes[:, None], axes.T, out=coefficients[:lags])
    coefficients[: len(fitted.coefficients)] += fitted.coefficients
    return replace(fitted, coefficients=coefficients, is_mean=True)


def with_links(fitted: Fitted, linked: Fitted, links: list[list[int]]) -> Fitted:
    """The fit with the equations of both series of each link from the one that is ``linked``."""
    series = sorted({each for link in links for each in link[:2]})
    lags = max(len(fitted.coefficients), len(linked.coefficients))
    coefficients = np.pad(
        fitted.coefficients, ((0, lags - len(fitted.coefficients)), (0, 0), (0, 0))
    )
    coefficients[:, series] = 0
    coefficients[: len(linked.coefficients), series] = linked.coefficients[:, series]
    errors, ratios = fitted.errors.copy(), np.ones(len(fitted.covariance))
    errors[:, series] = linked.errors[:, series]
    ratios[series] = np.sqrt(linked.covariance.diagonal() / fitted.covariance.diagonal())[series]
    covariance = fitted.covariance * np.outer(ratios, ratios)
    return replace(
        fitted, coefficients=coefficients, covariance=covariance, errors=errors, is_mean=True
    )


def with_pairs(fitted: Fitted) -> Fitted:
    """The fit with the correlations of those pairs of errors that it misses beyond chance."""
    covariance = with_strong_pairs(fitted.covariance, fitted.errors[fitted.counted])
    if covariance is fitted.covariance:
        return fitted
    return replace(fitted, covariance=covariance, is_mean=True)
