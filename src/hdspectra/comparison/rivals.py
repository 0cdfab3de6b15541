"""The methods that ours is compared with. Each takes a centred panel of shape (n, p)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hdspectra.base.arrays import Array
from hdspectra.comparison import autoregressions, long_run, shrinkage


@dataclass(frozen=True)
class Rivals:
    """Methods by name. Each forecaster is tried with each estimator of its errors' covariance."""

    forecasters: Mapping[str, Callable[[Array], autoregressions.Autoregression]]
    covariances: Mapping[str, Callable[[Array], Array]]
    long_run_covariances: Mapping[str, Callable[[Array], Array]]


# These need no further package.
SIMPLE_RIVALS = Rivals(
    forecasters={
        "pooled AR": autoregressions.pooled_ar,
        "own AR": autoregressions.own_ar,
        "Minnesota VAR": autoregressions.minnesota_var,
    },
    covariances={
        "Ledoit–Wolf": shrinkage.ledoit_wolf,
        "quadratic-inverse": shrinkage.quadratic_inverse,
    },
    long_run_covariances={
        "shrunk Newey–West": long_run.shrunk_newey_west,
        "recoloured own AR": long_run.recoloured_own_ar,
        "covariance alone": shrinkage.quadratic_inverse,
    },
)
