"""Fit a sharply filtered panel with a little noise added, and then take the noise out of the fit.

A sharp filter leaves frequencies that hold almost nothing. The likelihood would spend itself on
them, and prefer models that are unstable or far off where the power is. Noise fills them. Filtering
all series alike changes no coherence, so one scalar filter can afterwards empty them again.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.contest import Contest
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.autoregressions import needs_damping
from hdspectra.matrices.models.lattice import NOISE_FLOOR, Lattice
from hdspectra.matrices.models.own_memory import taps_of
from hdspectra.matrices.rows import Rows
from hdspectra.matrices.scores import one_step_errors

# A series is taken to have been sharply filtered if its innovation variance is below this share of
# the mean square of its first differences. The series' own variance would not do for the
# comparison, since that of a trending series also dwarfs the innovations.
_FILTERED_SHARE = 1e-3
# The variance of the added noise is this share of the mean square of a series' first differences.
_NOISE_SHARE = 1e-4


def with_noise(contest: Contest) -> Contest:
    """The contest itself, unless all its series were filtered and their joint fit is unstable."""
    values, positions = contest.values, contest.positions
    rows = Rows.of(positions, values.shape[1])
    squares = np.mean(np.diff(values, axis=0)[positions[1:] > 0] ** 2, axis=0)
    # Every series must look filtered, so trying the first one alone rules most panels out cheaply.
    for some in (slice(1), slice(None)):
        innovations = Lattice.of(values[:, some], rows, rows.short_lags).sizes[-1] ** 2
        if np.any(innovations >= _FILTERED_SHARE * squares[some]):
            return contest
    if not needs_damping(values, rows):
        return contest
    noise = np.sqrt(_NOISE_SHARE * squares) * _noise_for(values)
    return replace(contest, standard=contest.standard + noise)


def without_noise(fitted: Fitted, values: Array, positions: Array) -> Fitted:
    """The fit, followed by the filter that whitens its errors for the noiseless ``values``."""
    (n, p), lags = values.shape, len(fitted.coefficients)
    rows = Rows.of(positions, p)
    # Every model assumes white noise of variance ``NOISE_FLOOR`` in each series. That much is added
    # here too, so that the scalar filter does not take the spectrum below that level.
    floored = values + np.sqrt(NOISE_FLOOR) * _noise_for(values)
    # The first rows of a segment lack lags, and are left out. Their errors have power at all
    # frequencies, including those that the sharp filter emptied.
    times = np.flatnonzero(positions >= lags)
    standard = one_step_errors(fitted.coefficients, floored, positions, times)
    standard /= np.sqrt(fitted.covariance.diagonal())
    # One filter is fitted to all series, by treating their errors as segments of a single series.
    pooled = Rows.of(np.tile(positions[times] - lags, p), 1)
    partials = Lattice.of(standard.T.reshape(-1, 1), pooled, rows.short_lags).partials

    polynomial = np.concatenate([np.eye(p)[None], -fitted.coefficients])
    times_filter = scipy.linalg.convolution_matrix(taps_of(partials)[0], lags + 1)
    coefficients = -np.tensordot(times_filter[1:], polynomial, 1)
    return replace(
        fitted,
        coefficients=coefficients,
        covariance=fitted.covariance * np.mean(standard**2) * np.prod(1 - partials**2),
        errors=one_step_errors(coefficients, values, positions, np.arange(n)),
        counted=positions >= len(coefficients),
        eigenbasis=None,
    )


def _noise_for(values: Array) -> Array:
    """Fixed white noise, dealt out by the series' roughness so that their order does not matter."""
    ranks = np.argsort(np.argsort(np.sum(np.diff(values, axis=0) ** 2, axis=0)))
    return np.random.default_rng(0).standard_normal(values.shape)[:, ranks]
