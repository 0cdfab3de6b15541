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

# A series was filtered if its innovation variance is below this share of its changes' mean square.
# Its level is no measure, since that of a trending series dwarfs the innovations too.
_FILTERED_SHARE = 1e-3
# The noise has this share of that mean square.
_NOISE_SHARE = 1e-4


def with_noise(contest: Contest) -> Contest:
    """The contest itself, unless all its series were filtered and their joint fit is unstable."""
    values, positions = contest.values, contest.positions
    rows = Rows.of(positions, values.shape[1])
    squares = np.mean(np.diff(values, axis=0)[positions[1:] > 0] ** 2, axis=0)
    # One series is enough to rule most panels out.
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
    # The filter goes no deeper than the floor that every model has.
    floored = values + np.sqrt(NOISE_FLOOR) * _noise_for(values)
    # A row that lacks lags has an error at all frequencies, and would fill the empty ones again.
    times = np.flatnonzero(positions >= lags)
    standard = one_step_errors(fitted.coefficients, floored, positions, times)
    standard /= np.sqrt(fitted.covariance.diagonal())
    # The series are pooled as the segments of a single one.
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
