"""The power gain of a frequency filter, estimated from the mean spectrum of what it passed.

With w = tan(θ/2), and w₁ and w₂ the same at the two cut-offs, the gain is

    (1 + Ω₁^a₁)^−b (1 + Ω₂^a₂)^−b,
    Ω₁ = (w₁/w − γ w/w₂)₊ / (1 − γ w₁/w₂),    Ω₂ = (w/w₂ − γ w₁/w)₊ / (1 − γ w₁/w₂).

A digital Butterworth filter of order N has a = 2N, and b = 1, or b = 2 if it is run forwards and
backwards. It has γ = 1 as a band-pass, and γ = 0 as a high-pass followed by a low-pass. An ideal
filter is the limit of large a, and other designs are close to some member near their pass band.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.process import arma

_RANGE = np.log(1e3)
"""The fit follows the spectrum this far down from the cut-offs. Leakage and noise lie below."""
_LAGS, _PULL = 4, 0.3
"""An autoregression stands for the unfiltered spectrum. Its partial autocorrelations beyond the
first are pulled towards zero, so that it leaves the roll-off to the filter."""
_FIRST_POWER, _LEAST_POWER, _MOST_POWER = 8.0, 2.0, 2000.0
"""The start and bounds for the exponents a."""
_HANN_OFFSETS = np.array([-1.5, -1, -0.5, 0, 0.5, 1, 1.5])
_HANN_WEIGHTS = np.array([0.0096, 0.0833, 0.2402, 0.3338, 0.2402, 0.0833, 0.0096])
"""The main lobe of the Hann taper's spectral window, at offsets in Fourier frequencies."""
_OUTLYING = 0.3
"""Larger residuals of the log spectrum, such as a line of mains hum, count only linearly."""


@dataclass(frozen=True)
class RollOff:
    """Cut-offs in radians, and a₁, a₂, b and γ. The defaults are those of no filter at all."""

    low: float = 0.0
    high: float = np.pi
    low_power: float = 1.0
    high_power: float = 1.0
    passes: float = 1.0
    coupling: float = 0.0

    def gain(self, theta: Array) -> Array:
        w, first, second = np.tan(theta / 2), math.tan(self.low / 2), math.tan(self.high / 2)
        below, above = first / w, w / second
        width = max(1 - self.coupling * first / second, 1e-6)
        log_gain = np.zeros_like(w)
        for own, other, power in ((below, above, self.low_power), (above, below, self.high_power)):
            omega = np.maximum((own - self.coupling * other) / width, 1e-300)
            log_gain -= self.passes * np.logaddexp(0, power * np.log(omega))
        return np.exp(log_gain)

    @classmethod
    def fit(cls, theta: Array, logs: Array, low: float, high: float, n: int) -> "RollOff":
        """Robust least squares on the log of a Hann periodogram of n times.

        ``low`` and ``high`` are rough cut-offs, of which 0 and π stay as they are.
        """
        cuts = np.array([low > 0, high < np.pi])
        if not cuts.any():
            return cls()
        inside = logs[(low <= theta) & (theta <= high)]
        # Where the stop band has a floor of its own, both sides of the equation get that floor.
        floor = np.quantile(inside, 0.2) - _RANGE
        stop_bands = (logs[theta < low], logs[theta > high])
        own_floor = max(np.quantile(each, 0.2) for each in stop_bands if each.size)
        floor = max(floor, min(own_floor + np.log(10), floor + _RANGE / 2))
        target = np.logaddexp(logs, floor)

        def roll_off(parameters: Array) -> "RollOff":
            edges = np.where(cuts, parameters[:2], [0, np.pi])
            return cls(
                *edges.tolist(), *np.exp(parameters[2:4]).tolist(), *parameters[4:6].tolist()
            )

        blurred = np.abs(theta + 2 * np.pi / n * _HANN_OFFSETS[:, None]).ravel()
        blurred = (np.pi - np.abs(np.pi - blurred)).clip(1e-6, np.pi - 1e-6)
        powers = np.exp(1j * np.outer(np.arange(1, _LAGS + 1), blurred))

        def residuals(parameters: Array) -> Array:
            level, partials = parameters[6], parameters[7:]
            ar = arma.from_partials(np.tanh(partials[None]))[0]
            model = roll_off(parameters).gain(blurred) / np.abs(1 - ar @ powers[: len(ar)]) ** 2
            model = _HANN_WEIGHTS @ model.reshape(len(_HANN_WEIGHTS), -1) + np.exp(floor - level)
            pulls = _PULL * np.arange(len(ar)) * partials
            return np.append(level + np.log(model) - target, pulls)

        middle, least, most = (low + high) / 2, np.log(_LEAST_POWER), np.log(_MOST_POWER)
        lower = [0, middle, least, least, 1, 0, logs.min(), *[-3] * _LAGS]
        upper = [middle, np.pi, most, most, 2, 1, logs.max() + _RANGE, *[3] * _LAGS]
        parameters = np.array([low, high, *np.log([_FIRST_POWER] * 2), 1.5, 0.9, np.median(inside)])
        # With one lag at first, the autoregression cannot take the roll-off for its own.
        for size in (8, 7 + _LAGS):
            parameters = scipy.optimize.least_squares(
                residuals,
                np.pad(parameters, (0, size - len(parameters))),
                bounds=(lower[:size], upper[:size]),
                loss="soft_l1",
                f_scale=_OUTLYING,
                ftol=1e-4,
                max_nfev=40,
            ).x
        return roll_off(parameters)
