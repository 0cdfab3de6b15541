"""Find the lag of a seasonal autoregression, such as x_t = 0.7 x_{t−168} + e_t.

Such a process has no fixed pattern, and so no spectral line for ``periods`` to find. It shows in
the partial autocorrelations, which follow from the series' mean autocorrelation r(k). Those of a
short ARMA process die out within a few lags, or decay steadily. A seasonal term makes one that
stands alone at its period.
"""

import math

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.panel.periods import summed_power
from hdspectra.process.arma import partial_autocorrelations

# The orders that a law tries reach lag 3, so shorter lags need no warning.
_MIN_LAG = 4
# The cost of the partial autocorrelations grows as the square of the lag.
_MAX_LAG = 1500
# A seasonal coefficient of this size changes the long-run variance by about 40%.
_MIN_COEFFICIENT = 0.15
# The peak must be this many robust standard deviations of the partial autocorrelations. Taken from
# their own scatter, that deviation allows for correlated series.
_MIN_PEAK_OVER_NOISE = 7
# The peak must also be this many times as large as any value in the half period before it.
_MIN_PEAK_OVER_EARLIER = 2.5
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# The mean autocorrelation is taken over at most this many series, which fix it well enough.
_MAX_SERIES = 200


def seasonal_lag(z: Array, joins: tuple[int, ...]) -> int | None:
    """The period of a seasonal term in the standardised panel (n, p), which has no gaps."""
    z = z.real[:, :: math.ceil(z.shape[1] / _MAX_SERIES)]
    # The values are clipped, or else two extreme days would make a peak at the lag between them.
    r = _mean_autocorrelation(np.split(z.astype(np.float32).clip(-3, 3), joins))
    partial = np.r_[1, np.abs(partial_autocorrelations(r[None])[0])]
    if len(partial) <= 2 * _MIN_LAG:
        return None
    peak = _MIN_LAG + int(partial[_MIN_LAG:-2].argmax())
    # Short dynamics spread the peak over the adjacent lags, but r has its cusp at the period.
    near = np.arange(max(peak - 1, _MIN_LAG), peak + 2)
    lag = int(near[np.abs(r[near - 1] - 2 * r[near] + r[near + 1]).argmax()])
    # The peak may have spread over the last seventh of its period, so that part is left out.
    before = partial[lag // 2 : lag - lag // 7].max()
    noise = max(np.median(partial[1:]) / _NORMAL_MEDIAN, z.size**-0.5)
    needed = max(_MIN_COEFFICIENT, _MIN_PEAK_OVER_NOISE * noise, _MIN_PEAK_OVER_EARLIER * before)
    return lag if partial[peak] > needed else None


def _mean_autocorrelation(segments: list[Array]) -> Array:
    """r(0), r(1), ... up to half the longest segment, with the divisor n."""
    lags = min(max(map(len, segments)) // 2, _MAX_LAG) + 1
    products = np.zeros(lags)
    for values in segments:
        size = scipy.fft.next_fast_len(len(values) + lags, real=True)
        products += scipy.fft.irfft(summed_power(values, size), size)[:lags]
    return np.r_[1, products[1:] / max(products[0], np.finfo(float).tiny)]
