"""The figure of the density study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hdspectra.report.style import new_figure, styled
from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.density import tables


@styled()
def errors(replicates: pd.DataFrame, study: Study) -> Figure:
    table = tables.errors(replicates, study).dropna(subset="error")
    cells = table[["model", "p", "n", "estimator"]].apply(tuple, axis=1, result_type="reduce")
    row, labels = pd.factorize(cells)
    figure, [axes] = new_figure(1, 2, panel=(5.2, 1.6 + 0.3 * len(labels)), sharey=True)
    table = table.assign(row=row, excess=table["forecast_error"] - 1)
    for (name, part), marker in zip(table.groupby("density", sort=False), "osD^", strict=False):
        for axis, column in zip(axes, ("error", "excess"), strict=True):
            axis.plot(part[column], part["row"], marker, label=name, fillstyle="none", mew=1.5)
    axes[0].set_yticks(np.arange(len(labels)), ["{} ({}, {}), {}".format(*each) for each in labels])
    axes[0].invert_yaxis()
    titles = [
        "Relative squared error of H(θ)",
        "Excess squared forecast error",
    ]
    for axis, title in zip(axes, titles, strict=True):
        axis.set(xlabel=title, xscale="log")
        axis.xaxis.set(major_locator=LogLocator(), minor_formatter=NullFormatter())
        axis.xaxis.set_major_formatter("{x:g}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
