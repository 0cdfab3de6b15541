"""The methods that hdspectra is compared with. Each takes a centred panel of shape (n, p)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

from hdspectra.base.arrays import Array
from hdspectra.comparison import autoregressions, covariances

Estimator = Callable[[Array], Array]


@dataclass(frozen=True)
class Rivals:
    """Methods by name. Each forecaster is tried with each estimator of its errors' covariance.

    The mean of the ``averaged`` forecasters is a rival too. Of the forecasters, only that mean and
    the first of them are tried with the ``slow_covariances``.
    """

    forecasters: Mapping[str, Callable[[Array], autoregressions.Autoregression]]
    covariances: Mapping[str, Estimator]
    long_run_covariances: Mapping[str, Estimator]
    slow_covariances: Mapping[str, Estimator] = field(default_factory=dict)
    averaged: tuple[str, ...] = ("long AR", "HAR", "Minnesota VAR")

    def told(self, periods: Sequence[float]) -> Self:
        """Add a forecaster that is told the panel's periods, which hdspectra has to find."""
        if not periods:
            return self
        seasonal = {"seasonal VAR": partial(autoregressions.seasonal_var, periods=periods)}
        averaged = (*self.averaged[:-1], *seasonal)
        return replace(self, forecasters={**self.forecasters, **seasonal}, averaged=averaged)


# The rivals that are implemented in this package, and so need no optional dependency.
SIMPLE_RIVALS = Rivals(
    forecasters={
        "pooled AR": autoregressions.pooled_ar,
        "long AR": autoregressions.long_ar,
        "own AR": autoregressions.own_ar,
        "HAR": autoregressions.har,
        "Minnesota VAR": autoregressions.minnesota_var,
    },
    covariances={
        "Ledoit–Wolf": covariances.ledoit_wolf,
        "quadratic-inverse": covariances.quadratic_inverse,
    },
    long_run_covariances={
        "shrunk Newey–West": covariances.shrunk_newey_west,
        "recoloured own AR": covariances.recoloured_own_ar,
        "covariance alone": covariances.quadratic_inverse,
    },
)
