"""Find a seasonal autoregression, such as x_t = 0.7 x_{t−168} + e_t.

The series' mean autocorrelation r(k) gives partial autocorrelations by the Durbin–Levinson
recursion. Those of a short ARMA process die out within a few lags, or decay steadily. A seasonal
term shows as one that stands alone at its period.
"""

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.process.arma import partial_autocorrelations

# In rows. The orders that a law tries reach lag 3, and the recursion's cost grows as the square.
_SHORTEST, _LONGEST = 4, 1500
# A seasonal coefficient of this size changes the long-run variance by about 40%.
_MATERIAL = 0.15
# In robust standard deviations of the partial autocorrelations, which allow for correlated series.
_SIGNIFICANT = 7
# A lone value is so many times as large as any in the half period before it, except the last
# seventh of that period, over which it may have spread.
_ALONE, _SPREAD_FROM = 2.5, 7
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# So many series fix the mean autocorrelation well enough.
_MOST_SERIES = 200


def seasonal_lag(z: Array, joins: tuple[int, ...]) -> int | None:
    """The period of a seasonal term in the standardised panel (n, p), which has no gaps."""
    z = z.real[:, :: -(-z.shape[1] // _MOST_SERIES)]
    # Without the clip, two wild days would show at the lag between them.
    r = _mean_autocorrelation(np.split(z.clip(-3, 3), joins))
    partial = np.abs(np.r_[1, partial_autocorrelations(r[None])[0]])
    if len(partial) <= 2 * _SHORTEST:
        return None
    peak = _SHORTEST + int(partial[_SHORTEST:-2].argmax())
    # Short dynamics spread the peak over the adjacent lags, but r has its cusp at the period.
    near = np.arange(max(peak - 1, _SHORTEST), peak + 2)
    lag = int(near[np.abs(r[near - 1] - 2 * r[near] + r[near + 1]).argmax()])
    before = partial[lag // 2 : lag - lag // _SPREAD_FROM].max()
    noise = max(np.median(partial[1:]) / _NORMAL_MEDIAN, z.size**-0.5)
    return lag if partial[peak] > max(_MATERIAL, _SIGNIFICANT * noise, _ALONE * before) else None


def _mean_autocorrelation(segments: list[Array]) -> Array:
    """r(0), r(1), ... up to half the longest segment, with the divisor n."""
    lags = min(max(map(len, segments)) // 2, _LONGEST) + 1
    products = np.zeros(lags)
    for values in segments:
        size = scipy.fft.next_fast_len(len(values) + lags, real=True)
        power = (np.abs(scipy.fft.rfft(values, size, axis=0)) ** 2).sum(axis=1)
        products += scipy.fft.irfft(power, size)[:lags]
    return np.r_[1, products[1:] / max(products[0], np.finfo(float).tiny)]
