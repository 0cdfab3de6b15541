"""The tables and figures of a stock panel."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hdspectra.law.result import Fit
from hdspectra.process.arma import order_name
from hdspectra.report.sentences import counted
from hdspectra.report.style import GREY, new_figure, styled
from hdspectra.selection import LAGS, ORDERS, Selection
from hdspectra.study.design.cell import Spec
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks import FIGURES, TABLES, batches
from hdspectra.study.stocks.fits import read_fits
from hdspectra.study.stocks.prices import true_law

_SCREE_LENGTH = 30
_METHODS = {"stieltjes": "Stieltjes estimator", "logdet": "Log-determinant estimator"}


class Outcome:
    """All that the jobs of one panel left in the folder ``work``, read when it is first needed."""

    def __init__(self, name: str, panel: Spec, seed: int, work: Path) -> None:
        self.truth = true_law(panel["simulate"], seed) if "simulate" in panel else None
        unmarked = self.truth is not None and "simulated" not in name
        self.label = f"{name} (simulated)" if unmarked else name
        self.factors, self.divide_volatility = panel["factors"], panel["divide_volatility"]
        self._panel, self._work = panel, work

    @cached_property
    def description(self) -> Mapping[str, Any]:
        return read_checksummed(self._work / "description.json")

    @cached_property
    def control(self) -> Mapping[str, Any]:
        return read_checksummed(self._work / "control.json")

    @cached_property
    def volatility(self) -> list[Spec]:
        return read_checksummed(self._work / "volatility.json")

    def selection(self, method: str, *, papers_ind: bool = False) -> Selection:
        """With ``papers_ind``, the independent model is the paper's "Ind", the fifth fit."""
        folder = self._work / method
        fits = read_fits(f"{folder}/fits.json")
        files = [folder / f"losses-{a}-{b}.json" for a, b in batches(self._panel, method)]
        losses = np.concatenate([read_checksummed(file) for file in files], axis=1)
        places = {order: k for k, order in enumerate(ORDERS)}
        if papers_ind:
            places[0, 0] = len(ORDERS)
        return Selection(
            {order: fits[k] for order, k in places.items()},
            {order: losses[k] for order, k in places.items()},
            LAGS,
        )

    @cached_property
    def selections(self) -> dict[str, Selection]:
        return {method: self.selection(method) for method in self._panel["bootstrap_samples"]}

    @cached_property
    def ar1_fits(self) -> dict[str, dict[str, list[Fit]]]:
        result = {}
        for method, selection in self.selections.items():
            divided, *flipped = read_fits(f"{self._work}/{method}/controls.json")
            result[method] = {
                "residuals": [selection.fits[1, 0]],
                "signs flipped": flipped,
                "volatility divided out": [divided],
            }
        return result


def write_results(panel: str, settings: Spec, seed: int, folder: Path) -> None:
    """Write all tables and figures of a panel into its folder."""
    outcome = Outcome(panel, settings, seed, folder / "work")
    _write_tables(outcome, folder)
    for name, draw in {"scree": scree, "correlations": correlations, "ar-laws": ar_laws}.items():
        write_figure(draw(outcome), folder / name, f"{FIGURES[name]} Panel: {outcome.label}.")


def _write_tables(outcome: Outcome, folder: Path) -> None:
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
        write_table(table, folder / name, f"{TABLES[name]} Panel: {outcome.label}.{verdict}")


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


@styled()
def scree(outcome: Outcome) -> Figure:
    figure, [[axis]] = new_figure(panel=(5.2, 3.6))
    shares = 100 * np.array(outcome.description["shares"][:_SCREE_LENGTH])
    axis.plot(np.arange(1, len(shares) + 1), shares, marker="o", markersize=4)
    axis.annotate(f"{shares[0]:.1f}%", (1, shares[0]), (8, -3), textcoords="offset points")
    axis.set(xlabel="Factor", ylabel="Share of the variance (%)", ylim=(0, None))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled()
def correlations(outcome: Outcome) -> Figure:
    figure, [[axis]] = new_figure(panel=(5.2, 3.6))
    bins = np.array(outcome.description["bins"])
    labels = ["Log returns", f"Less {counted(outcome.factors, 'factor')}"]
    for density, label, colour in zip(
        outcome.description["densities"], labels, ("C0", "C1"), strict=True
    ):
        axis.stairs(density, bins, color=colour, label=label, linewidth=1.4)
    axis.set(xlabel="Correlation of a pair of series", ylabel="Density", xlim=(-1, 1))
    axis.legend(loc="upper left")
    return figure


@styled()
def ar_laws(outcome: Outcome) -> Figure:
    figure, [axes] = new_figure(1, len(outcome.ar1_fits), panel=(4.4, 3.8), sharey=True)
    x = np.linspace(-1, 1, 2001)
    for axis, (method, variants) in zip(axes, outcome.ar1_fits.items(), strict=True):
        for (data, fits), colour in zip(variants.items(), ("C0", GREY, "C2"), strict=True):
            cdfs = np.column_stack([fit.law.marginal("ar1").cdf(x) for fit in fits])
            look = {"linewidth": 0.8, "zorder": 1.9} if colour == GREY else {}
            axis.plot(x, cdfs, color=colour, **look)[0].set_label(data.capitalize())
        if outcome.truth is not None and outcome.truth.order == (1, 0):
            axis.plot(x, outcome.truth.marginal("ar1").cdf(x), "k:", label="Truth")
        axis.set(title=_METHODS.get(method, method), xlabel="AR(1) coefficient", xlim=(-1, 1))
        axis.xaxis.set_major_locator(MaxNLocator(4))
    axes[0].set_ylabel("Fitted CDF")
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=2 * len(axes))
    return figure
