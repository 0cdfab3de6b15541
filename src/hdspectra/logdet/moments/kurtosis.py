"""The innovations' fourth cumulant κ, from how much the squared length of a whitened row varies.

If atom j has, after the pilot's filter, the impulse response ψ_j and the variance γ_j(0), then

    Var ‖y_t‖² / p = β Σ_j ω_j γ_j(0)² + κ Σ_j ω_j Σ_l ψ_jl⁴,

with β = 2 for real and 1 for complex data. This is solved for κ. If the innovations are independent
across series and not along eigenvectors, the last sum is Σ_l (Σ_j ω_j ψ_jl²)².
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.segments import Lengths
from hdspectra.process.law import Law

_LARGEST = 12.0
"""The largest κ allowed for, that of Student's t with 4.5 degrees of freedom. Common volatility
imitates a κ of order p, and is a fault of the model and not a tail."""
_SMALLEST = -0.9
"""In units of β. No distribution is below −1, where C would be singular."""
_PRIOR_SPREAD = 3
"""The standard deviation of κ about zero, which shrinks a noisy estimate; t₆ has κ = 3."""
_BEYOND, _STANDARD_ERRORS = 2 * _LARGEST, 3
"""An estimate of κ above the first by so many standard errors is not put down to tails."""
_LAGS = 512
"""Length of the impulse responses. Its square has died out by then for roots up to 0.99."""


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
        if not statistics.windows.is_complete:
            # Part of the spectrum mixes many innovations into each row, which hides their tails.
            return cls(0.0, 0.0, _PRIOR_SPREAD, beyond_heavy_tails=False)

        def transfer(coefficients: Array) -> Array:
            return np.fft.rfft(np.insert(coefficients, 0, 1, axis=1), _LAGS)

        whitened = transfer(law.ma) / transfer(-law.ar) * transfer(-statistics.windows.pilot.ar)
        whitened /= np.sqrt(statistics.windows.pilot.variance)
        energy = law.variance[:, None] * np.fft.irfft(whitened) ** 2
        covariances = law.variance[:, None] * np.fft.irfft(np.abs(whitened) ** 2)
        gaussian = 1 if statistics.is_complex else 2
        # Autocovariances of the squared length per series, were the innovations Gaussian.
        expected = gaussian * law.weight @ covariances**2
        along = float(law.weight @ (energy**2).sum(axis=1))
        across = float(((law.weight @ energy) ** 2).sum())
        excess = statistics.energy_variance / statistics.p - expected[0]
        if len(durations := statistics.windows.durations) > 1:
            # Centring short segments takes variance from persistent directions, most in the middle.
            variances, shares = _centred_variances(covariances, durations)
            mean = law.weight @ variances
            excess += expected[0] - gaussian * law.weight @ variances**2 @ shares
            excess -= statistics.p * (mean - mean @ shares) ** 2 @ shares
        noise = np.sqrt(2 * (expected @ expected) / statistics.n) / along
        shrunk = excess / (1 + (noise / _PRIOR_SPREAD) ** 2)
        bounded = np.clip(shrunk / np.array([along, across]), _SMALLEST * gaussian, _LARGEST)
        error = noise / np.hypot(1, noise / _PRIOR_SPREAD) * (1 + max(bounded[0], 0) / gaussian)
        beyond = bool(shrunk / along > _BEYOND + _STANDARD_ERRORS * error)
        return cls(float(bounded[0]), float(bounded[1]), float(error), beyond)


def _centred_variances(covariances: Array, durations: Lengths) -> tuple[Array, Array]:
    """Each atom's variance at each place of a centred segment, and those places' shares of rows."""
    sums, variances = covariances[:, : _LAGS // 2].cumsum(axis=1), []
    lengths, counts = np.unique(durations, return_counts=True)
    for length in lengths:
        reach = sums.take(np.arange(length), axis=1, mode="clip")
        with_mean = (reach + reach[:, ::-1] - sums[:, :1]) / length
        variances.append(sums[:, :1] - 2 * with_mean + with_mean.mean(axis=1, keepdims=True))
    return np.hstack(variances), np.repeat(counts, lengths) / sum(durations)
