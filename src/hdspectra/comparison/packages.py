"""Rivals from their own packages: scikit-learn, arch and bvar. They come with the extra `real`."""

import numpy as np
import pandas as pd
from arch.covariance.kernel import Bartlett, QuadraticSpectral
from arch.covariance.var import PreWhitenedRecolored
from bvar import BVAR, NaturalConjugate
from sklearn.covariance import ledoit_wolf, oas

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import Autoregression
from hdspectra.comparison.covariances import graphical_lasso
from hdspectra.comparison.rivals import SIMPLE_RIVALS, Rivals

# The Bayesian VAR takes as many lags, though at least one, as keep its regressors (lags × series)
# within this share of the rows. With more, the marginal likelihood prefers a VAR that reproduces
# the training rows and forecasts far worse.
_MAX_REGRESSORS_PER_ROW = 0.6
_MAX_LAGS = 13


def bayesian_var(x: Array) -> Autoregression:
    """The posterior mean of a VAR with a conjugate Minnesota prior, from the package bvar.

    The prior's tightness and its decay over the lags maximise the marginal likelihood. It centres
    on random walks, with the package's priors for levels, if the median series is nearer to one
    than to white noise.
    """
    n, p = x.shape
    lags = int(np.clip(_MAX_REGRESSORS_PER_ROW * n / p, 1, _MAX_LAGS))
    persistence = np.median(np.sum(x[1:] * x[:-1], axis=0) / np.sum(x**2, axis=0))
    # The package wants dates, and makes no use of them here.
    panel = pd.DataFrame(x, index=pd.period_range("2000-01-01", periods=n, freq="D"))
    model = BVAR(lags, NaturalConjugate(), stationary=bool(persistence < 0.5), random_state=0)
    model.optimise_hyperparameters(panel, optimisation_backend="numpy")
    model.sample(panel, N_draws=1, point_only=True, progressbar=False)
    by_regressor = np.reshape(model.beta_point, (p, -1)).T
    return Autoregression(
        cross=by_regressor[1:].reshape(lags, p, p),
        intercept=by_regressor[0],
        covariance=np.reshape(model.sigma_point, (p, p)),
    )


def invertible_quadratic_spectral(x: Array) -> Array:
    """The bandwidth b is capped, since its n/b degrees of freedom must exceed p for full rank."""
    bandwidth = min(QuadraticSpectral(x).bandwidth, len(x) / (2 * x.shape[1]))
    return np.asarray(QuadraticSpectral(x, bandwidth=bandwidth).cov.long_run)


ALL_RIVALS = Rivals(
    forecasters={**SIMPLE_RIVALS.forecasters, "Bayesian VAR (bvar)": bayesian_var},
    covariances={
        "Ledoit–Wolf (scikit-learn)": lambda x: ledoit_wolf(x, assume_centered=True)[0],
        "OAS (scikit-learn)": lambda x: oas(x, assume_centered=True)[0],
        "quadratic-inverse": SIMPLE_RIVALS.covariances["quadratic-inverse"],
    },
    long_run_covariances={
        **SIMPLE_RIVALS.long_run_covariances,
        "Newey–West (arch)": lambda x: Bartlett(x).cov.long_run,
        "quadratic spectral (arch)": invertible_quadratic_spectral,
        "prewhitened (arch)": lambda x: PreWhitenedRecolored(x, lags=1).cov.long_run,
    },
    slow_covariances={"graphical lasso": graphical_lasso},
)
