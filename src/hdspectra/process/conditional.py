"""The gaps of a panel given its observed values, under a Gaussian vector autoregression.

With A the filter that gives the innovations, the conditional mean minimises (Ax)ᴴ Σ⁻¹ (Ax) over
the gaps. Replacing Ax by Ax − e adds a term that is linear in e, and that has the conditional
covariance if e has the innovations' (Papandreou and Yuille, NeurIPS 2010). Conjugate gradients
solve both, at the cost of filtering the panel.
"""

import warnings
from functools import partial

import numpy as np
import scipy.linalg
import scipy.ndimage
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from hdspectra.base.arrays import Array
from hdspectra.errors import ConvergenceWarning
from hdspectra.process.arma import from_partials
from hdspectra.process.var import VectorAutoregression

# Conjugate gradients stop once the root mean square error of the filled values is about this many
# conditional standard deviations.
_TOLERANCE = 1e-5
# They also stop once the gradient's norm has fallen to this share of its initial value, since
# rounding errors prevent further progress.
_ROUNDING = 1e-12
_MOST_STEPS = 2000
# A *lead-in* of unobserved rows is put before each segment, so that the segment starts as the
# stationary process does. It has as many rows as the autoregression has lags, plus this many times
# 1 / (1 − ρ), where ρ is the largest absolute lag-one autocorrelation of any series.
_TIME_CONSTANTS = 4
# The lead-in has at most this many rows more than the autoregression has lags.
_LONGEST_LEAD_IN = 200
# Each step of conjugate gradients filters the whole stretch of rows. The lead-in is no longer
# updated once the number of steps times the number of values in the stretch reaches this.
_VALUES_FILTERED_WITH_LEAD_IN = 2_000_000
# However large the panel, the lead-in may be updated for this many steps.
_FEWEST_STEPS_WITH_LEAD_IN = 30


def filled(
    process: VectorAutoregression,
    values: Array,
    positions: Array,
    shocks: Array | None = None,
) -> Array:
    """Centred ``values`` (n, p) with each NaN replaced by its conditional mean.

    ``positions`` are the rows' places in their segments, which are independent. ``shocks`` (n, p)
    are the e above.
    """
    has_gap = np.isnan(values).any(axis=1)
    # What lies before a run of ``lags`` complete rows is conditionally independent of what lies
    # after it. So each stretch of rows within ``lags`` rows of a gap is filled on its own.
    near = scipy.ndimage.maximum_filter1d(has_gap, 2 * process.lags + 1, mode="constant")
    values = values.astype(np.result_type(values, process.root))
    for (rows,) in scipy.ndimage.find_objects(scipy.ndimage.label(near)[0]):
        values[rows] = _filled(process, values[rows], positions[rows], shocks, rows.start)
    return values


def _filled(
    process: VectorAutoregression,
    values: Array,
    positions: Array,
    shocks: Array | None,
    first: int,
) -> Array:
    """One stretch of rows, whose shocks begin at the ``first``."""
    # If the first ``lags`` rows are complete and in one segment, they need no lead-in. The solution
    # is conditional on them, and their innovations are left out of the sum of squares.
    lags, root = process.lags, np.abs(process.partials[:, 0]).max()
    is_given = not np.isnan(values[:lags]).any() and positions[1:lags].all()
    lead_in = lags + int(min(_TIME_CONSTANTS / (1 - root), _LONGEST_LEAD_IN))
    places = np.arange(len(values)) + lead_in * np.cumsum(np.r_[not is_given, positions[1:] == 0])
    is_gap = np.zeros((places[-1] + 1, values.shape[1]), dtype=bool)
    is_gap[places] = np.isnan(values)

    # Starting values: a gap takes its series' next observed value, or else the last one. A row of a
    # lead-in takes the values of the segment's first row, shrunk geometrically with distance.
    following = np.searchsorted(places, np.arange(len(is_gap)))
    distances = (places[following] - np.arange(len(is_gap)))[:, None]
    longer = _last_seen(_last_seen(values[::-1])[::-1])[following] * root**distances
    longer[np.isnan(longer)] = 0
    if shocks is not None:
        shocks = shocks.take(first + np.arange(len(longer)), axis=0, mode="wrap")

    # The first ``lags`` rows of each lead-in keep their starting values, and their innovations are
    # left out of the sum of squares.
    is_counted = (distances[:, 0] <= lead_in - lags) & (np.arange(len(longer)) >= lags)
    solve = partial(_minimise, process, longer, is_counted, shocks)
    is_lead_in = is_counted[:, None] & (distances > 0)
    # Among persistent and nearly collinear series the lead-in converges very slowly. It affects
    # only the first rows of a segment, so after ``steps`` steps it is held fixed, and the iteration
    # goes on for the gaps alone.
    steps = max(_VALUES_FILTERED_WITH_LEAD_IN // longer.size, _FEWEST_STEPS_WITH_LEAD_IN)
    is_done = is_lead_in.any() and solve(is_gap | is_lead_in, min(steps, _MOST_STEPS))
    if not is_done and not solve(is_gap, _MOST_STEPS):
        message = "the conditional means of the gaps did not converge, and are approximate"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return longer[places]


def _last_seen(values: Array) -> Array:
    """Each gap takes the last value before it, if there is one."""
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)


def _minimise(
    process: VectorAutoregression,
    values: Array,
    is_counted: Array,
    shocks: Array | None,
    is_unknown: Array,
    steps: int,
) -> bool:
    """Improve the unknown ``values`` in place, and say whether they converged within ``steps``."""
    # The unknowns are ordered by series and then by time. In that order, the precision matrix that
    # each series' own autoregression gives them is banded, which _conditional_root relies on.
    series, times = np.nonzero(is_unknown.T)
    precision = scipy.linalg.cho_solve((process.root, True), np.eye(len(process.root)))

    def gradient(errors: Array) -> Array:
        errors[~is_counted] = 0
        return process.errors(errors @ precision.T, adjoint=True)[times, series]

    def hessian(unknowns: Array) -> Array:
        panel = np.zeros_like(values)
        panel[times, series] = unknowns
        return gradient(process.errors(panel))

    # ``scaling`` is a preconditioner: the unknowns are ``scaling`` times variables that are roughly
    # independent and of variance 1, given the observed values. In those variables the gradient's
    # norm measures the error in all directions, however collinear the series are.
    scaling = _conditional_root(process, precision, times, series)
    changes, unfinished = cg(
        scaling.H @ LinearOperator(scaling.shape, hessian, dtype=values.dtype) @ scaling,
        scaling.H @ gradient((0 if shocks is None else shocks) - process.errors(values)),
        atol=_TOLERANCE * np.sqrt(len(times)),
        rtol=_ROUNDING,
        maxiter=steps,
    )
    values[times, series] += scaling @ changes
    return not unfinished


def filled_from_the_past(process: VectorAutoregression, values: Array) -> Array:
    """Each gap is replaced by its forecast, corrected by the errors observed in its own row."""
    values, covariance = values.copy(), process.covariance
    for t in np.flatnonzero(np.isnan(values).any(axis=1)):
        forecast = process.forecast(values[:t], 1)[0] if t else np.zeros_like(values[0])
        seen = ~np.isnan(values[t])
        solved = np.linalg.solve(covariance[np.ix_(seen, seen)], (values[t] - forecast)[seen])
        values[t, ~seen] = (forecast + covariance[:, seen] @ solved)[~seen]
    return values


def _conditional_root(
    process: VectorAutoregression, precision: Array, times: Array, series: Array
) -> LinearOperator:
    """An approximate square root of the unknowns' covariance given the observed values.

    It combines a root of the conditional covariance within each row with the inverse Cholesky
    factor of the banded precision matrix that each series' own autoregression gives over time.
    """
    taps = np.column_stack([np.ones(len(precision)), -from_partials(process.partials)])
    order, count = taps.shape[1], len(times)
    products = np.array([np.correlate(np.pad(each, (0, order)), each, "valid") for each in taps])
    band = np.zeros((min(order, count), count), precision.dtype)
    for offset, row in enumerate(band):
        first, second = slice(count - offset), slice(offset, None)
        apart = np.where(series[first] == series[second], times[second] - times[first], order)
        row[first] = products[series[first], np.minimum(apart, order)]
    band[0] *= 1 + 1e-9
    root = scipy.linalg.cholesky_banded(band, lower=True)
    solve = scipy.linalg.get_lapack_funcs("tbtrs", (root,))

    by_time = np.argsort(times, kind="stable")
    is_empty = np.bincount(times)[times[by_time]] == len(precision)
    in_empty_rows, others = by_time[is_empty].reshape(-1, len(precision)), by_time[~is_empty]
    rows = np.split(series[others], np.flatnonzero(np.diff(times[others])) + 1)
    roots = [np.linalg.inv(np.linalg.cholesky(precision[np.ix_(r, r)])).conj().T for r in rows]
    blocks = scipy.sparse.block_diag(roots, "csr")
    adjoint_blocks = blocks.conj().T

    def times_root(standard: Array) -> Array:
        result = np.empty(count, precision.dtype)
        result[others] = blocks @ standard[others]
        result[in_empty_rows] = standard[in_empty_rows] @ process.root.T
        return solve(root, result, uplo="L", trans="T")[0]

    def times_adjoint(gradient: Array) -> Array:
        result = solve(root, gradient, uplo="L")[0]
        result[others] = adjoint_blocks @ result[others]
        result[in_empty_rows] = result[in_empty_rows] @ process.root.conj()
        return result

    return LinearOperator((count, count), times_root, times_adjoint, dtype=precision.dtype)
