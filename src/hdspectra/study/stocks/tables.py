"""The tables of a stock panel."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.process.arma import order_name
from hdspectra.study.design.cell import Spec
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.stocks.outcome import Outcome


def write_tables(outcome: Outcome, captions: dict[str, str], folder: Path) -> None:
    description, selections = outcome.description, outcome.selections.items()
    fits = [(method, *pair) for method, each in selections for pair in each.fits.items()]
    notes = [(method, order_name(order), note) for method, order, fit in fits for note in fit.notes]
    tables = {
        "panel": pd.DataFrame(description["facts"], columns=["quantity", "value"]),
        "splits": pd.DataFrame(
            description["splits"], columns=["time", "series", "split", "before", "after"]
        ),
        "fits": pd.DataFrame(_fits(outcome)),
        "notes": pd.DataFrame(notes, columns=["method", "model", "note"]),
        "selection": pd.concat(_mean_losses(outcome)),
        "orderings": pd.concat(
            _by_lag(each.orderings.map("{:.1f}".format), method) for method, each in selections
        ),
        "control": pd.DataFrame(outcome.control["table"]),
        "control-fits": pd.DataFrame(_control_fits(outcome)),
        "volatility": pd.DataFrame(outcome.volatility),
    }
    for name, table in tables.items():
        table.insert(0, "panel", outcome.label)
        verdict = f" {outcome.control['verdict']}" if name == "control" else ""
        write_table(table, folder / name, f"Panel: {outcome.label}. {captions[name]}{verdict}")


def _fits(outcome: Outcome) -> Iterator[Spec]:
    for method, selection in outcome.selections.items():
        for order, fit in selection.fits.items():
            for name in fit.law.names:
                marginal = fit.law.marginal(name)
                row: Spec = {"method": method, "model": order_name(order), "parameter": name}
                row |= {"mean": marginal.mean, "sd": marginal.std}
                if outcome.truth is not None and order == outcome.truth.order:
                    truth = outcome.truth.marginal(name)
                    row |= {"true_mean": truth.mean, "true_sd": truth.std}
                yield row | {
                    "fit_pvalue": fit.goodness_of_fit.pvalue if fit.goodness_of_fit else np.nan,
                    "factors_set_aside": len(fit.factor_variances),
                    "converged": fit.converged,
                }


def _mean_losses(outcome: Outcome) -> Iterator[pd.DataFrame]:
    for method, selection in outcome.selections.items():
        table = _by_lag(selection.mean_loss, method)
        yield table.assign(
            total=selection.mean_loss.sum(axis=1).to_numpy(),
            total_se=[pd.Series(each.sum(axis=1)).sem() for each in selection.losses.values()],
            chosen=table["model"] == order_name(selection.best),
            samples=len(selection.losses[selection.best]),
            converged=[fit.converged for fit in selection.fits.values()],
        )


def _by_lag(table: pd.DataFrame, method: str) -> pd.DataFrame:
    named = table.add_prefix("lag_").reset_index()
    named.insert(0, "method", method)
    return named


def _control_fits(outcome: Outcome) -> Iterator[Spec]:
    for method, variants in outcome.ar1_fits.items():
        for data, fits in variants.items():
            marginals = [fit.law.marginal("ar1") for fit in fits]
            means, sds = pd.Series(m.mean for m in marginals), pd.Series(m.std for m in marginals)
            yield {
                "method": method,
                "data": data,
                "ar1_mean": means.mean(),
                "ar1_mean_se": means.sem(),
                "ar1_sd": sds.mean(),
                "ar1_sd_se": sds.sem(),
                "fits": len(fits),
                "not_converged": sum(not fit.converged for fit in fits),
            }
