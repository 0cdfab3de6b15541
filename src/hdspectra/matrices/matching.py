"""Give the components that stand far above the rest the slow power that they have in the sample.

Shrinkage that is right for p directions leaves a persistent component a little too quick to
forget, which costs a forecast nothing and can halve its long-run variance. So its error is
regressed on its own means over a few spans of the past, without shrinkage. The other errors move by
their regression on that one, so that the quiet directions keep theirs.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import STRONG, most_components
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.rows import Rows
from hdspectra.process.lags import lagged

# In rows.
_SPANS = (1, 4, 16)
_MATCHED_COMPONENTS = 3


def with_matched_components(fitted: Fitted, values: Array, rows: Rows, factors: int) -> Fitted:
    """The fit itself if none of so many announced ``factors`` stands out in the rows too."""
    n, p = values.shape
    if not factors:
        return fitted
    most = most_components(n, p)
    sizes, axes = scipy.linalg.eigh(values.T @ values, subset_by_index=(p - most - 1, p - 1))
    # A component near the bulk was chosen for its noise, and the sample overstates its power.
    shares = (1 - (STRONG * sizes[0] / (sizes[:0:-1] + 1e-300)) ** 2)[
        : min(factors, _MATCHED_COMPONENTS)
    ]
    if not (count := np.sum(shares > 0)):
        return fitted
    axes, spans = axes[:, ::-1][:, :count], np.unique(np.minimum(_SPANS, rows.short_lags))[:, None]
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
