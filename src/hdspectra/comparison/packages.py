"""Rivals from their own packages: scikit-learn, arch and bvar. They come with the extra `real`."""

import numpy as np
import pandas as pd
from arch.covariance.kernel import Bartlett, QuadraticSpectral
from arch.covariance.var import PreWhitenedRecolored
from bvar import BVAR, NaturalConjugate
from sklearn.covariance import ledoit_wolf, oas

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import LAGS, Autoregression
from hdspectra.comparison.rivals import SIMPLE_RIVALS, Rivals

# With six lags there are more regressors than rows, and the marginal likelihood then prefers a VAR
# that reproduces the training rows and forecasts far worse.
_BAYESIAN_LAGS = 2


def bayesian_var(x: Array) -> Autoregression:
    """The posterior mean of a VAR(2) with a conjugate Minnesota prior, from the package bvar.

    The prior's tightness and its decay over the lags maximise the marginal likelihood.
    """
    n, p = x.shape
    # The package wants dates, and makes no use of them here.
    panel = pd.DataFrame(x, index=pd.period_range("2000-01-01", periods=n, freq="D"))
    prior = NaturalConjugate(soc=False, sur=False)
    model = BVAR(_BAYESIAN_LAGS, prior, stationary=True, random_state=0)
    model.optimise_hyperparameters(panel, optimisation_backend="numpy")
    model.sample(panel, N_draws=1, point_only=True, progressbar=False)
    by_regressor = np.reshape(model.beta_point, (p, -1)).T
    coefficients = np.zeros((LAGS, p, p))
    coefficients[:_BAYESIAN_LAGS] = by_regressor[1:].reshape(-1, p, p)
    return Autoregression(coefficients, by_regressor[0], np.reshape(model.sigma_point, (p, p)))


def prewhitened(x: Array) -> Array:
    """Andrews and Monahan's estimate from arch, or NaN where it finds no stationary VAR(1)."""
    try:
        return np.asarray(PreWhitenedRecolored(x, lags=1).cov.long_run)
    except (RuntimeError, ValueError):
        return np.full((x.shape[1], x.shape[1]), np.nan)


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
        "quadratic spectral (arch)": lambda x: QuadraticSpectral(x).cov.long_run,
        "prewhitened (arch)": prewhitened,
    },
)
