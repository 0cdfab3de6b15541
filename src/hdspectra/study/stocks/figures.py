"""The figures of a stock panel."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hdspectra.report.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure, styled
from hdspectra.study.outputs.figures import write_figure
from hdspectra.study.stocks.outcome import Outcome

_SCREE_LENGTH = 30
_METHODS = {"stieltjes": "The paper's estimator", "logdet": "Log-determinant estimator"}


def write_figures(outcome: Outcome, folder: Path) -> None:
    for name, draw in {"scree": scree, "correlations": correlations, "ar-laws": ar_laws}.items():
        write_figure(titled(draw, outcome), folder / name)


@styled()
def titled(draw: Callable[[Outcome], Figure], outcome: Outcome) -> Figure:
    figure = draw(outcome)
    figure.suptitle(f"Panel: {outcome.label}")
    return figure


def scree(outcome: Outcome) -> Figure:
    figure, [[axis]] = new_figure(panel=(5.2, 3.6))
    shares = 100 * np.array(outcome.description["shares"][:_SCREE_LENGTH])
    axis.plot(np.arange(1, len(shares) + 1), shares, marker="o", markersize=4)
    axis.annotate(f"{shares[0]:.1f}%", (1, shares[0]), (8, -3), textcoords="offset points")
    axis.set(xlabel="Factor", ylabel="Share of the variance (%)", ylim=(0, None))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def correlations(outcome: Outcome) -> Figure:
    figure, [[axis]] = new_figure(panel=(5.2, 3.6))
    bins = np.array(outcome.description["bins"])
    labels = ["Log returns", f"Less {outcome.factors} factor{'s' * (outcome.factors != 1)}"]
    for density, label, colour in zip(
        outcome.description["densities"], labels, (BLUE, ORANGE), strict=True
    ):
        axis.stairs(density, bins, color=colour, label=label, linewidth=1.4)
    axis.set(xlabel="Correlation of a pair of series", ylabel="Density", xlim=(-1, 1))
    axis.legend(loc="upper left")
    return figure


def ar_laws(outcome: Outcome) -> Figure:
    figure, [axes] = new_figure(1, len(outcome.ar1_fits), panel=(4.4, 3.8), sharey=True)
    x = np.linspace(-1, 1, 2001)
    for axis, (method, variants) in zip(axes, outcome.ar1_fits.items(), strict=True):
        for (data, fits), colour in zip(variants.items(), (BLUE, GREY, GREEN), strict=True):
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
