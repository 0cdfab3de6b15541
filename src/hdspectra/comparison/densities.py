"""Two standard estimators of the spectral density matrix, for a centred panel."""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array, fourier_frequencies, midpoint_frequencies
from hdspectra.process.lags import lagged

_HALF_WIDTHS = np.pi * 2.0 ** (-np.arange(11) / 2)
_MIN_ORDINATES = 8
_VALIDATION_FREQUENCIES = 128
_FORECAST_LAGS = 4


class LeastSquaresVar:
    """A vector autoregression with free coefficient matrices."""

    def __init__(self, x: Array, order: int) -> None:
        past, following = _lagged(x, order)[order - 1 : -1], x[order:]
        self._weights = scipy.linalg.lstsq(past, following, lapack_driver="gelsy")[0]
        residuals = following - past @ self._weights
        self._covariance = residuals.T @ residuals.conj() / max(len(past) - past.shape[1], 1)
        self._order = order

    def at(self, theta: float) -> Array:
        p = len(self._covariance)
        phases = np.exp(-1j * theta * np.arange(1, self._order + 1))
        feedback = np.tensordot(phases, self._weights.reshape(self._order, p, p), 1).T
        transfer = np.linalg.inv(np.eye(p) - feedback)
        return transfer @ self._covariance @ transfer.conj().T

    def forecasts(self, x: Array) -> Array:
        return _lagged(x, self._order) @ self._weights


class ShrunkPeriodogram:
    """The periodogram averaged around ±θ and shrunk towards a multiple of the identity.

    The shrinkage is Ledoit and Wolf's at each frequency, and the width is cross-validated.
    """

    def __init__(self, x: Array) -> None:
        theta = fourier_frequencies(len(x))[1:]
        self._folded = np.minimum(theta, 2 * np.pi - theta)
        self._dft = np.fft.fft(x, axis=0, norm="ortho")[1:]
        self._real = np.isrealobj(x)
        self._power = (np.abs(self._dft) ** 2).sum(axis=1)
        # Entry (s, t) is the Frobenius inner product of the periodogram matrices at frequencies s
        # and t. The norms that shrinkage and cross-validation need all follow from these.
        self._products = np.abs(self._dft @ self._dft.conj().T) ** 2
        if self._real:
            self._products = (self._products + self._products[::-1]) / 2
        narrowest = min(2 * np.pi * _MIN_ORDINATES / len(x), np.pi)
        self.half_width = min(_HALF_WIDTHS[narrowest <= _HALF_WIDTHS], key=self._validation_loss)

    def at(self, theta: float) -> Array:
        inside = np.abs(self._folded - abs(theta)) <= self.half_width
        level, kept, _ = self._shrinkage(inside[None] / inside.sum())
        average = self._dft[inside].T @ self._dft[inside].conj() / inside.sum()
        average = average.real if self._real else average
        return kept * average + (1 - kept) * level * np.eye(len(average))

    def forecasts(self, x: Array) -> Array:
        """From the Yule–Walker equations of the estimate's own autocovariances."""
        theta, lags = midpoint_frequencies(32), range(_FORECAST_LAGS)
        waves = np.cos(np.outer(range(_FORECAST_LAGS + 1), theta)) / len(theta)
        gamma = np.tensordot(waves, np.array([self.at(each).T for each in theta]), 1)
        toeplitz = np.block([[gamma[abs(s - t)] for t in lags] for s in lags])
        return _lagged(x, _FORECAST_LAGS) @ np.linalg.solve(toeplitz, np.vstack(list(gamma[1:])))

    def _shrinkage(self, windows: Array) -> tuple[Array, Array, Array]:
        """Per window: the mean eigenvalue, the share kept of the rest, and its squared norm."""
        p = self._dft.shape[1]
        level = windows @ self._power / p
        norm = ((windows @ self._products) * windows).sum(axis=1)
        # For real data the periodograms at θ and −θ are conjugate, so a pair counts as one
        # ordinate.
        ordinates = (windows > 0).sum(axis=1) / (2 if self._real else 1)
        noise = (windows @ self._products.diagonal() - norm) / (ordinates - 1)
        rest = norm - p * level**2
        return level, np.clip(1 - noise / rest, 0, 1), rest

    def _validation_loss(self, half_width: float) -> float:
        """The squared distance to left-out ordinates, but for a constant."""
        half = len(self._folded) // 2
        left_out = np.arange(0, half, max(half // _VALIDATION_FREQUENCIES, 1))
        gaps = np.abs(self._folded[left_out, None] - self._folded)
        inside = (gaps > 1e-9) & (gaps <= half_width)
        windows = inside / inside.sum(axis=1, keepdims=True)
        level, kept, rest = self._shrinkage(windows)
        overlap = kept * (windows * self._products[left_out]).sum(axis=1)
        overlap += (1 - kept) * level * self._power[left_out]
        return float(np.sum(self._dft.shape[1] * level**2 + kept**2 * rest - 2 * overlap))


def _lagged(x: Array, count: int) -> Array:
    """Row t holds x_t, x_{t−1}, .."""
    return np.hstack([x, lagged(x, count - 1)])
