"""Find the series whose segments each have a level of their own.

The means of short segments of a persistent series differ widely too, and removing them would bias
its dynamics. So the test asks whether the means vary more than the persistence explains:

1. Each segment's cosine transform gives its power at frequency 0, which is that of its mean, and in
   two bands just above 0.
2. Near 0 the inverse spectrum 1/H(θ) of any autoregression is linear in θ². The line through the
   two bands thus predicts the power at 0.
3. A series has levels if an F test finds its power at 0 above that prediction.
"""

import math

import numpy as np
import pandas as pd
import scipy.fft
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.panel import segments
from hdspectra.panel.panel import Panel, standardised

# Each of the two frequency bands above 0 averages about this many cosine coefficients, pooled over
# all segments, or fewer if the segments are too short to supply them.
_COSINES_PER_BAND = 200
# The level of the test, over all series together: the chance, at most, of finding that some series'
# mean differs between segments when every series has one mean throughout.
_FALSE_ALARM_RATE = 0.01
# White noise added to a persistent process flattens its spectrum, so the two bands predict too
# little power at frequency 0. Hence the power at 0 must also exceed this many times the power in a
# segment's lowest-frequency cosine, net of the noise seen at high frequencies. A process whose
# autocorrelation dies out within four segment lengths stays below that ratio.
_MIN_MEANS_OVER_DRIFT = 20


def own_levels(panel: Panel) -> Array | None:
    """Each segment's mean less the common one (n, p), which is zero for a series with one level."""
    if sum(length >= segments.SHORTEST for length in panel.lengths) < 2:
        return None
    standard, _, deviations = standardised(panel.values)
    has_levels = _has_levels(segments.split(standard, panel.lengths))
    if not has_levels.any():
        return None
    # If the test finds differing segment means in most series, the others are likely to have
    # smaller differences too, so all series are marked.
    has_levels |= has_levels.mean() > 0.5
    means = [
        np.nansum(part, axis=0) / np.sum(~np.isnan(part), axis=0).clip(min=1)
        for part in segments.split(standard, panel.lengths)
    ]
    return np.repeat(np.where(has_levels, means, 0) * deviations, panel.lengths, axis=0)


def _has_levels(parts: list[Array]) -> Array:
    """Mark the series (p,) that pass the test in the docstring of this module."""
    parts = [part for part in parts if len(part) >= segments.SHORTEST]
    width = math.ceil(_COSINES_PER_BAND / len(parts))
    powers, noise_floors, squared_frequencies, bands = [], [], [], []
    for part in parts:
        if np.isnan(part).any():
            # Gaps are filled by linear interpolation. That adds persistence, and so makes it less
            # likely that the segment means are wrongly found to differ.
            part = pd.DataFrame(part).interpolate(limit_direction="both").to_numpy()
        k = np.arange(2 * min(width, (len(part) - 1) // 2) + 1)
        power = np.abs(scipy.fft.dct(part, norm="ortho", axis=0)) ** 2
        powers.append(power[k])
        noise_floors.append(power[len(part) // 2 :].mean(axis=0))
        squared_frequencies.append((k / len(part)) ** 2)
        bands.append(np.ceil(2 * k / k[-1]))
    band = np.concatenate(bands)
    by_band = pd.DataFrame(np.vstack(powers)).groupby(band)
    (zero, low, high), counts = by_band.mean().to_numpy(), by_band.count().to_numpy().clip(min=2)
    at_low, at_high = (np.concatenate(squared_frequencies)[band == each].mean() for each in (1, 2))
    slowest = pd.DataFrame([power[1] for power in powers]).mean().to_numpy()
    drift = slowest - pd.DataFrame(noise_floors).mean().to_numpy()

    confidence = 1 - _FALSE_ALARM_RATE / len(zero)
    low = low * scipy.special.fdtri(counts[2], counts[1], confidence)
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = (at_high / low - at_low / high) / (at_high - at_low)
        # The spectrum may dip or peak within a band, which the band's average hides. So the
        # predicted power at 0, 1 / `inverse`, is kept at least as large as `low` (the lower band's
        # power) and `slowest` (the power in the lowest-frequency cosine).
        inverse = np.minimum(inverse, 1 / np.maximum(low, slowest))
    stand_out = zero * inverse > scipy.special.fdtri(counts[0] - 1, counts[1], confidence)
    return stand_out & (zero > _MIN_MEANS_OVER_DRIFT * drift)
