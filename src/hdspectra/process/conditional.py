"""The gaps of a panel given its observed values, under a Gaussian vector autoregression.

With A the filter that gives the innovations, the conditional mean minimises (Ax)ᴴ Σ⁻¹ (Ax) over
the gaps. Replacing Ax by Ax − e adds a term that is linear in e, and that has the conditional
covariance if e has the innovations' (Papandreou and Yuille, NeurIPS 2010). Conjugate gradients
solve both, at the cost of filtering the panel.
"""

import warnings
from collections.abc import Callable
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

# Conjugate gradients stop at this share of the first gradient's length, or after so many steps.
TOLERANCE = 1e-6
_MOST_STEPS = 2000
# Unknown rows stand before each segment, so that it starts as the stationary process does. They
# span so many time constants of the series, and at most so many rows beyond the order.
_TIME_CONSTANTS = 4
_LONGEST_LEAD_IN = 200


def filled(
    process: VectorAutoregression,
    values: Array,
    positions: Array,
    shocks: Array | None = None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Centred ``values`` (n, p) with each NaN replaced by its conditional mean.

    ``positions`` are the rows' places in their segments, which are independent. ``shocks`` (n, p)
    are the e above.
    """
    has_gap = np.isnan(values).any(axis=1)
    # Given a run of ``lags`` complete rows, what lies before it and after it are independent.
    near = scipy.ndimage.maximum_filter1d(has_gap, 2 * process.lags + 1, mode="constant")
    values = values.astype(np.result_type(values, process.root))
    for (rows,) in scipy.ndimage.find_objects(scipy.ndimage.label(near)[0]):
        values[rows] = _filled(
            process, values[rows], positions[rows], shocks, rows.start, tolerance
        )
    return values


def _filled(
    process: VectorAutoregression,
    values: Array,
    positions: Array,
    shocks: Array | None,
    first: int,
    tolerance: float,
) -> Array:
    """One stretch of rows, whose shocks begin at the ``first``."""
    # Complete first rows need no rows before them: they are given, and their errors do not count.
    given = process.lags * (
        not np.isnan(values[: process.lags]).any() and positions[1 : process.lags].all()
    )
    time_constant = 1 / (1 - np.abs(process.partials[:, 0]).max())
    lead_in = process.lags + int(min(_TIME_CONSTANTS * time_constant, _LONGEST_LEAD_IN))
    starts = np.r_[not given, positions[1:] == 0]
    places = np.arange(len(values)) + lead_in * np.cumsum(starts)
    longer = np.full((places[-1] + 1, values.shape[1]), np.nan, values.dtype)
    longer[places] = values
    # The unknowns are ordered by series and then by time, which makes the preconditioner banded.
    series, times = np.nonzero(np.isnan(longer).T)
    longer[times, series] = 0
    precision = scipy.linalg.cho_solve((process.root, True), np.eye(len(process.root)))

    def gradient(errors: Array) -> Array:
        errors[:given] = 0
        return process.errors(errors @ precision.T, adjoint=True)[times, series]

    def hessian(unknowns: Array) -> Array:
        panel = np.zeros_like(longer)
        panel[times, series] = unknowns
        return gradient(process.errors(panel))

    errors = process.errors(longer)
    if shocks is not None:
        errors -= shocks.take(first + np.arange(len(longer)), axis=0, mode="wrap")
    preconditioned = _preconditioner(process, precision, times, series)
    # In units of the innovations, so that every series counts alike in the tolerance.
    units = np.sqrt(process.covariance.diagonal().real)[series]
    operator = partial(LinearOperator, (len(times), len(times)), dtype=longer.dtype)
    solution, unfinished = cg(
        operator(lambda unknowns: units * hessian(units * unknowns)),
        units * gradient(-errors),
        M=operator(lambda residual: preconditioned(residual / units) / units),
        rtol=tolerance,
        maxiter=_MOST_STEPS,
    )
    if unfinished:
        message = "the conditional means of the gaps did not converge, and are approximate"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    longer[times, series] = units * solution
    return longer[places]


def filled_from_the_past(process: VectorAutoregression, values: Array) -> Array:
    """Each gap is replaced by its forecast, corrected by the errors observed in its own row."""
    values, covariance = values.copy(), process.covariance
    for t in np.flatnonzero(np.isnan(values).any(axis=1)):
        forecast = process.forecast(values[:t], 1)[0] if t else np.zeros_like(values[0])
        seen = ~np.isnan(values[t])
        solved = np.linalg.solve(covariance[np.ix_(seen, seen)], (values[t] - forecast)[seen])
        values[t, ~seen] = (forecast + covariance[:, seen] @ solved)[~seen]
    return values


def _preconditioner(
    process: VectorAutoregression, precision: Array, times: Array, series: Array
) -> Callable[[Array], Array]:
    """An approximate inverse that treats each series' memory and each row's covariance apart."""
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
    blocks = scipy.sparse.block_diag([np.linalg.inv(precision[np.ix_(r, r)]) for r in rows], "csr")

    def apply(residual: Array) -> Array:
        result = solve(root, residual, uplo="L")[0]
        result[others] = blocks @ result[others]
        result[in_empty_rows] = result[in_empty_rows] @ process.covariance.T
        return solve(root, result, uplo="L", trans="T")[0]

    return apply
