"""The lags of each series, turned into uncorrelated regressors by Burg's lattice.

Regressor k is the value k + 1 times ago, less its regression on the k later ones. Its coefficient
is a partial autocorrelation, so one prior suits rough and smooth series alike (Brockwell and Davis,
Introduction to Time Series and Forecasting, 5.1.2). A row that lacks a lag has a zero there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import Rows
from hdspectra.process.arma import levinson_step

NOISE_FLOOR = 1e-10
"""White noise of this variance is imagined in each series, so that none is predicted exactly."""
LARGEST_PARTIAL = 0.9999
# The first rows of a segment lack lags, and so have larger errors. Such a row counts only if, for
# every series, its error variance is at most this many times the innovation variance.
_LARGEST_EARLY_VARIANCE = 1.7
# This ridge on the regressors' Gram matrix keeps it definite in single precision.
_RIDGE = 1e-5


@dataclass(frozen=True)
class Lattice:
    """The ``regressors`` (lags, p, n) and the ``errors`` (p, n) that their ``partials`` leave.

    Both are divided by their ``sizes`` (lags + 1, p), and multiplied by the roots of the rows'
    ``weights``. Entry (k, l, j) of ``taps`` is the weight of series j's value l + 1 times ago in
    its regressor k, before that scaling.
    """

    regressors: Array
    errors: Array
    partials: Array
    taps: Array
    sizes: Array
    weights: Array

    @classmethod
    def of(cls, values: Array, rows: Rows, lags: int) -> "Lattice":
        """Burg's estimates, which are stable and keep each series' variance."""
        n, p = values.shape
        forward, backward = np.array(values.T, order="C"), np.array(values.T, order="C")
        earlier, regressors = np.zeros((p, n)), np.empty((lags, p, n), np.float32)
        partials, sizes, taps = (
            np.zeros((lags, p)),
            np.ones((lags + 1, p)),
            np.zeros((lags, lags, p)),
        )
        ar = np.zeros((p, 0))
        for lag in range(lags):
            lacks_lag = rows.positions <= lag
            earlier[:, 1:] = backward[:, :-1]
            earlier[:, lacks_lag] = 0
            partials[lag], sizes[lag] = _burg_step(forward, earlier, rows.weights * ~lacks_lag, ar)
            regressors[lag] = earlier
            taps[lag, :lag], taps[lag, lag] = -ar.T[::-1], 1
            np.multiply(forward, -partials[lag, :, None], out=backward)
            backward += earlier
            earlier *= partials[lag, :, None]
            forward -= earlier
            ar = levinson_step(ar, partials[lag])
        weights = rows.weights * (rows.positions >= _first_counted(partials, rows))
        weights *= np.count_nonzero(weights) / weights.sum()
        floor = NOISE_FLOOR * (1 + np.sum(ar**2, axis=1))
        sizes[lags] = np.sqrt(forward**2 @ weights / weights.sum() + floor)
        for regressor, size in zip(regressors, sizes, strict=False):
            regressor *= np.outer(1 / size.astype(np.float32), np.sqrt(weights, dtype=np.float32))
        forward *= np.sqrt(weights) / sizes[lags, :, None]
        return cls(regressors, forward.astype(np.float32), partials, taps, sizes, weights)

    @classmethod
    def by_least_squares(cls, values: Array, rows: Rows, lags: int) -> "Lattice":
        """With regressors that are orthonormal in this very sample, as a joint fit needs."""
        burg = cls.of(values, rows, lags)
        own = burg.regressors.swapaxes(0, 1)
        root = np.linalg.cholesky((own @ own.mT).astype(float) / burg.count + _RIDGE * np.eye(lags))
        turn = np.linalg.inv(root)
        for regressors, matrix in zip(own, turn.astype(np.float32), strict=True):
            regressors[:] = matrix @ regressors
        changes = (own @ burg.errors[..., None]).mT / np.float32(burg.count)
        old_sizes, error_sizes = burg.sizes[:-1], burg.sizes[-1]
        sizes = old_sizes * np.einsum("jkk->kj", root)
        slopes = np.einsum("kj,jkl->lj", burg.partials * old_sizes, root)
        return replace(
            burg,
            errors=burg.errors - (changes @ own)[:, 0],
            partials=(slopes + changes[:, 0].T * error_sizes) / sizes,
            taps=(turn @ (burg.taps / old_sizes[:, None]).transpose(2, 0, 1)).transpose(1, 2, 0)
            * sizes[:, None],
            sizes=np.vstack([sizes, error_sizes]),
        )

    @cached_property
    def count(self) -> int:
        """The number of rows that have a weight."""
        return int(np.count_nonzero(self.weights))

    @cached_property
    def correlation(self) -> float:
        return mean_squared_correlation(self.errors.T, self.count)

    @cached_property
    def partials_per_unit(self) -> Array:
        """The change (lags, p) in a partial when the slope of the scaled errors changes by 1."""
        return self.sizes[-1] / self.sizes[:-1]

    @cached_property
    def unbiased_partials(self) -> Array:
        """The correction fades where a later lag would undo it, as in a smooth series."""
        bias = mean_removal_bias(np.arange(1, len(self.partials) + 1), self.count)
        return self.partials + bias * np.minimum(self.partials_per_unit, 1) ** 2

    def unscaled(self, errors: Array) -> Array:
        """Scaled ``errors`` (p, n) as rows (n, p) in the series' units, and 0 with no weight."""
        roots = np.sqrt(np.where(self.weights > 0, self.weights, np.inf))
        return errors.T * self.sizes[-1] / roots[:, None]


def _burg_step(forward: Array, earlier: Array, weights: Array, ar: Array) -> tuple[Array, Array]:
    """The next partial autocorrelations, and the root mean squares of the ``earlier`` regressors.

    Under weights that follow a volatility only the regression forwards in time is unbiased. So the
    weights act on that, and Burg's mean of both directions is taken without them.
    """
    both = np.column_stack([weights, weights > 0])
    both /= np.maximum(both.sum(axis=0), 1e-300)
    taps = np.column_stack([np.ones(len(ar)), -ar, np.zeros(len(ar))])
    floor = NOISE_FLOOR * np.sum(taps**2, axis=1)
    product = (forward * earlier) @ both[:, 0] + NOISE_FLOOR * np.sum(taps * taps[:, ::-1], axis=1)
    weighted, behind = (earlier**2 @ both).T + floor
    ahead = forward**2 @ both[:, 1] + floor
    partials = product / weighted * 2 * behind / (ahead + behind)
    return partials.clip(-LARGEST_PARTIAL, LARGEST_PARTIAL), np.sqrt(weighted)


def _first_counted(partials: Array, rows: Rows) -> int:
    """The first position in a segment at which a row has enough lags to count."""
    variances = np.cumprod(1 / (1 - partials[::-1] ** 2), axis=0).max(axis=1)
    first = max(np.sum(variances > _LARGEST_EARLY_VARIANCE), min(len(partials), 2))
    return int(min(first, np.median(rows.positions[rows.weights > 0])))


def mean_removal_bias(lags: Array, count: int) -> Array:
    """Removing the mean lowers the partials of white noise by 1/n at odd lags and 2/n at even ones.

    That is from Shaman and Stine, Journal of the American Statistical Association 83, 1988.
    """
    return (2 - lags[:, None] % 2) / count


def mean_squared_correlation(errors: Array, count: int) -> float:
    """Of two different columns of ``errors`` (n, p), beyond what chance gives in so many rows."""
    if (p := errors.shape[1]) == 1:
        return 0.0
    gram = (errors.T @ errors).astype(float)
    squares = gram**2 / (np.outer(gram.diagonal(), gram.diagonal()) + 1e-300)
    return max((squares.sum() - p) / (p * (p - 1)) - 1 / count, 0)
