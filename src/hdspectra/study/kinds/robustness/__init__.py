"""The study of fits to panels with common volatility or a frequency filter.

A replicate has a row for each quantity that has intervals.
"""

from dataclasses import replace

import numpy as np

from hdspectra.law.draws import Moments
from hdspectra.process.marginal import Marginal
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.trial import Trial
from hdspectra.study.kinds.estimation import covers

_TEST_LEVEL = 0.05


def rows(trial: Trial) -> list[Spec]:
    fit, truth = trial.fit(), trial.truth
    low, high = trial.settings["frequencies"]
    theta = np.linspace(low, high, 50)
    ratio = (fit.law.weight @ fit.law.spectra(theta)) / (truth.weight @ truth.spectra(theta))
    fitted, true = fit.marginals, replace(fit, law=truth).marginals
    shared: Spec = {
        "volatility_found": fit.volatility is not None,
        "filter_found": fit.frequency_band is not None,
        "spectrum_error": np.abs(ratio - 1).max(),
    }
    for name in {"ar1", "variance"} & set(fitted) & set(true):
        shared[f"{name}_error"] = fitted[name].wasserstein_distance(true[name])
    if test := fit.goodness_of_fit:
        shared |= {"chi2_per_dof": test.statistic / test.dof, "rejected": test.pvalue < _TEST_LEVEL}
    covered = [
        {"quantity": name, **_coverage(moments, true[name])}
        for name in fit.draws
        if name in true and (moments := fit.moments_of(name))
    ]
    return [each | dict(sorted(shared.items())) for each in covered or [{}]]


def _coverage(moments: Moments, true: Marginal) -> Spec:
    (lower, upper), values = moments.intervals().T, np.array([true.mean, true.std])
    mean, std = covers(lower, upper, values, true.values).tolist()
    return {"mean_covered": mean, "std_covered": std}
