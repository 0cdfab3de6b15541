"""Three usual forecasters of a centred panel x of shape (n, p), fitted by least squares.

    pooled AR        x_tj ≈ Σ_k a_k x_{t−k,j}                      k = 1..6
    own AR           x_tj ≈ Σ_k a_kj x_{t−k,j}
    Minnesota VAR    x_t  ≈ the own AR + B₁x_{t−1} + B₂x_{t−2}     with a ridge penalty on B

The last shrinks a VAR towards one model for each series, as does the prior of Litterman (1986),
Forecasting with Bayesian vector autoregressions, Journal of Business & Economic Statistics 4.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdspectra.base.arrays import Array

LAGS = 6
_CROSS_LAGS = 2
_PENALTIES_PER_ROW = 10.0 ** np.arange(-2, 4)


@dataclass(frozen=True, eq=False)
class Autoregression:
    """x_t ≈ intercept + Σ_k x_{t−k} coefficients[k − 1], with rows as vectors.

    ``coefficients`` has shape (6, p, p). ``covariance`` is the method's own estimate of the
    covariance of its errors, if it has one.
    """

    coefficients: Array
    intercept: Array | float = 0.0
    covariance: Array | None = None

    def errors(self, x: Array) -> Array:
        """The errors of the one-step forecasts of all rows of x but the first six."""
        forecasts = np.tensordot(_past(x), self.coefficients, axes=2)
        return x[LAGS:] - forecasts - self.intercept


def pooled_ar(x: Array) -> Autoregression:
    """One AR(6) for all series."""
    regressors = _past(x).swapaxes(1, 2).reshape(-1, LAGS)
    common = np.linalg.lstsq(regressors, x[LAGS:].ravel())[0]
    return Autoregression(common[:, None, None] * np.eye(x.shape[1]))


def own_ar(x: Array) -> Autoregression:
    """An AR(6) for each series."""
    regressors = _past(x).transpose(2, 0, 1)
    own = np.einsum("jkt,tj->kj", np.linalg.pinv(regressors), x[LAGS:])
    return Autoregression(own[:, :, None] * np.eye(x.shape[1]))


def minnesota_var(x: Array) -> Autoregression:
    """The penalty is the one with which the first three quarters best forecast the last."""
    prior, p = own_ar(x), x.shape[1]
    regressors, targets = _past(x)[:, :_CROSS_LAGS].reshape(-1, _CROSS_LAGS * p), prior.errors(x)
    cut, penalties = 3 * len(targets) // 4, len(targets) * _PENALTIES_PER_ROW
    trials = _ridge_path(regressors[:cut], targets[:cut], penalties)
    losses = np.sum((targets[cut:] - regressors[cut:] @ trials) ** 2, axis=(1, 2))
    [cross] = _ridge_path(regressors, targets, penalties[[losses.argmin()]])
    coefficients = prior.coefficients.copy()
    coefficients[:_CROSS_LAGS] += cross.reshape(_CROSS_LAGS, p, p)
    return Autoregression(coefficients)


def _past(x: Array) -> Array:
    """Entry (t, k, j) is series j at k + 1 steps before row t + 6."""
    return sliding_window_view(x[:-1], LAGS, axis=0).swapaxes(1, 2)[:, ::-1]


def _ridge_path(regressors: Array, targets: Array, penalties: Array) -> Array:
    """The ridge coefficients for each penalty, from one eigendecomposition."""
    values, vectors = np.linalg.eigh(regressors.T @ regressors)
    rotated = vectors.T @ (regressors.T @ targets)
    return vectors @ (rotated / (values + penalties[:, None])[:, :, None])
