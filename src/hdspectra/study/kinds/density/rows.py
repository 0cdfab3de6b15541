"""One replicate: each estimator's error in H(θ), and in forecasts of a fresh panel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hdspectra.base.arrays import midpoint_frequencies
from hdspectra.comparison.densities import LeastSquaresVar, ShrunkPeriodogram
from hdspectra.matrices.density import spectral_density
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.matrices.result import SpectralDensity
from hdspectra.process.simulation import simulate
from hdspectra.study.generate.trial import Trial

_WARM_UP = 20


def rows(trial: Trial) -> list[dict[str, Any]]:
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
