"""One replicate: the fit's verdict, and how far its law is from the truth."""

from typing import Any

import numpy as np

from hdspectra.law import identified
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal
from hdspectra.study.generate.trial import Trial


def rows(trial: Trial) -> list[dict[str, Any]]:
    fit = trial.fit()
    if (verdict := fit.verdict) is None:
        raise ValueError("the estimator gives no verdict")
    fitted, true = _marginals(fit.law), _marginals(trial.truth)
    row = {
        "grade": verdict.grade,
        "misfit": verdict.misfit,
        "converged": fit.converged,
        "pvalue": fit.goodness_of_fit.pvalue if fit.goodness_of_fit else None,
        "commutation_pvalue": verdict.commutation_pvalue,
    }
    return [row | {name: fitted[name].wasserstein_distance(true[name]) for name in true}]


def _marginals(law: Law) -> dict[str, Marginal]:
    """Quantities that every order has. Variances are in logarithms, so errors are relative."""
    _, autocorrelation, long_run = identified.values(law.order, law.atoms).T
    return {
        "autocorrelation": Marginal(autocorrelation, law.weight),
        "innovation_variance": Marginal(np.log(law.variance), law.weight),
        "long_run_variance": Marginal(np.log(long_run), law.weight),
    }
