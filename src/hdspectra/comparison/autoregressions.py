"""The forecasters that an expert would try, for a centred panel x of shape (n, p).

    pooled AR        x_tj ≈ Σ_k a_k x_{t−k,j}
    own AR           x_tj ≈ Σ_k a_kj x_{t−k,j}
    HAR              x_tj ≈ the means of series j, and of all series, over the last 1 to 66 times
    Minnesota VAR    x_t  ≈ an own AR + Σ_{k ≤ 4} B_k x_{t−k}, with a ridge penalty k²‖B_k‖²

Each chooses its own order from the rows that it is given.

Corsi (2009), A simple approximate long-memory model of realized volatility, Journal of Financial
Econometrics 7. Litterman (1986), Forecasting with Bayesian vector autoregressions, Journal of
Business & Economic Statistics 4.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.cycles import waves
from hdspectra.process.lags import burg, lagged, lagged_moments

# The orders that a pooled AR tries, as far as they are under a quarter of the rows. Many lie just
# past a usual period, such as 12 months or 168 hours.
_ORDERS = np.array([1, 2, 3, 4, 6, 9, 13, 18, 26, 38, 54, 80, 120, 170])
# The highest order of each series' own AR, and of the long AR. Choosing an order for each series
# costs p times as much as choosing one for all, so this is below the highest pooled order.
_MAX_OWN_LAGS = 54
_HAR_SPANS = np.array([1, 2, 5, 22, 66])
_CROSS_LAGS = 4
_PENALTIES_PER_ROW = np.logspace(-4, 2, 10)
# In the Minnesota VAR, each series' own AR coefficients are shrunk towards those pooled over all
# series. The pooled estimate weighs as much as this many rows of data; both values are tried.
_PRIOR_ROWS = (30, 1000)


@dataclass(frozen=True, eq=False)
class Autoregression:
    """y_t ≈ intercept + Σ_k y_{t−k}·own_k + y_{t−k} @ cross_k + mean(y_{t−k})·common_k.

    The shapes are (lags, p), (lags, p, p) and (lags,), each with its own number of lags, and
    y_t = x_t − season(t). ``covariance`` is the method's own estimate for its errors, if any.
    """

    own: Array | tuple[()] = ()
    cross: Array | tuple[()] = ()
    common: Array | tuple[()] = ()
    intercept: Array | float = 0.0
    season: Callable[[Array], Array] = lambda times: np.zeros((len(times), 1))
    covariance: Array | None = None

    @property
    def lags(self) -> int:
        return max(len(self.own), len(self.cross), len(self.common))

    def forecast(self, x: Array, origins: Array, steps: int = 1) -> Array:
        """Entry (s, t) forecasts row origins[t] + s from the rows before origins[t]."""
        known = np.pad(x - self.season(np.arange(len(x))), ((self.lags, 0), (0, 0)))
        path = np.zeros((steps, len(origins), x.shape[1])) + self.intercept
        for step, lag in np.ndindex(steps, self.lags):
            back = step - lag - 1
            rows = path[back] if back >= 0 else known[self.lags + origins + back]
            if lag < len(self.own):
                path[step] += rows * self.own[lag]
            if lag < len(self.cross):
                path[step] += rows @ self.cross[lag]
            if lag < len(self.common):
                path[step] += rows.mean(axis=1, keepdims=True) * self.common[lag]
        return path + [self.season(origins + step) for step in range(steps)]

    def errors(self, x: Array, start: int | None = None) -> Array:
        """The one-step errors from row ``start`` on; by default, of the rows that have all lags."""
        origins = np.arange(self.lags if start is None else start, len(x))
        return x[origins] - self.forecast(x, origins)[0]


def pooled_ar(x: Array) -> Autoregression:
    """One AR for all series, of the order that best forecasts the last quarter from the rest."""
    orders, cut = _ORDERS[len(x) // 4 >= _ORDERS], 3 * len(x) // 4
    losses = [np.sum(_pooled(x[:cut], order).errors(x, cut) ** 2) for order in orders]
    return _pooled(x, orders[np.argmin(losses)])


def long_ar(x: Array) -> Autoregression:
    """A pooled AR of high order, for panels whose last quarter is a poor guide to the order."""
    return _pooled(x, min(len(x) // 6, _MAX_OWN_LAGS))


def own_ar(x: Array) -> Autoregression:
    """Least squares, with each series' order chosen by the corrected AIC."""
    most = min(len(x) // 4, _MAX_OWN_LAGS)
    rows, orders = len(x) - most, np.arange(1, most + 1)
    variances = burg(_moments(x, most), largest=1 - 1e-9)[1]
    chosen = 1 + np.argmin(np.log(variances) + 2 * (orders + 1) / (rows - orders - 2), axis=1)
    own = np.zeros((chosen.max(), x.shape[1]))
    for order in np.unique(chosen):
        own[:order, chosen == order] = _regression(_moments(x[:, chosen == order], order)).T
    return Autoregression(own)


def har(x: Array) -> Autoregression:
    """One regression serves the mean of the series, and another the deviations from it."""
    spans = _HAR_SPANS[len(x) // 4 >= _HAR_SPANS]
    means = (np.arange(spans[-1])[:, None] < spans) / spans

    def coefficients(series: Array) -> Array:
        [moments] = _moments(series, len(means), pooled=True)
        return means @ np.linalg.solve(means.T @ moments[1:, 1:] @ means, means.T @ moments[1:, 0])

    mean = x.mean(axis=1, keepdims=True)
    own = coefficients(x - mean)
    return Autoregression(np.tile(own[:, None], x.shape[1]), common=coefficients(mean) - own)


def minnesota_var(x: Array) -> Autoregression:
    """A shrunk VAR, whose order and priors best forecast the last quarter from the rest."""
    cut, priors = 3 * len(x) // 4, [(a, b) for a in _PENALTIES_PER_ROW for b in _PRIOR_ROWS]
    orders = {int(np.clip(len(x) // 40, 2, 13)), min(pooled_ar(x).lags, _MAX_OWN_LAGS)}
    _, order, prior = min(
        (np.sum(model.errors(x, cut) ** 2), order, prior)
        for order in orders
        for prior, model in zip(priors, _minnesota_fits(x[:cut], order, priors), strict=True)
    )
    return next(_minnesota_fits(x, order, [prior]))


def seasonal_var(x: Array, periods: Sequence[float]) -> Autoregression:
    """The Minnesota VAR around harmonics of the periods, each shrunk by its share of noise."""
    n = len(x)
    # More than 24 harmonics of one period would mostly fit noise.
    cycles = np.unique([k / each for each in periods for k in range(1, min(int(each / 2), 24) + 1)])
    design = waves(cycles, np.arange(n))
    amplitudes = np.linalg.lstsq(design, x, rcond=1e-6)[0]
    # Noise raises a fitted harmonic's expected squared amplitude by 4/n times the residuals'
    # spectrum at its frequency (less at frequency π, which is ignored). That spectrum is estimated
    # from the nearby Fourier frequencies.
    power = np.mean(np.abs(np.fft.rfft(x - design @ amplitudes, axis=0)) ** 2, axis=1)
    near = np.abs(np.arange(len(power)) - n * cycles[:, None]) <= 8
    noise = 4 / n**2 * (near @ power) / near.sum(axis=1)
    squares = np.mean(amplitudes**2, axis=1).reshape(2, -1).sum(axis=0)
    amplitudes *= np.tile(1 - noise / np.maximum(squares, noise), 2)[:, None]
    rest = minnesota_var(x - design @ amplitudes)
    return replace(rest, season=lambda times: waves(cycles, times) @ amplitudes)


def _pooled(x: Array, order: int) -> Autoregression:
    return Autoregression(np.tile(_regression(_moments(x, order, pooled=True)).T, x.shape[1]))


def _minnesota_fits(
    x: Array, order: int, priors: Sequence[tuple[float, float]]
) -> Iterator[Autoregression]:
    """A fit for each of the ``priors``, which are pairs (penalty per row, prior rows).

    Each series' own AR is fitted to what the ridge regression on all series cannot explain.
    """
    (n, p), start = x.shape, max(order, _CROSS_LAGS)
    decay = np.repeat(1 / np.arange(1, _CROSS_LAGS + 1), p)
    design = lagged(x, _CROSS_LAGS)[start:] * decay
    variances, axes = np.linalg.eigh(design.T @ design)
    components = design @ axes
    # Entry (j, k) holds the products of series j at lag k with the design's principal components.
    along = np.stack([x[start - k : n - k].T @ components for k in range(order + 1)], axis=1)
    moments = _moments(x[start - order :], order)
    for penalty, prior_rows in priors:
        gains = 1 / (variances + penalty * (n - start))
        unexplained = moments - (along * gains) @ along.mT
        own = _regression(unexplained + prior_rows / (n - start) * unexplained.mean(axis=0))
        targets = along[:, 0] - (own[:, None] @ along[:, 1:])[:, 0]
        cross = decay[:, None] * (axes @ (targets * gains).T)
        yield Autoregression(own.T, cross.reshape(_CROSS_LAGS, p, p))


def _moments(x: Array, order: int, *, pooled: bool = False) -> Array:
    """The products of the lags, with a tiny ridge in case the past predicts a series exactly."""
    moments = lagged_moments(x, order, np.ones(len(x)), pooled=pooled)
    return moments + 1e-10 * len(x) * np.eye(order + 1)


def _regression(moments: Array) -> Array:
    """The coefficients of lag 0 on the other lags."""
    return np.linalg.solve(moments[..., 1:, 1:], moments[..., 1:, :1])[..., 0]
