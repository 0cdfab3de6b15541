"""What intervals are given for, and the values that each quantity can take in an admissible law."""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law import identified
from hdspectra.law.result import MarginalDraws
from hdspectra.panel.passband import Band
from hdspectra.process import arma

VARIANCES = ("variance", "marginal_variance", "long_run_variance")
"""The quantities that are positive, and in the square of the data's units."""
_INSIDE = 1 - 1e-6
"""The ends of a range belong to processes that are not stationary, or not invertible."""
_STRETCH_ROUNDS, _DAMPING, _LARGEST_POWER = 20, 0.7, 5
"""Steps towards the power of the variances that has the wanted spread, the share of each that is
taken (a full one overshoots for skewed laws), and a bound that keeps one atom from taking all."""


def moments(values: Array, weights: Array) -> Array:
    """The mean and the standard deviation of each column, shape (2, quantities)."""
    mean = weights @ values
    return np.stack([mean, np.sqrt(weights @ (values - mean) ** 2)])


@dataclass(frozen=True)
class Quantities:
    """The parameters of an order, followed by the quantities of :mod:`identified`."""

    order: arma.Order
    band: Band | None = None
    slowest: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        return (*arma.parameter_names(self.order), *identified.names(self.band))

    def values(self, atoms: Array) -> Array:
        """Shape (atoms, quantities)."""
        return np.hstack([atoms, identified.values(self.order, atoms, self.band, self.slowest)])

    def limits(self, name: str) -> tuple[float, float]:
        """The range of a coefficient or of the autocorrelation."""
        if name == "autocorrelation" and self.band is not None:
            return float(np.cos(self.band[1])), float(np.cos(self.band[0]))
        if name == "autocorrelation":
            # A moving average of order Q has a lag-one autocorrelation of cos(π/(Q + 2)) at most.
            largest = _INSIDE if self.order[0] else float(np.cos(np.pi / (self.order[1] + 2)))
            return -largest, largest
        # Stable polynomials fill the simplex of those whose roots are all ±1, up to its faces.
        degree, sign = (self.order[0], -1) if name.startswith("ar") else (self.order[1], 1)
        corners = [np.poly([1] * k + [-1] * (degree - k))[int(name[2:])] for k in range(degree + 1)]
        ends = sign * _INSIDE * np.array(corners)
        return float(ends.min()), float(ends.max())

    def stretched(
        self, name: str, draws: MarginalDraws, means: Array, stds: Array
    ) -> MarginalDraws:
        """Each draw with the given mean and standard deviation, as far as its range allows."""
        if name not in VARIANCES:
            standard = (draws.values - draws.means()[:, None]) / (draws.stds()[:, None] + 1e-300)
            values = means[:, None] + stds[:, None] * standard
            return MarginalDraws(values.clip(*self.limits(name)), draws.weights)
        # Variances are stretched in their logarithm, so that small ones stay small and positive.
        logs = np.log(draws.values / draws.values.max(axis=1, keepdims=True))
        exponents = np.ones(len(means))
        for _ in range(_STRETCH_ROUNDS):
            powers = MarginalDraws(np.exp(exponents[:, None] * logs), draws.weights)
            shortfall = stds / means * powers.means() / (powers.stds() + 1e-12)
            exponents = (exponents * shortfall**_DAMPING).clip(max=_LARGEST_POWER)
        values = powers.values * (means / powers.means())[:, None]
        return MarginalDraws(np.maximum(values, np.finfo(float).tiny), draws.weights)
