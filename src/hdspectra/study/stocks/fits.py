"""The jobs that compute on the residual panel: fits, bootstrap batches, and the control."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from hdspectra.analysis.control import sign_flip_control
from hdspectra.analysis.selection import ORDERS, bootstrap_losses
from hdspectra.estimators.result import Estimate, GoodnessOfFit
from hdspectra.estimators.table import estimate_law
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.sample.checks import PanelLike
from hdspectra.sample.transforms import flip_signs
from hdspectra.sample.volatility import divide_volatility
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed, write_checksummed

_PLAIN_FIELDS = ("method", "n", "p", "loss", "converged", "iterations", "factor_variances", "notes")


def fit_models(residuals: str, method: str, output: str) -> None:
    x = np.load(residuals)
    write_checksummed(output, [_record(_fit(x, order, method)) for order in ORDERS])


def fit_controls(residuals: str, method: str, flips: int, seed: int, output: str) -> None:
    """AR(1) fits with the common volatility divided out, and then with signs flipped."""
    x = np.load(residuals)
    panels = [divide_volatility(x), *(flip_signs(x, seed + draw) for draw in range(flips))]
    write_checksummed(output, [_record(_fit(panel, (1, 0), method)) for panel in panels])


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
    return [
        Estimate(
            law=Law.from_frame(pd.DataFrame(each["law"])),
            goodness_of_fit=GoodnessOfFit(**each["test"]) if each["test"] else None,
            **{name: each[name] for name in _PLAIN_FIELDS},
        )
        for each in read_checksummed(path)
    ]


def _fit(x: PanelLike, order: Order, method: str) -> Estimate:
    # The paper takes a product of marginals for its two models with two coefficients.
    options: Spec = {"product": sum(order) > 1} if method == "stieltjes" else {}
    return estimate_law(x, order, method, **options)


def _record(fit: Estimate) -> Spec:
    return {
        "law": fit.law.to_frame().to_dict("list"),
        "test": asdict(fit.goodness_of_fit) if fit.goodness_of_fit else None,
        **{name: np.asarray(getattr(fit, name)).tolist() for name in _PLAIN_FIELDS},
    }
