"""Score hdspectra and its rivals in each window, and average over the windows.

=====================  ==============================  ====================================
Task                   Matrix                          Held-out vectors that score it
=====================  ==============================  ====================================
forecasts              covariance of one-step errors   the method's own one-step errors
covariance             Γ(0)                            the rows
long-run covariance    H(0)                            the slow components of the rows
=====================  ==============================  ====================================

Only the long-run covariance is scored with its scale, since a standard error rests on that.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import Autoregression
from hdspectra.comparison.covariances import log_score, slow_components
from hdspectra.comparison.rivals import Estimator, Rivals
from hdspectra.comparison.windows import Split
from hdspectra.errors import DataWarning
from hdspectra.matrices.density import covariance, spectral_density

OURS = "hdspectra"
AVERAGE = "average"
FORECASTS = "forecasts"
COVARIANCE = "covariance"
LONG_RUN = "long-run covariance"
TASKS = (FORECASTS, COVARIANCE, LONG_RUN)
# Forecasts of several steps start from at most this many times in a held-out window. Forecasts from
# neighbouring times have similar errors, so more would cost time and tell little.
_MAX_ORIGINS = 40
# What a numerical method raises when it breaks down. NumPy's LinAlgError is a ValueError.
_BREAKDOWNS = (ArithmeticError, RuntimeError, ValueError)

_Row = dict[str, Any]


def score_windows(
    density_windows: Sequence[Split],
    covariance_windows: Sequence[Split],
    rivals: Rivals,
    progress: Callable[[str], None] = lambda stage: None,
    horizons: Sequence[int] = (),
) -> pd.DataFrame:
    """One row for each task, window and method, hdspectra among them.

    Forecasts and long-run covariances are scored in ``density_windows``, and covariances in
    ``covariance_windows``. ``score`` is the log score, ``squared_error`` the forecasts' mean
    squared error, and ``squared_error_h`` the same h steps ahead, for each of the ``horizons`` that
    the window holds. A method that broke down, or gave no invertible matrix, scores infinity.
    """
    rows = []
    scores: Callable[[Split, Rivals], Iterator[_Row]]
    for subject, scores, windows in (
        (FORECASTS, partial(_density_scores, horizons=horizons), density_windows),
        (COVARIANCE, _covariance_scores, covariance_windows),
    ):
        for number, window in enumerate(windows, 1):
            progress(f"Scoring the {subject} in held-out window {number} of {len(windows)}")
            n, p = window.train.shape
            sizes = {"window": number, "p": p, "n": n, "held_out": len(window.held_out)}
            # Warnings about one window's rows would be taken for warnings about the whole panel.
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                rows += [sizes | row for row in scores(window, rivals)]
    return pd.DataFrame(rows)


def _row(task: str, method: str, vectors: Array, matrix: Array) -> _Row:
    score = log_score(vectors, matrix, with_scale=task == LONG_RUN)
    return {"task": task, "method": method, "score": score}


def _attempt(estimator: Estimator, x: Array) -> Array:
    """A rival's matrix, or NaN if it breaks down."""
    try:
        return np.asarray(estimator(x) if np.isfinite(x).all() else np.nan)
    except _BREAKDOWNS:
        return np.array(np.nan)


def _density_scores(window: Split, rivals: Rivals, horizons: Sequence[int]) -> Iterator[_Row]:
    train, held_out = window.train, window.held_out
    n, rows = len(train), np.vstack([train, held_out])
    horizons = [h for h in horizons if h <= len(held_out)]
    steps = max(horizons, default=1)
    origins = np.unique(np.linspace(n, len(rows) - 1, _MAX_ORIGINS if horizons else 1).astype(int))

    def scored(method: str, one_step: Array, paths: Array, matrix: Array) -> _Row:
        """``one_step`` forecasts the held-out rows. ``paths`` has shape (steps, origins, p)."""
        errors = {"squared_error": held_out - one_step}
        for h in horizons:
            inside = origins + h <= len(rows)
            errors[f"squared_error_{h}"] = rows[origins[inside] + h - 1] - paths[h - 1, inside]
        squares = {name: np.mean(each**2) for name, each in errors.items()}
        return _row(FORECASTS, method, held_out - one_step, matrix) | squares

    model = spectral_density(train)
    paths = np.stack([model.forecast(rows[:origin], steps) for origin in origins], axis=1)
    yield scored(OURS, model.forecasts(rows)[n - 1 : -1], paths, model.innovation_covariance())

    for name, (one_step, paths, lags, own) in _rival_forecasts(rivals, rows, n, origins, steps):
        if own is not None:
            yield scored(name, one_step[n:], paths, own)
        slow = rivals.slow_covariances if name in (AVERAGE, rivals.averaged[0]) else {}
        for shrinkage, estimator in {**rivals.covariances, **slow}.items():
            matrix = _attempt(estimator, (train - one_step[:n])[lags:])
            yield scored(f"{name} + {shrinkage}", one_step[n:], paths, matrix)

    components = slow_components(train, held_out)
    yield _row(LONG_RUN, OURS, components, model.long_run_covariance())
    for name, estimator in rivals.long_run_covariances.items():
        yield _row(LONG_RUN, name, components, _attempt(estimator, train))


def _rival_forecasts(
    rivals: Rivals, rows: Array, n: int, origins: Array, steps: int
) -> Iterator[tuple[str, tuple[Array, Array, int, Array | None]]]:
    """Each rival, fitted to n rows: its one-step forecasts, paths, lags and own covariance."""
    found = {}
    for name, forecaster in rivals.forecasters.items():
        try:
            fit = forecaster(rows[:n])
        except _BREAKDOWNS:
            fit = Autoregression(intercept=np.nan)
        one_step = fit.forecast(rows, np.arange(len(rows)))[0]
        found[name] = one_step, fit.forecast(rows, origins, steps), fit.lags, fit.covariance
    one_steps, paths, lags, _ = zip(*(found[name] for name in rivals.averaged), strict=True)
    found[AVERAGE] = np.mean(one_steps, axis=0), np.mean(paths, axis=0), max(lags), None
    yield from found.items()


def _covariance_scores(window: Split, rivals: Rivals) -> Iterator[_Row]:
    yield _row(COVARIANCE, OURS, window.held_out, np.asarray(covariance(window.train)))
    for name, estimator in {**rivals.covariances, **rivals.slow_covariances}.items():
        yield _row(COVARIANCE, name, window.held_out, _attempt(estimator, window.train))


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """One row for each task and method: hdspectra first, then the rivals from best to worst.

    A rival is judged only on the windows in which it worked, so its failure is no win for
    hdspectra, whose own failure counts as a loss. The best rival is chosen with hindsight.

    ``difference`` is a method's mean score less that rival's, over the ``windows`` in which both
    count, and ``difference_se`` its standard error. ``p_value`` is the chance of a difference so
    far from 0 if each window's sign were a coin toss. ``squared_error_ratio`` is the mean squared
    error over the least of any rival. ``windows_failed`` counts the windows with no finite score.
    """
    tasks = [_summarise_task(scores[scores["task"] == task]).assign(task=task) for task in TASKS]
    return pd.concat(tasks).set_index(["task", "method"]).reset_index()


def against_best_rival(summary: pd.DataFrame) -> pd.DataFrame:
    """The row of hdspectra for each task in the summary, with the name of the best rival."""
    is_ours = summary["method"] == OURS
    best = summary[~is_ours].groupby("task")["method"].first()
    ours = summary[is_ours].drop(columns="method")
    return ours.assign(best_rival=ours["task"].map(best)).reset_index(drop=True)


def squared_error_ratios(scores: pd.DataFrame, column: str = "squared_error") -> pd.Series:
    """Each forecaster's error over the best rival's, in the windows in which both gave one."""
    errors = scores.pivot(index="window", columns="method", values=column)
    shared = errors.notna().mul(errors[OURS], axis="index")
    relative = errors.sum(min_count=1) / shared.sum()
    return relative / relative.drop(OURS).min()


def _sign_flip_p_value(differences: pd.Series) -> float:
    """A permutation test. A t test would be misled by a few windows that happen to agree."""
    values = differences.dropna().to_numpy()
    if not len(values) or np.isinf(values).any():
        return np.nan
    if len(values) == 1:
        return 1.0
    test = scipy.stats.permutation_test((values,), np.mean, permutation_type="samples", rng=0)
    return float(test.pvalue)


def _summarise_task(scores: pd.DataFrame) -> pd.DataFrame:
    by_window = scores.pivot(index="window", columns="method", values="score")
    failed = ~np.isfinite(by_window)
    counted = by_window.mask(failed).assign(**{OURS: by_window[OURS]})
    yardstick = by_window[OURS].mask(failed[OURS], by_window.min(axis="columns"))
    rivals = (
        counted.drop(columns=OURS).sub(yardstick, axis="index").mean().sort_values(kind="stable")
    )
    differences = counted.sub(counted[rivals.index[0]], axis="index")
    table = pd.DataFrame(
        {
            "score": counted.mean().fillna(np.inf),
            "difference": differences.mean().mask(failed.all(), np.inf),
            "difference_se": differences.where(np.isfinite(differences)).sem(),
            "p_value": differences.apply(_sign_flip_p_value),
            "windows_won": (differences < 0).sum(),
            "windows": differences.count(),
            "squared_error_ratio": squared_error_ratios(scores),
            "windows_failed": failed.sum(),
        }
    )
    return table.loc[[OURS, *rivals.index]].rename_axis("method").reset_index()
