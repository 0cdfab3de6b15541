"""Two estimators of the long-run covariance Σ_τ Γ(τ) that stay invertible for many series.

Both take a centred panel of shape (n, p).

Newey and West (1987), A simple, positive semi-definite, heteroskedasticity and autocorrelation
consistent covariance matrix, Econometrica 55. Den Haan and Levin (1997), A practitioner's guide to
robust covariance matrix estimation, Handbook of Statistics 15.
"""

import numpy as np
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import own_ar
from hdspectra.comparison.shrinkage import ledoit_wolf

# The cap of Andrews and Monahan (1992), which keeps a near unit root from blowing up the estimate.
_LARGEST_PERSISTENCE = 0.97


def shrunk_newey_west(x: Array) -> Array:
    """The Newey–West estimate with 4·(n/100)^(2/9) lags, its correlations shrunk towards 0.

    The estimate is a sum of squares of moving sums. Every (lags + 1)-th of these are nearly
    independent, so Ledoit–Wolf shrinkage applies to them; the result is the mean over the offsets.
    """
    width = int(4 * (len(x) / 100) ** (2 / 9)) + 1
    sums = scipy.signal.convolve(x, np.ones((width, 1)), mode="valid") / np.sqrt(width)
    scales = np.sqrt(np.mean(sums**2, axis=0))
    shrunk = [ledoit_wolf(sums[offset::width] / scales) for offset in range(width)]
    return np.mean(shrunk, axis=0) * np.outer(scales, scales)


def recoloured_own_ar(x: Array) -> Array:
    """D·Σ·D, with D_jj = 1 / (1 − Σ_k a_kj) from each series' AR, and Ledoit–Wolf for Σ."""
    model = own_ar(x)
    persistence = np.sum(model.own, axis=0).clip(max=_LARGEST_PERSISTENCE)
    return ledoit_wolf(model.errors(x)) / np.outer(1 - persistence, 1 - persistence)
