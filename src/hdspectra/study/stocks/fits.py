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
from hdspectra.storage import from_document, to_document
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed


def fit_models(residuals: str, method: str, output: str, removed_factors: int = 0) -> None:
    """The four models. The rank that went with the ``removed_factors`` gets no note."""
    x = replace(check_panel(np.load(residuals)), attrs={REMOVED_FACTORS: removed_factors})
    write_checksummed(output, [_fit(x, order, method) for order in ORDERS])


def fit_controls(residuals: str, method: str, flips: int, seed: int, output: str) -> None:
    """AR(1) fits with the common volatility divided out, and then with signs flipped."""
    x = np.load(residuals)
    panels = [divide_volatility(x), *(flip_signs(x, seed + draw) for draw in range(flips))]
    write_checksummed(output, [_fit(panel, (1, 0), method) for panel in panels])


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


def _fit(x: PanelLike, order: Order, method: str) -> Spec:
    """A fit in its saved form, without its draws, which are large and enter no table."""
    # The paper takes a product of marginals for its two models with two coefficients. Its model
    # has a constant scale, and so have the bootstrap's panels.
    paper = method == "stieltjes"
    options: Spec = {"product": sum(order) > 1} if paper else {"volatility": None, "band": None}
    return to_document(replace(estimate_law(x, order, method, **options), draws={}))
