"""Score our estimates and the rivals' in each window.

=====================  ==============================  ====================================
Task                   Matrix                          Held-out vectors that score it
=====================  ==============================  ====================================
forecasts              covariance of one-step errors   the method's own one-step errors
covariance             Γ(0)                            the rows
long-run covariance    H(0)                            the slow components of the rows
=====================  ==============================  ====================================
"""

import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import LAGS
from hdspectra.comparison.rivals import Rivals
from hdspectra.comparison.scores import log_score, slow_components
from hdspectra.comparison.windows import Window
from hdspectra.errors import DataWarning
from hdspectra.matrices.density import covariance, spectral_density

OURS = "hdspectra"
FORECASTS, COVARIANCE, LONG_RUN = TASKS = ("forecasts", "covariance", "long-run covariance")

# The task, the method's name, the held-out vectors and the method's matrix.
_Estimate = tuple[str, str, Array, Array]


def score_windows(
    density_windows: Sequence[Window],
    covariance_windows: Sequence[Window],
    rivals: Rivals,
    progress: Callable[[str], None] = lambda stage: None,
) -> pd.DataFrame:
    """One row for each task, window and method, ours included.

    Forecasts and long-run covariances are scored in ``density_windows``, and covariances in
    ``covariance_windows``. ``score`` is the log score, and ``squared_error`` the forecasts' mean
    squared error. A method that gave no invertible matrix scores infinity.
    """
    rows = []
    for subject, estimates, windows in (
        (FORECASTS, _density_estimates, density_windows),
        (COVARIANCE, _covariance_estimates, covariance_windows),
    ):
        for number, window in enumerate(windows, 1):
            progress(f"Scoring the {subject} in held-out window {number} of {len(windows)}")
            n, p = window.train.shape
            sizes = {"window": number, "p": p, "n": n, "held_out": len(window.held_out)}
            with warnings.catch_warnings():
                # Remarks on one window's rows would be taken for remarks on the whole panel.
                warnings.simplefilter("ignore", DataWarning)
                rows += [{**sizes, **_scored(*each)} for each in estimates(window, rivals)]
    return pd.DataFrame(rows)


def _scored(task: str, method: str, vectors: Array, matrix: Array) -> dict[str, object]:
    return {
        "task": task,
        "method": method,
        "score": log_score(vectors, matrix),
        "squared_error": np.mean(vectors**2) if task == FORECASTS else np.nan,
    }


def _density_estimates(window: Window, rivals: Rivals) -> Iterator[_Estimate]:
    train, held_out = window.train, window.held_out
    n, rows = len(train), np.vstack([train, held_out])
    model = spectral_density(train)
    yield (
        FORECASTS,
        OURS,
        held_out - model.forecasts(rows)[n - 1 : -1],
        model.innovation_covariance(),
    )
    for name, forecaster in rivals.forecasters.items():
        fitted = forecaster(train)
        residuals, errors = np.split(fitted.errors(rows), [n - LAGS])
        if fitted.covariance is not None:
            yield FORECASTS, name, errors, fitted.covariance
        for shrinkage, estimator in rivals.covariances.items():
            yield FORECASTS, f"{name} + {shrinkage}", errors, estimator(residuals)

    slow = slow_components(held_out)
    yield LONG_RUN, OURS, slow, model.long_run_covariance()
    for name, estimator in rivals.long_run_covariances.items():
        yield LONG_RUN, name, slow, estimator(train)


def _covariance_estimates(window: Window, rivals: Rivals) -> Iterator[_Estimate]:
    for name, estimator in {OURS: covariance, **rivals.covariances}.items():
        yield COVARIANCE, name, window.held_out, np.asarray(estimator(window.train))
