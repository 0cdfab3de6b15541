"""The terms of order one: the bias of the log-determinants about n V, and their covariance.

With q_j = K_j / (1 + K_j), β = 2 for real and 1 for complex data, and the fourth cumulant κ,

    C_gg′ = −β log det(I − A) + κ c Σ_j ω_j q_j q′_j,
    E L_g − n V = ((β − 1)/2) log det(I − A_gg) − (κ/2) c Σ_j ω_j q_j² + boundary and factor biases.

The terms in A and κ have the form of the central limit theorems of Hachem, Loubaton and Najim
(Annals of Applied Probability 18, 2008), and for real data of Hachem, Kharouf, Najim and
Silverstein (arXiv:1107.0145). ``bias`` has shape (windows,), ``covariance`` (windows, windows).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments import factor_bias
from hdspectra.law.logdet.moments.boundary_bias import End
from hdspectra.law.logdet.moments.covariance import gaussian_covariance
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.moments.kurtosis import Kurtosis
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.law.logdet.statistics.pilot import Pilot

_OUTLIER_SHARE = 0.6
"""The share of the innovations' excess fourth moment that may come from the largest one alone. Set
by trial, so that the test keeps its level under Student's t."""
_OUTLIER_POWERS = (2, 3, 4)
"""The terms of log(1 + q z²/n) that are allowed for, beyond the first."""
_JOIN_TOLERANCE, _JOIN_ROUNDS = 1e-3, 2
"""The relative accuracy of the joins' effect on K and C, and the rounds in which K is solved for.
That effect is itself about a tenth, and each round leaves about a tenth of the error."""
_GAINS = (0.25, 4.0)
"""The range of the factor by which joins change K. Only a root too slow for the segments, which a
trial step may propose, goes beyond it."""
_NO_FILTER = Pilot(np.zeros((1, 0)), 1.0)


@dataclass(frozen=True)
class Corrections:
    bias: Array
    covariance: Array
    kurtosis: Kurtosis

    @classmethod
    def of(cls, limit: Equivalent, statistics: Statistics) -> "Corrections":
        c, weight = statistics.ratio, limit.law.weight
        # Only a complete panel was whitened in time, which changes its ends.
        windows, leading = statistics.windows, limit.logdets
        pilot = windows.pilot if windows.is_complete else _NO_FILTER
        end = End.of(limit, pilot, _JOIN_TOLERANCE) if statistics.joined_ends else None
        if end:
            limit = _with_joins(limit, statistics, end)
        ends = 2 * len(windows.durations) * End.of(limit, pilot).bias(limit)
        ends += limit.logdets - leading
        bias = np.zeros_like(ends) if statistics.is_filtered else ends.copy()

        # Each regressor adds about the noise of one more series.
        extra = factor_bias.regressor_spectra(limit, statistics)
        shares = np.append(c * weight, np.full(len(extra), 1 / statistics.n))
        spectra = np.vstack([limit.spectra, extra])
        covariance = gaussian_covariance(limit, spectra, shares, end, statistics.joined_ends)
        covariance *= 1 if statistics.is_complex else 2
        if not statistics.is_complex:
            bias -= covariance.diagonal() / 4

        kurtosis = Kurtosis.estimate(limit.law, statistics)
        q = limit.kernel / (1 + limit.kernel)
        covariance += kurtosis.along_eigenvectors * c * (q * weight) @ q.T
        # An outlying innovation z adds log(1 + q z²/n), whose higher powers the cumulant misses.
        outlier = np.sqrt(np.clip(_OUTLIER_SHARE * kurtosis.along_eigenvectors * c, 0, 1))
        for power in _OUTLIER_POWERS:
            term = (outlier * q) ** power / power
            covariance += (term * weight) @ term.T
        tails_along, tails_across = -c / 2 * q**2 @ weight, -c / 2 * (q @ weight) ** 2
        bias += kurtosis.along_series * tails_across
        covariance += kurtosis.standard_error**2 * np.outer(tails_along, tails_along)

        level = statistics.level_error * statistics.p * q @ weight
        covariance += np.outer(level, level)

        bias += factor_bias.regressor_bias(limit, statistics)
        lost_series = statistics.regressors.shape[1] + statistics.unexplained_rank
        # The sample does not tell whether these terms apply. Each is given probability ½, so half
        # of it enters the mean, and a quarter of its square the covariance.
        for uncertain in (
            kurtosis.along_eigenvectors * tails_along - kurtosis.along_series * tails_across,
            lost_series * factor_bias.lost_series_bias(limit),
            statistics.unexplained_rank * factor_bias.lost_time_bias(limit),
            statistics.is_filtered * ends,
        ):
            bias += uncertain / 2
            covariance += np.outer(uncertain, uncertain) / 4
        return cls(bias, covariance, kurtosis)


def _with_joins(limit: Equivalent, statistics: Statistics, end: End) -> Equivalent:
    """The deterministic equivalent whose K counts the ends at the joins."""
    for _ in range(_JOIN_ROUNDS):
        plain = (limit.r * limit.rule.weights) @ limit.spectra.T
        gain = 1 + statistics.joined_ends * end.traces(limit) / plain
        limit = Equivalent.solve(limit.law, statistics, gain.clip(*_GAINS))
    return limit
