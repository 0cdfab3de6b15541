"""The jobs that compute on the residual panel: fits, bootstrap batches, and the control."""

from dataclasses import replace

import numpy as np

from hdspectra.law.result import Estimate
from hdspectra.law.selection.bootstrap import ORDERS, bootstrap_losses
from hdspectra.law.selection.control import sign_flip_control
from hdspectra.law.table import estimate_law
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import REMOVED_FACTORS, PanelLike
from hdspectra.panel.transforms import flip_signs
from hdspectra.panel.volatility import divide_volatility
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.storage import from_document, to_document
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed


def fit_models(
    residuals: str, method: str, spline_kind: str, output: str, removed_factors: int = 0
) -> None:
    """The four models, and for the paper's method its own "Ind" model as a fifth.

    The rank that went with the ``removed_factors`` gets no note.
    """
    x = replace(check_panel(np.load(residuals)), attrs={REMOVED_FACTORS: removed_factors})
    fits = {order: _fit(x, order, method, spline_kind) for order in ORDERS}
    further = [without_dynamics(fits[1, 0])] if method == "stieltjes" else []
    write_checksummed(output, [to_document(fit) for fit in (*fits.values(), *further)])


def without_dynamics(fit: Estimate) -> Estimate:
    """The paper's "Ind": the variances of an AR(1) fit, with its coefficients set to zero."""
    return replace(fit, law=Law.product(variance=fit.law.marginal("variance")))


def fit_controls(
    residuals: str, method: str, spline_kind: str, flips: int, seed: int, output: str
) -> None:
    """AR(1) fits with the common volatility divided out, and then with signs flipped."""
    x = np.load(residuals)
    panels = [divide_volatility(x), *(flip_signs(x, seed + draw) for draw in range(flips))]
    fits = [_fit(panel, (1, 0), method, spline_kind) for panel in panels]
    write_checksummed(output, [to_document(fit) for fit in fits])


def bootstrap(residuals: str, fits: str, samples: range, seed: int, output: str) -> None:
    x = np.load(residuals)
    write_checksummed(
        output, [bootstrap_losses(x, f, samples, seed).tolist() for f in read_fits(fits)]
    )


def run_control(residuals: str, seed: int, output: str) -> None:
    control = sign_flip_control(np.load(residuals), seed=seed)
    table = control.table.assign(overall_pvalue=control.pvalue).to_dict("list")
    write_checksummed(output, {"table": table, "verdict": control.verdict})


def read_fits(path: str) -> list[Estimate]:
    return [from_document(each) for each in read_checksummed(path)]


def _fit(x: PanelLike, order: Order, method: str, spline_kind: str) -> Estimate:
    """A fit without its draws, which are large and enter no table."""
    # The paper takes a product of marginals for its two models with two coefficients. Its model
    # has a constant scale, and so have the bootstrap's panels.
    papers: Spec = {"product": sum(order) > 1, "spline_kind": spline_kind}
    options: Spec = papers if method == "stieltjes" else {"volatility": None, "band": None}
    return replace(estimate_law(x, order, method, **options), draws={})
