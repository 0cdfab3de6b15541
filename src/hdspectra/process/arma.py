"""Scalar ARMA processes with unit innovation variance, many at a time.

Row j of ``ar`` (J, P) and ``ma`` (J, Q) describes the process

    x_t = Σ_k ar_k x_{t−k} + z_t + Σ_k ma_k z_{t−k},

whose spectrum, without the factor 1/2π, is

    h(θ) = |1 + Σ_k ma_k exp(ikθ)|² / |1 − Σ_k ar_k exp(ikθ)|².

The results used here are in Brockwell and Davis,
*Time Series: Theory and Methods* (1991), chapters 3 to 5.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from numbers import Integral

import numpy as np

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError

Order = tuple[int, int]
# poles() ignores inverse roots of smaller modulus than this. Their peaks in the spectrum are too
# flat to affect the accuracy of a sum over frequencies.
_NEGLIGIBLE_ROOT = 0.1
# A process is nearly white noise if the standard deviation of its log spectrum is below this.
_MAX_SPREAD_OF_WHITE = 0.25
# An MA part nearly cancels an AR part if the standard deviation of the whole log spectrum is less
# than this share of that of the AR part alone.
_MAX_SHARE_LEFT_BY_CANCELLING = 0.4


def as_order(order: object) -> Order:
    """Check an (AR order, MA order) pair."""
    parts = list(order[:3]) if isinstance(order, Sequence | np.ndarray) else []
    if len(parts) != 2 or not all(isinstance(k, Integral) and int(k) >= 0 for k in parts):
        raise InputError(
            f"order must be two non-negative integers (AR order, MA order), not {order!r}"
        )
    ar, ma = map(int, parts)
    limits.ORDER.check(ar + ma, "order")
    return ar, ma


def order_name(order: Order) -> str:
    """The usual name of a model: independent, AR(1), MA(2), ARMA(1,1)."""
    ar, ma = order
    if ar and ma:
        return f"ARMA({ar},{ma})"
    return f"AR({ar})" if ar else f"MA({ma})" if ma else "independent"


def parameter_names(order: Order) -> tuple[str, ...]:
    """The coordinates of an atom: ar1.., ma1.., variance."""
    ar = (f"ar{k + 1}" for k in range(order[0]))
    ma = (f"ma{k + 1}" for k in range(order[1]))
    return (*ar, *ma, "variance")


def inverse_roots(coefficients: Array) -> Array:
    """Reciprocals of the roots of ``1 - sum_k coefficients_k z^k``, in the shape of the input."""
    count, degree = coefficients.shape
    if degree <= 1:
        return coefficients
    companion = np.tile(np.eye(degree, k=-1), (count, 1, 1))
    companion[:, 0, :] = coefficients
    return np.linalg.eigvals(companion)


def root_radius(coefficients: Array) -> Array:
    """The largest of each row's :func:`inverse_roots` in modulus, shape (J,)."""
    return np.abs(inverse_roots(coefficients)).max(axis=1, initial=0.0)


def damped(ar: Array, radius: float) -> Array:
    """The rows, each with its inverse roots shrunk together until none exceeds ``radius``."""
    damping = radius / np.maximum(root_radius(ar), radius)
    return ar * damping[:, None] ** np.arange(1, ar.shape[1] + 1)


def is_admissible(ar: Array, ma: Array) -> Array:
    """Which rows are both causal and invertible, shape (J,)."""
    # The limit is just below 1, so that coefficients with a root on the unit circle, such as ar =
    # (0.3, 0.7), are not admitted through a rounding error.
    limit = 1 - 1e-9
    return (root_radius(ar) < limit) & (root_radius(-ma) < limit)


def poles(*polynomials: Array) -> tuple[Array, Array]:
    """The frequencies of the rows' roots, and their distances from the real line of frequencies."""
    roots = np.concatenate([inverse_roots(each).ravel() for each in polynomials])
    roots = roots[np.abs(roots) > _NEGLIGIBLE_ROOT]
    return np.abs(np.angle(roots)), -np.log(np.abs(roots))


def squared_gain(coefficients: Array, theta: Array) -> Array:
    """``|1 + sum_k coefficients_k exp(ik theta)|^2``, shape (J, len(theta))."""
    angles = np.outer(np.arange(1, coefficients.shape[1] + 1), theta)
    real, imaginary = coefficients @ np.cos(angles), coefficients @ np.sin(angles)
    # Fits spend much of their time in this function. The squares are taken in place, since
    # allocating more arrays of this size would double that time.
    real += 1
    real *= real
    real += np.square(imaginary, out=imaginary)
    return real


def spectra(ar: Array, ma: Array, theta: Array) -> Array:
    """Spectral densities without the factor 1/2π, shape (J, len(theta))."""
    return squared_gain(ma, theta) / squared_gain(-ar, theta)


def nearly_cancels(ar: Array, ma: Array) -> Array:
    """Which rows have AR and MA parts that the spectrum can hardly tell apart, shape (J,).

    Such a row is nearly white noise, or its MA part undoes most of its AR part. Both are judged
    by the standard deviation of log h over the frequencies, which for ARMA(1,1) is 0.25 at
    about |ar1 + ma1| = 0.18. A pure AR or MA model has nothing to cancel.
    """
    theta = np.linspace(0, np.pi, 129)
    whole, ar_part = (np.log(spectra(ar, part, theta)).std(axis=1) for part in (ma, ma[:, :0]))
    is_flat = whole < np.maximum(_MAX_SPREAD_OF_WHITE, _MAX_SHARE_LEFT_BY_CANCELLING * ar_part)
    return is_flat & bool(ar.size and ma.size)


def levinson_step(ar: Array, partial: Array) -> Array:
    """AR coefficients (J, m + 1) from those of order m and the next partial autocorrelations."""
    return np.concatenate([ar - partial[:, None] * ar[:, ::-1], partial[:, None]], axis=1)


def from_partials(partials: Array) -> Array:
    """AR coefficients (J, m) from partial autocorrelations (J, m)."""
    return reduce(levinson_step, partials.T, partials[:, :0])


def partial_autocorrelations(
    gamma: Array, largest: float = 1.0, kept: Array | None = None
) -> Array:
    """From rows of autocovariances (J, M + 1), by Durbin and Levinson's recursion: shape (J, M).

    None exceeds ``largest`` in size. Only the lags that ``kept`` (J, M) marks enter the predictor.
    """
    ar, variance, partials = gamma[:, :0], gamma[:, 0], np.empty_like(gamma[:, 1:])
    for lag in range(partials.shape[1]):
        explained = np.einsum("jk,jk->j", ar, gamma[:, lag:0:-1])
        partials[:, lag] = ((gamma[:, lag + 1] - explained) / variance).clip(-largest, largest)
        last = partials[:, lag] if kept is None else partials[:, lag] * kept[:, lag]
        ar, variance = levinson_step(ar, last), np.maximum(variance * (1 - last**2), 1e-300)
    return partials


def autocovariances_of(partials: Array, variances: Array) -> Array:
    """The inverse of :func:`partial_autocorrelations`, for these innovation ``variances`` (J,)."""
    left, ar = variances / np.prod(1 - partials**2, axis=1), partials[:, :0]
    gamma = left[:, None]
    for partial in partials.T:
        following = partial * left + np.einsum("jk,jk->j", ar, gamma[:, :0:-1])
        gamma, left = np.column_stack([gamma, following]), left * (1 - partial**2)
        ar = levinson_step(ar, partial)
    return gamma


def predictors(gamma: Array) -> list[Array]:
    """Entry m, shape (J, m), is the best linear predictor from the last m values, latest first."""
    return list(accumulate(partial_autocorrelations(gamma).T, levinson_step, initial=gamma[:, :0]))


def to_partials(ar: Array) -> Array:
    """The inverse of :func:`from_partials`, for causal rows."""
    partials = np.empty(ar.shape)
    for lag in reversed(range(ar.shape[1])):
        partials[:, lag] = ar[:, lag]
        last, earlier = ar[:, lag, None], ar[:, :lag]
        # This undoes one Levinson step. Dividing the parts of the coefficients that are symmetric
        # and antisymmetric under reversal separately avoids a loss of digits as |last| nears 1.
        even, odd = earlier + earlier[:, ::-1], earlier - earlier[:, ::-1]
        ar = (even / (1 - last) + odd / (1 + last)) / 2
    return partials


def _root_of_past(ar: Array, size: int) -> Array:
    """A square root (J, size, size) of the covariance of consecutive values of an AR process.

    Each value is its forecast from those before it, plus an error of its own.
    """
    partials = np.pad(to_partials(ar), [(0, 0), (0, size - ar.shape[1])])
    errors = np.cumprod(((1 - partials) * (1 + partials))[:, ::-1], axis=1)[:, ::-1] ** -0.5
    root, predictor = np.zeros((len(ar), size, size)), ar[:, :0]
    for t in range(size):
        root[:, t] = np.einsum("jk,jkb->jb", predictor[:, ::-1], root[:, :t])
        root[:, t, t] = errors[:, t]
        predictor = levinson_step(predictor, partials[:, t])
    return root


def state_space(ar: Array, ma: Array) -> tuple[Array, Array]:
    """Transition matrices, and square roots R of the state's stationary covariances RRᵀ.

    Both have shape (J, d, d), where the state has d = max(P, Q + 1) entries. It follows
    ``s_t = transition @ s_{t-1} + (1, ma_1, ..) z_t``, and its first entry is x_t. R is computed
    directly, because with several AR roots near 1 the covariance is singular to rounding.
    """
    count, size = len(ar), max(ar.shape[1], ma.shape[1] + 1)
    feedback, loading = np.zeros((2, count, size))
    feedback[:, : ar.shape[1]] = ar
    loading[:, : ma.shape[1] + 1] = np.insert(ma, 0, 1, axis=1)
    transition = np.tile(np.eye(size, k=1), (count, 1, 1))
    transition[:, :, 0] = feedback

    # Let w be the innovations z passed through the AR filter alone, so that x is w passed through
    # the MA filter. Row k of ``from_past`` holds the coefficients of entry k of the state on w_t,
    # w_{t−1}, ... Each row follows from the one before by the state equation.
    from_past = np.zeros((count, size, size))
    from_past[:, 0] = loading
    for k in range(size - 1):
        from_past[:, k + 1] = loading[:, k, None] * feedback - feedback[:, k, None] * loading
        from_past[:, k + 1, :-1] += from_past[:, k, 1:]
    return transition, from_past @ _root_of_past(ar, size)


def autocovariances(ar: Array, ma: Array, max_lag: int) -> Array:
    """Exact autocovariances at lags 0 to ``max_lag``, shape (J, max_lag + 1)."""
    transition, root = state_space(ar, ma)
    column = np.einsum("jab,jb->ja", root, root[:, 0])
    result = np.empty((len(ar), max_lag + 1))
    for lag in range(max_lag + 1):
        result[:, lag] = column[:, 0]
        column = np.einsum("jab,jb->ja", transition, column)
    return result
