"""What is left of the residuals' dependence once their common volatility is allowed for."""

import numpy as np

from hdspectra.law import identified
from hdspectra.law.result import Estimate
from hdspectra.law.selection.bootstrap import ORDERS
from hdspectra.law.table import estimate_law
from hdspectra.panel.transforms import flip_signs
from hdspectra.process.arma import order_name
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import write_checksummed


def compare_scales(residuals: str, seed: int, output: str) -> None:
    """Rows for AR(1) with a constant scale, each model with a common one, and a control."""
    x = np.load(residuals)
    fits = [
        ("constant scale", estimate_law(x, (1, 0), volatility=None)),
        *(("common scale", estimate_law(x, order)) for order in ORDERS),
        ("common scale, signs flipped", estimate_law(flip_signs(x, seed), (1, 0))),
    ]
    write_checksummed(output, [{"fit": label, **_row(fit)} for label, fit in fits])


def _row(fit: Estimate) -> Spec:
    marginals, test = identified.marginals(fit), fit.goodness_of_fit
    autocorrelation = marginals["autocorrelation"]
    mean, std = fit.draws["autocorrelation"].intervals(autocorrelation).tolist()
    long_run = marginals.get("long_run_variance")
    return {
        "model": order_name(fit.order),
        "chi2_per_dof": test and test.statistic / test.dof,
        "mean": autocorrelation.mean,
        "mean_lower": mean[0],
        "mean_upper": mean[1],
        "sd": autocorrelation.std,
        "sd_lower": std[0],
        "sd_upper": std[1],
        "variance_ratio": long_run and long_run.mean / marginals["marginal_variance"].mean,
        "volatility_found": fit.volatility is not None,
        "converged": fit.converged,
    }
