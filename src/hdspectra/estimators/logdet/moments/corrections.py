"""The terms of order one: the bias of the log-determinants about n V, and their covariance."""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.moments import factor_bias
from hdspectra.estimators.logdet.moments.boundary_bias import boundary_bias
from hdspectra.estimators.logdet.moments.covariance import gaussian_covariance
from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.moments.kurtosis import Kurtosis
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics

# The part of the innovations' excess fourth moment allowed for as coming from a single one.
_WILDEST_SHARE = 0.6


@dataclass(frozen=True)
class Corrections:
    bias: Array
    covariance: Array
    kurtosis: Kurtosis

    @classmethod
    def of(cls, limit: Equivalent, statistics: Statistics) -> "Corrections":
        c, weight = statistics.ratio, limit.law.weight
        # Each regressor adds about the noise of one more series.
        extra = factor_bias.regressor_spectra(limit, statistics)
        shares = np.append(c * weight, np.full(len(extra), 1 / statistics.n))
        covariance = gaussian_covariance(limit, np.vstack([limit.spectra, extra]), shares)
        covariance *= 1 if statistics.is_complex else 2
        bias = boundary_bias(limit, statistics.windows.pilot, c)
        if not statistics.is_complex:
            bias -= covariance.diagonal() / 4

        kurtosis = Kurtosis.estimate(limit.law, statistics)
        share = limit.kernel / (1 + limit.kernel)
        covariance += kurtosis.along_eigenvectors * c * (share * weight) @ share.T
        # One wild innovation z adds log(1 + share z²/n), whose higher powers the cumulant misses.
        wildest = np.sqrt(np.clip(_WILDEST_SHARE * kurtosis.along_eigenvectors * c, 0, 1))
        for power in (2, 3, 4):
            term = (wildest * share) ** power / power
            covariance += (term * weight) @ term.T
        tails_along, tails_across = -c / 2 * share**2 @ weight, -c / 2 * (share @ weight) ** 2
        bias += kurtosis.along_series * tails_across
        covariance += kurtosis.standard_error**2 * np.outer(tails_along, tails_along)

        bias += factor_bias.regressor_bias(limit, statistics)
        lost_series = statistics.regressors.shape[1] + statistics.unexplained_rank
        # The sample does not tell whether these terms apply. Each enters as a fair coin would:
        # half of it in the mean, and its spread in the covariance.
        for doubtful in (
            kurtosis.along_eigenvectors * tails_along - kurtosis.along_series * tails_across,
            lost_series * factor_bias.lost_series_bias(limit),
            statistics.unexplained_rank * factor_bias.lost_time_bias(limit),
        ):
            bias += doubtful / 2
            covariance += np.outer(doubtful, doubtful) / 4
        return cls(bias, covariance, kurtosis)
