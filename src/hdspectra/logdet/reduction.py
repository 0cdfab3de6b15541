"""From a sample to its statistics: choose the frequencies, set factors aside, undo volatility."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.common_scale import has_common_scale, level_error, remove_common_scale
from hdspectra.logdet.factors import Factors
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.frequency_selection import FittedFrequencies
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.pilot import most_lags
from hdspectra.panel import segments
from hdspectra.panel.passband import Band, Passband, find_passband
from hdspectra.panel.prepared import Sample, sample_eigenvalues
from hdspectra.panel.segments import Lengths
from hdspectra.process.family import BaseFamily

# Common volatility is removed from the prediction errors of autoregressions. They have up to this
# many lags if the model's order is not known.
_UNKNOWN_ORDER_LAGS = 4


@dataclass(frozen=True)
class Reduction:
    """A sample reduced to its ``statistics``, and what was taken out on the way.

    The statistics have no units: multiply a variance fitted to them by ``power``.

    ``factor_variances`` are in the data's units, and ``factor_share`` is their share of the total,
    both at the fitted frequencies. ``scale`` (n,) is the path of the common scale, if there is one.
    ``factors`` works out their time series, which only a whole fit needs.
    """

    statistics: Statistics
    bulk: Bulk
    power: float
    factor_variances: Array
    factor_share: float
    factors: Callable[[], Factors]
    scale: Array | None
    passband: Passband | None

    @classmethod
    def of(
        cls,
        sample: Sample,
        family: BaseFamily | None,
        factor_count: int | None,
        band: Band | str | None,
        *,
        volatility: bool,
    ) -> "Reduction":
        longest = max(segments.split(sample.values, sample.lengths), key=len)
        n, passband = sample.n, None if band is None else find_passband(longest)
        selection = FittedFrequencies.choose(sample.lengths, band, passband)
        if selection is not None:
            sample = selection.restrict(sample)
        bulk = Bulk.of(sample, factor_count, selection)
        variances, power, scale, error = bulk.factor_variances, sample.power, None, 0.0
        theta = selection.theta if selection else segments.cosine_frequencies(sample.lengths)
        if volatility and has_common_scale(bulk):
            rescaled, path = remove_common_scale(sample, _lags(family, sample.lengths, selection))
            if selection is not None:
                selection, rescaled = selection.trimmed(rescaled)
            # The factors are counted again, since one volatile time looks like a factor.
            bulk = Bulk.of(rescaled, factor_count, selection)
            variances = sample_eigenvalues(sample.values)[: len(bulk.factor_variances)]
            power, scale, error = rescaled.power, _at_all_times(path, n), level_error(sample, path)

        return cls(
            statistics=Statistics.of(bulk, family, level_error=error),
            bulk=bulk,
            power=power,
            factor_variances=variances * (sample.power * sample.n / n),
            factor_share=float(variances.sum()) / sample.p,
            factors=partial(Factors.of, sample, len(variances), theta),
            scale=scale,
            passband=passband,
        )


def _lags(family: BaseFamily | None, lengths: Lengths, selection: FittedFrequencies | None) -> int:
    lags = _UNKNOWN_ORDER_LAGS if family is None else family.lags
    # On a band of frequencies, a longer autoregression would fit peaks to the band's sharp edges.
    return min(1 if selection else lags, most_lags(lengths))


def _at_all_times(path: Array, n: int) -> Array:
    """Interpolate the scale to n times. A panel that was cut down to a band has fewer rows."""
    squares = np.interp((np.arange(n) + 0.5) / n, (np.arange(len(path)) + 0.5) / len(path), path**2)
    return np.sqrt(squares / squares.mean())
