"""The study of the spectral density: each estimator's error in H(θ), and in its forecasts.

A user's function that estimates H, or a covariance, gives one row, or one for each estimate if it
returns several by name. An estimator of the law gives a row for each density that follows from that
law, and for each of two rivals.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.integrate
import scipy.linalg

from hdspectra.base import limits
from hdspectra.base.arrays import Array, midpoint_frequencies
from hdspectra.comparison.densities import LeastSquaresVar, ShrunkPeriodogram
from hdspectra.errors import InputError
from hdspectra.law.result import Fit
from hdspectra.matrices.density import spectral_density
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.matrices.result import SpectralDensity
from hdspectra.process.simulation import simulate
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.generate.clock import timed
from hdspectra.study.generate.families import family_in
from hdspectra.study.generate.trial import Trial
from hdspectra.study.generate.user import Density, density_in, matrix_at

_Forecaster = SpectralDensity | ShrunkPeriodogram | LeastSquaresVar

_FREQUENCIES = np.linspace(0, np.pi, 33)
# Forecasts are scored on a newly simulated panel. This many of the first are left out of the score,
# since they have too few earlier rows to go on.
_WARM_UP_ROWS = 20
_INTEGRAL_TOLERANCE = 1e-6
_MAX_INTEGRAL_PIECES = 50


def rows(trial: Trial) -> list[Spec]:
    result, p = trial.estimate(), trial.x.shape[1]
    estimates: Spec = {"": (result, trial.seconds)}
    if isinstance(result, Fit):
        estimates = _given_law(trial, result)
    elif isinstance(result, dict) and result:
        # One call returned several estimates, and its running time cannot be divided among them. So
        # each is charged the whole time.
        estimates = {str(name): (each, trial.seconds) for name, each in result.items()}
    truth: Density
    if trial.density:
        truth = partial(matrix_at, trial.density, p=p, subject="the true H")
        covariance, forecast_error = _integral(truth, np.iscomplexobj(trial.x)), None
    else:
        known = known_density(trial.truth, trial.basis)
        truth, covariance = known.at, known.autocovariance(0)
        forecast_error = _forecast_judge(trial, known)
    table = []
    for name, (estimate, seconds) in estimates.items():
        density = partial(matrix_at, _as_density(estimate, trial), p=p, subject="the estimate")
        error, average = _at_midpoints(density, truth, trial)
        if isinstance(estimate, SpectralDensity):
            average = np.asarray(estimate.autocovariance(0))
        row: Spec = {"density": name, "error": error, "forecast_error": None}
        if forecast_error and isinstance(estimate, _Forecaster):
            row["forecast_error"] = forecast_error(estimate)
        row |= errors(density, truth)
        row["covariance"] = _squared_norm(average - covariance) / _squared_norm(covariance)
        row["variance_deviation"] = np.trace(average).real / np.trace(covariance).real - 1
        # An estimate may do its work only when it is evaluated at a frequency. So its time is that
        # of the evaluations, which `errors` measured, plus that of making the estimate.
        row["seconds"] += seconds
        table.append(row)
    return table


def errors(estimate: Density, truth: Density) -> Spec:
    """The errors at 33 frequencies from 0 to π, and the seconds that the estimate's values took."""
    divergences, distances, sizes, total_seconds = [], [], [], 0.0
    for theta in _FREQUENCIES.tolist():
        (found, seconds), true = timed(partial(estimate, theta)), truth(theta)
        divergences.append(_divergence(found, true))
        distances.append(_squared_norm(found - true))
        sizes.append(_squared_norm(true))
        total_seconds += seconds
        if theta == 0:
            values, true_values = np.linalg.eigvalsh(found), np.linalg.eigvalsh(true)
    row = {
        "whittle": np.mean(divergences),
        "frobenius": sum(distances) / sum(sizes),
        "seconds": total_seconds,
    }
    if sizes[0] > 0:  # A differenced series has H(0) = 0, and so no relative error there.
        row["long_run"] = distances[0] / sizes[0]
        row["long_run_deviation"] = values.sum() / true_values.sum() - 1
        row["eigenvalue_deviation"] = values[-1] / true_values[-1] - 1
    return row


def _divergence(found: Array, true: Array) -> float:
    """(tr R − log det R)/p − 1 for R = found⁻¹ true. It has no value if the truth is singular."""
    try:
        ratios = scipy.linalg.eigh(found, true, eigvals_only=True)
    except np.linalg.LinAlgError:
        return np.nan
    if ratios[0] <= len(ratios) * np.finfo(float).eps * ratios[-1]:
        return np.inf
    return float(np.mean(1 / ratios + np.log(ratios)) - 1)


def _at_midpoints(estimate: Density, truth: Density, trial: Trial) -> tuple[float, Array]:
    """The relative squared error at the study's frequencies, and the covariance as a sum there."""
    frequencies = midpoint_frequencies(trial.settings["frequencies"]).tolist()
    distance, size, total = 0.0, 0.0, np.zeros(())
    for theta in frequencies:
        found, true = estimate(theta), truth(theta)
        distance, size = distance + _squared_norm(found - true), size + _squared_norm(true)
        total = total + ((found + estimate(-theta)) / 2 if np.iscomplexobj(trial.x) else found.real)
    return distance / size, total / len(frequencies)


def _integral(density: Density, is_complex: bool) -> Array:
    """The covariance, which is the mean of H over the circle. A real panel's H(−θ) is conjugate."""
    start = -np.pi if is_complex else 0.0
    accuracy = {"epsrel": _INTEGRAL_TOLERANCE, "limit": _MAX_INTEGRAL_PIECES}
    mean = scipy.integrate.quad_vec(density, start, np.pi, **accuracy)[0] / (np.pi - start)
    return mean if is_complex else mean.real


def _squared_norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix) ** 2)


def _as_density(estimate: Any, trial: Trial) -> Density:
    """A covariance stands for the density of white noise, which is the same at every frequency."""
    if density := density_in(estimate, trial.estimator):
        return density
    if isinstance(estimate, tuple) or np.ndim(estimate) != 2:
        raise InputError(
            f"{trial.estimator['function']} must return a function of θ, a SpectralDensity, a "
            f"p × p covariance, a dict of these or a Law, not {type(estimate).__name__}"
        )
    return lambda theta: np.asarray(estimate)


def _given_law(trial: Trial, fit: Fit) -> dict[str, tuple[_Forecaster, float]]:
    """Each density and its seconds, which include those of the fit if the density uses its law."""
    x, seed = trial.x, int(trial.rng.integers(2**32))
    centred = x - x.mean(axis=0)
    makers: dict[str, Callable[[], _Forecaster]] = {
        "likelihood basis": partial(spectral_density, x, fit, seed=seed),
        "periodogram basis": partial(spectral_density, x, fit, "periodogram"),
        "selected g₀": partial(spectral_density, x, fit, "periodogram", weight="select"),
        "averaged g₀": partial(spectral_density, x, fit, "periodogram", weight="average"),
        "shrunk periodogram": partial(ShrunkPeriodogram, centred),
        "least-squares VAR": partial(
            LeastSquaresVar, centred, max(sum(fit.order) if fit.order else fit.law.family.lags, 1)
        ),
    }
    estimates = {}
    for name in trial.settings["densities"]:
        estimate, seconds = timed(makers[name])
        if isinstance(estimate, SpectralDensity):
            seconds += trial.seconds or 0
        estimates[name] = estimate, seconds
    return estimates


def _forecast_judge(trial: Trial, truth: SpectralDensity) -> Callable[[_Forecaster], float]:
    """A function that gives an estimate's squared error on a fresh panel, over the truth's."""
    x, rows = trial.x, _WARM_UP_ROWS + trial.settings["forecasts"]
    fresh = simulate(
        trial.truth,
        rows,
        x.shape[1],
        trial.rng,
        basis=trial.basis,
        complex_valued=np.iscomplexobj(x),
    )

    def miss(estimate: _Forecaster) -> float:
        # ShrunkPeriodogram and LeastSquaresVar assume a mean of zero, so the training sample's mean
        # is subtracted for them. Their errors then include that of the estimated mean, as those of
        # a fitted SpectralDensity do.
        panel = fresh if isinstance(estimate, SpectralDensity) else fresh - x.mean(axis=0)
        return _squared_norm(
            (np.asarray(estimate.forecasts(panel))[:-1] - panel[1:])[_WARM_UP_ROWS:]
        )

    least = miss(truth)
    return lambda estimate: miss(estimate) / least


def check(cell: Cell) -> None:
    if any(map(cell.model_spec.get, ("factors", "noncommuting"))):
        raise InputError(
            f"a density study needs the true density, which is not known for model {cell.model}: "
            "it has factors or matrices that do not commute"
        )
    for family in map(family_in, (cell.model_spec, cell.estimator_spec)):
        if family and family.is_singular:
            raise InputError(f"a density study judges H(0), which {family.name} does not have")
    limits.EVALUATIONS.check(cell.settings["frequencies"], "settings.frequencies")
    limits.TIME_STEPS.check(cell.settings["forecasts"], "settings.forecasts")
