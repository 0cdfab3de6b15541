"""The innovations' fourth cumulant, from how much the length of a whitened row varies."""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.process.law import Law

# Common volatility imitates a kurtosis of order p. It is a fault of the model and not a tail,
# so the allowance stops here, at about Student's t with 4.5 degrees of freedom.
_LARGEST = 12.0
_LAGS = 512


@dataclass(frozen=True)
class Kurtosis:
    """The cumulant if innovations are independent along the eigenvectors, or along the series.

    ``beyond_heavy_tails`` says that the estimate was far above the range that is allowed for.
    """

    along_eigenvectors: float
    along_series: float
    standard_error: float
    beyond_heavy_tails: bool

    @classmethod
    def estimate(cls, law: Law, statistics: Statistics) -> "Kurtosis":
        def transfer(coefficients: Array) -> Array:
            return np.fft.rfft(np.insert(coefficients, 0, 1, axis=1), _LAGS)

        whitened = transfer(law.ma) / transfer(-law.ar) * transfer(-statistics.windows.pilot.ar)
        whitened /= np.sqrt(statistics.windows.pilot.variance)
        energy = law.variance[:, None] * np.fft.irfft(whitened) ** 2
        covariances = law.variance[:, None] * np.fft.irfft(np.abs(whitened) ** 2)
        gaussian = 1 if statistics.is_complex else 2
        # Autocovariances of the squared length per series, were the innovations Gaussian.
        expected = gaussian * law.weight @ covariances**2
        observed = statistics.energy_variance / statistics.p
        along = float(law.weight @ (energy**2).sum(axis=1))
        across = float(((law.weight @ energy) ** 2).sum())
        excess = observed - expected[0]
        noise = np.sqrt(2 * (expected @ expected) / statistics.n) / along
        # An estimate that is mostly noise, as in a short panel, is shrunk towards the Gaussian.
        excess_shrunk = excess / (1 + (noise / 3) ** 2)
        bounded = np.clip(excess_shrunk / np.array([along, across]), -0.9 * gaussian, _LARGEST)
        error = noise / np.hypot(1, noise / 3) * (1 + max(bounded[0], 0) / gaussian)
        beyond = bool(excess_shrunk / along > 2 * _LARGEST + 3 * error)
        return cls(float(bounded[0]), float(bounded[1]), float(error), beyond)
