"""The jobs that compute on the residual panel: fits, bootstrap batches, and the controls."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hdspectra.estimators import estimate_law
from hdspectra.law.result import Fit
from hdspectra.law.sign_flips import sign_flip_control
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import REMOVED_FACTORS, PanelLike
from hdspectra.panel.transforms import flip_signs
from hdspectra.panel.volatility import divide_volatility
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.selection import ORDERS, bootstrap_losses
from hdspectra.storage import from_document, to_document
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed

_NO_DRAWS: Spec = {"draws": {}, "moments": {}, "law_draws": None, "factor_draws": None}


def fit_models(
    residuals: Path, method: str, spline_kind: str, removed_factors: int, out: Path
) -> None:
    """Fit the four models, and for the Stieltjes estimator the paper's "Ind" model as a fifth.

    ``removed_factors`` explains why the panel lacks full rank, so that the fits do not note it.
    """
    x = replace(check_panel(np.load(residuals)), attrs={REMOVED_FACTORS: removed_factors})
    fits = {order: fit_order(x, order, method, spline_kind) for order in ORDERS}
    further = [without_dynamics(fits[1, 0])] if method == "stieltjes" else []
    write_checksummed(out, [to_document(fit) for fit in (*fits.values(), *further)])


def without_dynamics(fit: Fit) -> Fit:
    """The paper's "Ind": the variances of an AR(1) fit, with its coefficients set to zero."""
    return replace(fit, law=Law.product(variance=fit.law.marginal("variance")))


def fit_controls(
    residuals: Path, method: str, spline_kind: str, flips: int, seed: int, out: Path
) -> None:
    """AR(1) fits with the common volatility divided out, and then with signs flipped."""
    x = np.load(residuals)
    panels = [divide_volatility(x), *(flip_signs(x, seed + draw) for draw in range(flips))]
    fits = [fit_order(panel, (1, 0), method, spline_kind) for panel in panels]
    write_checksummed(out, [to_document(fit) for fit in fits])


def bootstrap(residuals: Path, fits: Path, first: int, last: int, seed: int, out: Path) -> None:
    """The losses of each fit in the bootstrap samples from first to last."""
    x, samples = np.load(residuals), range(first, last + 1)
    write_checksummed(
        out, [bootstrap_losses(x, f, samples, seed).tolist() for f in read_fits(fits)]
    )


def run_control(residuals: Path, seed: int, out: Path) -> None:
    """The sign-flip test, which needs no fit."""
    control = sign_flip_control(np.load(residuals), seed=seed)
    table = control.table.assign(overall_pvalue=control.pvalue).to_dict("list")
    write_checksummed(out, {"table": table, "verdict": control.verdict})


def read_fits(path: str | Path) -> list[Fit]:
    return [from_document(each) for each in read_checksummed(path)]


def fit_order(x: PanelLike, order: Order, method: str, spline_kind: str) -> Fit:
    """A fit without its draws, which are large and enter no table."""
    # For AR(2) and ARMA(1,1) the paper takes the joint law of the parameters to be the product of
    # their marginal laws, and so does the Stieltjes fit here. Neither the paper's model nor the
    # bootstrap samples have a time-varying volatility, so the other method fits none either.
    papers: Spec = {"product": sum(order) > 1, "spline_kind": spline_kind}
    options: Spec = papers if method == "stieltjes" else {"volatility": None, "band": None}
    return replace(estimate_law(check_panel(x), order, method, **options), **_NO_DRAWS)


def compare_scales(residuals: Path, seed: int, out: Path) -> None:
    """Rows for AR(1) with a constant scale, each model with a common one, and a control."""
    x = np.load(residuals)
    fits = [
        ("constant scale", estimate_law(x, (1, 0), volatility=None)),
        *(("common scale", estimate_law(x, order)) for order in ORDERS),
        ("common scale, signs flipped", estimate_law(check_panel(flip_signs(x, seed)), (1, 0))),
    ]
    write_checksummed(out, [{"fit": label, **_dependence(fit)} for label, fit in fits])


def _dependence(fit: Fit) -> Spec:
    marginals, test = fit.marginals, fit.goodness_of_fit
    autocorrelation = fit.moments["autocorrelation"]
    mean, std = autocorrelation.intervals().tolist()
    long_run = marginals.get("long_run_variance")
    return {
        "model": fit.law.family.name,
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
