"""The terms of order one: the bias of the log-determinants about n V, and their covariance."""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.ends import end_effect
from hdspectra.estimators.logdet.equivalent import Equivalent
from hdspectra.estimators.logdet.kurtosis import Kurtosis
from hdspectra.estimators.logdet.statistics import Statistics

_RANK_TOLERANCE = 1e-4
_MAX_RANK = 20
# The part of the innovations' excess fourth moment allowed for as coming from a single one.
_WILDEST_SHARE = 0.6


@dataclass(frozen=True)
class Fluctuations:
    bias: Array
    covariance: Array
    kurtosis: Kurtosis

    @classmethod
    def of(cls, limit: Equivalent, statistics: Statistics) -> "Fluctuations":
        c, weight = statistics.ratio, limit.law.weight
        covariance = gaussian_covariance(limit, c) * (1 if statistics.is_complex else 2)
        bias = end_effect(limit, statistics.windows.pilot, c)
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

        shares = statistics.factor_power / np.diff(statistics.windows.edges) * statistics.n
        for share_per_band in shares:
            bias += _lost_time_direction(limit, share_per_band[limit.rule.band])
        # The sample does not tell whether these terms apply. Each enters as a fair coin would:
        # half of it in the mean, and its spread in the covariance.
        for doubtful in (
            kurtosis.along_eigenvectors * tails_along - kurtosis.along_series * tails_across,
            (len(shares) + statistics.lost_rank) * _lost_series_direction(limit),
            statistics.lost_rank * _lost_time_direction(limit, np.ones(1)),
        ):
            bias += doubtful / 2
            covariance += np.outer(doubtful, doubtful) / 4
        return cls(bias, covariance, kurtosis)


def gaussian_covariance(limit: Equivalent, c: float) -> Array:
    """−log det(I − A) for every pair of windows.

    The spectra span few dimensions, so A is taken in a basis of that span, not atom by atom.
    """
    typical = np.exp(np.log(limit.r).mean(axis=0))
    r = limit.r / typical
    spectra = limit.spectra * typical * np.sqrt(limit.rule.weights)
    basis = _span(spectra, limit.law.weight)
    size = len(basis)
    by_frequency = _outer_rows(basis.T)
    by_atom = c * limit.law.weight[:, None] * _outer_rows(spectra @ basis.T)
    damping = 1 / (1 + limit.kernel)

    covariance = np.empty((len(r), len(r)))
    for row in range(len(r)):
        frequency_sums = ((r[row] * r[row:]) @ by_frequency).reshape(-1, size, size)
        atom_sums = ((damping[row] * damping[row:]) @ by_atom).reshape(-1, size, size)
        values = -np.linalg.slogdet(np.eye(size) - atom_sums @ frequency_sums)[1]
        covariance[row, row:] = covariance[row:, row] = values
    return covariance


def _lost_time_direction(limit: Equivalent, power: Array) -> Array:
    """The effect of regressing every series on one time series with this relative spectrum."""
    share = power * limit.rule.weights
    share = share / share.sum()
    level = (limit.g @ share)[:, None]
    response = limit.m / (1 + limit.m) / (limit.g * level) * share
    down, up = limit.g, limit.g - level
    down_down, down_up, up_up = (
        (response * a * b).sum(axis=1) for a, b in ((down, down), (down, up), (up, up))
    )
    return np.log((1 - down_down) * (1 + up_up) + down_up**2)


def _lost_series_direction(limit: Equivalent) -> Array:
    """Removing a direction in general position, against removing an average eigenvector."""
    weight = limit.law.weight
    return np.log((1 / (1 + limit.kernel)) @ weight) + np.log1p(limit.kernel) @ weight


def _span(rows: Array, weight: Array) -> Array:
    """Orthonormal rows that span ``rows``, each judged at unit length and by its weight."""
    scaled = rows * (np.sqrt(weight) / np.linalg.norm(rows, axis=1))[:, None]
    _, values, vectors = np.linalg.svd(scaled, full_matrices=False)
    return vectors[values > _RANK_TOLERANCE * values[0]][:_MAX_RANK]


def _outer_rows(rows: Array) -> Array:
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
