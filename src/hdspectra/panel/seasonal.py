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

# The shortest lag that can count as seasonal. By default the fitted ARMA models have up to 3 lags,
# so they can describe dependence at shorter lags themselves.
_MIN_LAG = 4
# The longest lag that is examined. The cost of the partial autocorrelations grows as its square.
_MAX_LAG = 1500
# The partial autocorrelation at a seasonal lag must exceed this in absolute value. A seasonal
# coefficient of this size changes the long-run variance by about 40%.
_MIN_COEFFICIENT = 0.15
# The largest absolute partial autocorrelation (the peak) must exceed this many standard errors. The
# standard error is estimated robustly from the scatter over all lags, and so allows for correlation
# between the series.
_MIN_PEAK_OVER_NOISE = 7
# The peak must also be this many times as large as every absolute partial autocorrelation from half
# the seasonal lag up to six sevenths of it.
_MIN_PEAK_OVER_EARLIER = 2.5
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# The autocorrelation is averaged over at most this many series, which estimate it well enough.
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
    # Short-lag ARMA terms spread the peak over adjacent lags, but r still has a cusp at the period.
    # So the lag chosen is the one near the peak where r has the largest absolute second difference.
    near = np.arange(max(peak - 1, _MIN_LAG), peak + 2)
    lag = int(near[np.abs(r[near - 1] - 2 * r[near] + r[near + 1]).argmax()])
    # The peak may have spread to the lags just below the period, so the last seventh of the lags up
    # to the period is left out of the comparison with earlier lags.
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
