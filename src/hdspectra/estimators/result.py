"""What an estimator returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.arma import Order
from hdspectra.process.law import Law


@dataclass(frozen=True)
class GoodnessOfFit:
    """A chi-squared test of the model. ``excess_kurtosis`` is the innovations', as allowed for."""

    statistic: float
    dof: float
    pvalue: float
    excess_kurtosis: float


@dataclass(frozen=True, eq=False)
class MarginalDraws:
    """B marginals that the sample cannot tell from the estimate; both arrays are (B, atoms)."""

    values: Array
    weights: Array

    def means(self) -> Array:
        return (self.values * self.weights).sum(axis=1)

    def stds(self) -> Array:
        return np.sqrt(((self.values - self.means()[:, None]) ** 2 * self.weights).sum(axis=1))

    def cdfs(self, x: Array) -> Array:
        """Shape (B, len(x))."""
        return np.stack([(self.weights * (self.values <= point)).sum(axis=1) for point in x], 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A fitted law in the data's units, with all that the estimator can say about it.

    ``n`` and ``p`` are the shape of the panel as given. ``factor_variances`` are the sample
    eigenvalues of the large factors that were set aside. ``order_scores`` holds each tried
    order's penalised loss when the order was chosen from the data. ``notes`` say in words what
    was done to the data and what needs attention. ``loss_of`` gives the loss of any other law on
    the same sample; it is not saved.
    """

    law: Law
    method: str
    n: int
    p: int
    loss: float
    converged: bool
    iterations: int
    goodness_of_fit: GoodnessOfFit | None = None
    draws: Mapping[str, MarginalDraws] = field(default_factory=dict, repr=False)
    factor_variances: tuple[float, ...] = ()
    order_scores: Mapping[Order, float] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    loss_of: Callable[[Law], float] | None = field(default=None, repr=False)

    @property
    def order(self) -> Order:
        return self.law.order

    def intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Confidence intervals, with the columns parameter, statistic, estimate, lower, upper.

        The statistics are each marginal's "mean" and "std".
        """
        tails = self._tails(level)
        rows = []
        for name in self.law.names:
            marginal, draws = self.law.marginal(name), self.draws[name]
            for statistic, value, spread in (
                ("mean", marginal.mean, draws.means()),
                ("std", marginal.std, draws.stds()),
            ):
                lower, upper = np.quantile(spread, tails)
                rows.append((name, statistic, value, min(lower, value), max(upper, value)))
        return pd.DataFrame(rows, columns=["parameter", "statistic", "estimate", "lower", "upper"])

    def band(self, name: str, x: ArrayLike | None = None, level: float = 0.9) -> pd.DataFrame:
        """A pointwise band for one marginal's CDF, with the columns x, cdf, lower, upper."""
        tails = self._tails(level)
        marginal, draws = self.law.marginal(name), self.draws[name]
        if x is None:
            low, high = marginal.values[0], marginal.values[-1]
            margin = 0.1 * (high - low) or 0.1 * abs(high) or 0.1
            x = np.union1d(np.linspace(low - margin, high + margin, 201), marginal.values)
        points = np.atleast_1d(np.asarray(x, dtype=float))
        cdf = marginal.cdf(points)
        lower, upper = np.quantile(draws.cdfs(points), tails, axis=0).clip(0, 1)
        return pd.DataFrame(
            {"x": points, "cdf": cdf, "lower": lower.clip(max=cdf), "upper": upper.clip(min=cdf)}
        )

    def _tails(self, level: float) -> tuple[float, float]:
        if not self.draws:
            raise InputError(f"method {self.method!r} gives no uncertainty; use method='logdet'")
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, not {level!r}")
        return (1 - level) / 2, (1 + level) / 2
