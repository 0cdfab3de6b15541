"""Corrections to the expected log-determinants for set-aside factors and for lost rank.

The factors' time series are appended to the sample as known columns F. By the matrix determinant
lemma they add log det(I + Fᴴ (G⁻¹ + Y Yᴴ)⁻¹ F), and that inverse has the deterministic equivalent
diag(r) of :mod:`deterministic_equivalent`. The other terms are rank-one changes, treated in the
same way. The derivations are ours. Each bias has shape (windows,).
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.law.logdet.statistics.log_determinants import Statistics


def regressor_spectra(limit: Equivalent, statistics: Statistics) -> Array:
    """Each regressor's periodogram, averaged around each node: shape (regressors, nodes)."""
    theta, rule = statistics.windows.theta, limit.rule
    first_rows = np.searchsorted(theta, (rule.theta[1:] + rule.theta[:-1]) / 2)
    power = np.abs(statistics.regressors.T) ** 2 * statistics.windows.pilot.spectrum(theta)
    return np.add.reduceat(power, [0, *first_rows], axis=1) / rule.weights


def regressor_bias(limit: Equivalent, statistics: Statistics) -> Array:
    """What the known extra columns F add: log det(I + Fᴴ diag(r) F), on every frequency."""
    columns, windows = statistics.regressors, statistics.windows
    if not columns.size:
        return np.zeros(len(limit.r))
    theta = statistics.windows.theta
    spectra = limit.law.spectra(theta) / windows.pilot.spectrum(theta)
    r = 1 / (1 / windows.levels_by_row() + limit.mixing @ spectra)
    inner = np.array([(columns.conj().T * row) @ columns for row in r])
    return np.linalg.slogdet(np.eye(columns.shape[1]) + inner)[1]


def lost_time_bias(limit: Equivalent) -> Array:
    """The effect of regressing every series on one unknown white noise."""
    share = limit.rule.weights / limit.rule.weights.sum()
    level = (limit.g @ share)[:, None]
    response = limit.m / (1 + limit.m) / (limit.g * level) * share
    down, up = limit.g, limit.g - level
    down_down, down_up, up_up = (
        (response * a * b).sum(axis=1) for a, b in ((down, down), (down, up), (up, up))
    )
    return np.log((1 - down_down) * (1 + up_up) + down_up**2)


def lost_series_bias(limit: Equivalent) -> Array:
    """Removing a direction in general position, against removing an average eigenvector."""
    weight = limit.law.weight
    return np.log((1 / (1 + limit.kernel)) @ weight) + np.log1p(limit.kernel) @ weight
