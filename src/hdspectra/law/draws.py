"""What a fit keeps of its own uncertainty: draws of laws for bands, of moments for intervals."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.errors import check_share
from hdspectra.law.identified import Quantities
from hdspectra.process.family import BaseFamily
from hdspectra.process.marginal import Marginal

# The number of draws that represent a fit's uncertainty. They are enough for the 5% and 95%
# quantiles that bound a confidence band, and few enough to save with a fit.
DRAWS = 200
# Fixed numbers used in place of standard normal draws. They are the normal quantiles at evenly
# spaced levels, with the two ends moved in to 0.001 and 0.999, so np.quantile of them gives nearly
# the normal quantiles.
NORMAL_SCORES = scipy.special.ndtri(np.linspace(0, 1, DRAWS).clip(0.001, 0.999))


@dataclass(frozen=True, eq=False)
class LawDraws:
    """B laws of one family, with ``atoms`` (B, atoms, parameters) and ``weights`` (B, atoms).

    A band is ``widening`` times as wide as the quantiles of the draws make it.
    """

    family: BaseFamily
    atoms: Array
    weights: Array
    widening: float = 1.0

    @property
    def rows(self) -> Array:
        """The atoms of all draws, one to a row."""
        return self.atoms.reshape(-1, self.atoms.shape[-1])

    def marginal(self, values: Array) -> "MarginalDraws":
        """The draws of a quantity that has these values on the :attr:`rows`."""
        return MarginalDraws(values.reshape(self.weights.shape), self.weights, self.widening)

    def marginals(self, quantities: Quantities) -> dict[str, "MarginalDraws"]:
        values = quantities.values(self.family, self.rows)
        return {name: self.marginal(each) for name, each in values.items()}


@dataclass(frozen=True, eq=False)
class MarginalDraws:
    """B draws of one marginal. Both arrays have the shape (B, atoms)."""

    values: Array
    weights: Array
    widening: float = 1.0

    def means(self) -> Array:
        """The mean of each draw, shape (B,)."""
        return (self.values * self.weights).sum(axis=1)

    def stds(self) -> Array:
        """The standard deviation of each draw, shape (B,)."""
        deviations = self.values - self.means()[:, None]
        # Dividing by a power of two is exact, and keeps the squares of huge variances finite.
        unit = 2.0 ** np.frexp(np.abs(deviations).max())[1]
        return unit * np.sqrt(((deviations / unit) ** 2 * self.weights).sum(axis=1))

    def quantiles(self, levels: Array) -> Array:
        """Each draw's quantiles (B, levels) of a positive quantity, widened in the logarithm."""
        draws = zip(self.values, self.weights, strict=True)
        logs = np.log([Marginal(*draw).quantile(levels) for draw in draws])
        return np.exp(self._widened(logs))

    def band(self, estimate: Marginal, x: Array, level: float = 0.9) -> tuple[Array, Array]:
        """The lower and upper limits of the CDF at the points ``x``."""
        cdfs = np.stack([(self.weights * (self.values <= point)).sum(axis=1) for point in x], 1)
        return limits_of(self._widened(cdfs).clip(0, 1), estimate.cdf(x), level)

    def _widened(self, draws: Array) -> Array:
        return draws + (self.widening - 1) * (draws - draws.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Moments:
    """The estimates of a marginal's mean and standard deviation, and B draws of each."""

    mean: float
    std: float
    means: Array
    stds: Array

    def intervals(self, level: float = 0.9) -> Array:
        """The lower and upper limits (2, 2) of the mean and of the standard deviation."""
        draws, estimates = np.column_stack([self.means, self.stds]), np.r_[self.mean, self.std]
        return np.column_stack(limits_of(draws, estimates, level))


def limits_of(draws: Array, estimate: Array, level: float) -> tuple[Array, Array]:
    """Quantiles over the first axis, widened if need be to hold the estimate."""
    check_share("level", level)
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.minimum(lower, estimate), np.maximum(upper, estimate)
