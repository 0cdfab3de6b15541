"""The study of the spectral density: each estimator's error in H(θ), and in its forecasts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hdspectra.base import limits
from hdspectra.base.arrays import midpoint_frequencies
from hdspectra.comparison.densities import LeastSquaresVar, ShrunkPeriodogram
from hdspectra.errors import InputError
from hdspectra.matrices.density import spectral_density
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.matrices.result import SpectralDensity
from hdspectra.process.simulation import simulate
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.generate.trial import Trial

_WARM_UP = 20


def rows(trial: Trial) -> list[Spec]:
    x, fit, truth = trial.x, trial.fit(), known_density(trial.truth, trial.basis)
    centred = x - x.mean(axis=0)
    makers: dict[str, Callable[[], SpectralDensity | ShrunkPeriodogram | LeastSquaresVar]] = {
        "likelihood basis": partial(spectral_density, x, fit, seed=int(trial.rng.integers(2**32))),
        "periodogram basis": partial(spectral_density, x, fit, "periodogram"),
        "shrunk periodogram": partial(ShrunkPeriodogram, centred),
        "least-squares VAR": partial(LeastSquaresVar, centred, max(sum(fit.order), 1)),
    }
    estimates = {name: makers[name]() for name in trial.settings.get("densities", makers)}
    errors, size = np.zeros(len(estimates)), 0.0
    for theta in midpoint_frequencies(trial.settings["frequencies"]):
        target = truth.at(theta)
        errors += [np.linalg.norm(each.at(theta) - target) ** 2 for each in estimates.values()]
        size += np.linalg.norm(target) ** 2

    fresh = simulate(
        trial.truth,
        _WARM_UP + trial.settings["forecasts"],
        x.shape[1],
        trial.rng,
        basis=trial.basis,
        complex_valued=np.iscomplexobj(x),
    )
    # The rivals forecast a centred panel, and must pay for the estimated mean as the others do.
    misses = []
    for each in (truth, *estimates.values()):
        panel = fresh if isinstance(each, SpectralDensity) else fresh - x.mean(axis=0)
        misses.append(np.linalg.norm((each.forecasts(panel)[:-1] - panel[1:])[_WARM_UP:]) ** 2)
    return [
        {"density": name, "error": float(error / size), "forecast_error": float(miss / misses[0])}
        for name, error, miss in zip(estimates, errors, misses[1:], strict=True)
    ]


def check(cell: Cell) -> None:
    if any(map(cell.model_spec.get, ("factors", "noncommuting", "function"))):
        raise InputError(
            f"a density study needs the true density, which is not known for model {cell.model}: "
            "it has factors or matrices that do not commute, or is a function"
        )
    limits.EVALUATIONS.check(cell.settings["frequencies"], "settings.frequencies")
    limits.TIME_STEPS.check(cell.settings["forecasts"], "settings.forecasts")
