"""Tables 2 and 3 of the paper: the errors in Case 1, and a figure of their means."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.outputs.labels import full_label, with_symbols
from hdspectra.study.outputs.latex import Column
from hdspectra.study.outputs.published import (
    PUBLISHED_SAMPLES,
    comparison,
    difference_errors,
    geometric_mean,
    scores,
)
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import Layout, markdown_table, write_table
from hdspectra.study.paper import AGREES, DIFFERS, IN_PART, NOT_COMPARABLE, PARAMETERS, ItemVerdict
from hdspectra.study.paper.fits import shown_by, unless_other_order
from hdspectra.study.paper.page import number, say, write_item

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEST_LEVEL = 0.05
# A table differs from the paper's unless the geometric mean of the ratios of our mean errors to the
# published ones is within this factor of 1. Without this bound, an erratic estimator would agree
# just because its standard errors are large.
_MAX_RATIO = 1.15
# A table also differs from the paper's if more than this share of its mean errors lie over two
# standard errors from the published ones.
_MAX_SHARE_APART = 0.25
# The paper's layout has several lines for each simulation case. Each key is the column of results
# that one line shows, and its value is the pair of labels at the start of that line.
_LINES = {
    "mean": ("mean", "ours"),
    "mean_se": ("", "s.e."),
    "published_mean": ("", "paper"),
    "median": ("median", "ours"),
    "published_median": ("", "paper"),
    "sd": ("sd", "ours"),
    "published_sd": ("", "paper"),
}


def write_distances(plan: Path, replicates: Path, out: Path) -> None:
    """Write Table 2 or 3, as the name of the output says."""
    item, study, fits = shown_by(out.stem, plan, replicates)
    cells = published_cells(fits, study, item.parameter)
    # The paper labels a row by its case and its number of splines. If two models share a case, or
    # two estimators a number of splines, the table also gets a column of their names.
    named = [
        part
        for part, label in (("model", "case"), ("estimator", "splines"))
        if cells[part].nunique() > cells[label].nunique()
    ]
    statistics = ["mean", "mean_se", "published_mean", "median", "published_median"]
    table = cells[["case", "p", "n", "splines", *named, *statistics, "sd", "published_sd"]]
    table = table.rename(columns=lambda name: name.replace("published", "paper"))
    caption = say("distances_caption", item=item, samples=study.replicates)
    columns = _papers_layout(cells, study, named)
    layout = Layout(columns, with_symbols(f"{caption} {say('layout_caption')}"), panels=True)
    write_table(table, out.with_suffix(""), caption, layout=layout)
    count = cells["score"].count()
    body = say(
        "distances",
        caption=layout.caption,
        columns=columns,
        apart=cells[cells["apart"]].to_dict("records"),
        counts=cells[["replicates", "failed", "not_converged"]].sum(),
        bound=_MAX_RATIO,
        by_chance=sum(is_chance(k + 1, count) for k in range(count)),
        long_table=markdown_table(table, caption),
    )
    verdict = unless_other_order(means_verdict(cells), fits)
    write_item(out, verdict, body, f"{study.name}/{item.output}")


def published_cells(fits: pd.DataFrame, study: Study, parameter: str) -> pd.DataFrame:
    """The errors and the published ones, with ``score``, their distance in standard errors."""
    cells = comparison(fits, study, parameter)
    score = scores(cells)
    return cells.assign(
        parameter=parameter,
        case=cells["model"].map(study.published_cases),
        splines=cells["published_splines"],
        error=difference_errors(cells),
        score=score,
        apart=score.abs() > 2,
    )


def all_published_cells(plan: Path, replicates: Path) -> pd.DataFrame:
    """The cells of both tables that the paper has too."""
    _, study, fits = shown_by("table2", plan, replicates)
    cells = pd.concat(published_cells(fits, study, name) for name in PARAMETERS)
    return cells[cells["score"].notna()]


def is_chance(apart: int, among: int) -> bool:
    """Whether chance explains that ``apart`` of the means lie two standard errors out."""
    return bool(scipy.special.bdtrc(apart - 1, among, _TEST_LEVEL) >= _TEST_LEVEL)


def tally(cells: pd.DataFrame) -> Spec:
    """How these means stand to the published ones, and how finely that can be told.

    ``tolerance`` is the median of two standard errors over the published mean. Cells of one case
    and size share their samples, so ``ratio_se`` takes their errors as fully correlated, on both
    sides. That makes it an upper bound.
    """
    ratio = geometric_mean(cells["ratio"])
    theirs = cells["published_sd"] / np.sqrt(PUBLISHED_SAMPLES) / cells["published_mean"]
    relative = np.hypot(cells["mean_se"] / cells["mean"], theirs)
    shared = relative.groupby([cells["case"], cells["p"]]).sum()
    return {
        "count": len(cells),
        "within": (scores(cells).abs() <= 2).sum(),
        "ratio": ratio,
        "ratio_se": ratio * np.linalg.norm(shared) / max(len(cells), 1),
        "tolerance": (2 * difference_errors(cells) / cells["published_mean"]).median(),
    }


def means_verdict(cells: pd.DataFrame) -> ItemVerdict:
    """Means agree if their level does, and no more lie two errors apart than chance explains."""
    cells = cells[scores(cells).notna()]
    if cells.empty:
        return NOT_COMPARABLE, say("no_published_cell")
    found = tally(cells)
    apart, ratio = len(cells) - found["within"], found["ratio"]
    if not 1 / _MAX_RATIO <= ratio <= _MAX_RATIO or apart > _MAX_SHARE_APART * len(cells):
        word = DIFFERS
    else:
        word = AGREES if is_chance(apart, len(cells)) else IN_PART
    return word, say("means_verdict", **found)


def _papers_layout(cells: pd.DataFrame, study: Study, named: list[str]) -> list[Column]:
    """Cases go down, with their true laws. Sizes and numbers of splines go across."""
    models = list(cells["model"].unique())
    laws = [nominal_law(next(c for c in study.cells if c.model == name)) for name in models]

    def down(title: str, blocks: Iterable[Sequence[str]], group: str = "") -> Column:
        texts = [text for block in blocks for text in [*block, *[""] * (len(_LINES) - len(block))]]
        return Column(title, texts, group=group, labels=True)

    cases = [
        full_label(study, name) if "model" in named else f"Case {study.published_cases[name]}"
        for name in models
    ]
    columns = [down("", ([case] * len(_LINES) for case in cases))]
    for name, group in (("ar1", "AR"), ("variance", "Σ")):
        marginals = [law.marginal(name) for law in laws]
        columns.append(down("λ", (_listed(each.values) for each in marginals), group))
        columns.append(down("ω", (_listed(each.weights) for each in marginals), group))
    columns += [down("", [words] * len(models)) for words in zip(*_LINES.values(), strict=True)]
    for _, own in cells.groupby(["p", "n", "estimator"], sort=False):
        first, own = own.iloc[0], own.set_index("model").reindex(models)
        figures = own[list(_LINES)].map(lambda value: "" if pd.isna(value) else f"{value:.4f}")
        figures.loc[own["apart"].eq(True), "mean"] += "*"
        title = f"{first.splines} splines"
        if "estimator" in named:
            title = full_label(study, first.estimator)
        columns.append(Column(title, list(figures.stack()), group=f"({first.p}, {first.n})"))
    return columns


def _listed(values: Array) -> list[str]:
    return list(map(number, values)) if len(values) <= len(_LINES) else ["many"]


def write_means(plan: Path, replicates: Path, out: Path) -> None:
    """Write the figure of the mean errors against the published ones."""
    from hdspectra.report.style import styled  # Tables need no matplotlib.

    with styled():
        figure = _means_figure(all_published_cells(plan, replicates))
    write_figure(figure, out.with_suffix(""))


def _means_figure(cells: pd.DataFrame) -> "Figure":
    """A bar that misses the diagonal is a mean that lies two standard errors from the paper's."""
    from matplotlib.lines import Line2D
    from matplotlib.ticker import LogLocator, NullFormatter

    from hdspectra.report.style import GREY, INK, PALETTE, new_figure

    figure, [panels] = new_figure(1, 2, panel=(4.0, 4.3), sharex=True, sharey=True)
    colours = dict(zip(cells["case"].unique(), PALETTE, strict=False))
    markers = dict(zip(sorted(cells["splines"].unique()), "os^", strict=False))
    for axes, (name, words) in zip(panels, PARAMETERS.items(), strict=True):
        for row in cells[cells["parameter"] == name].itertuples():
            colour = colours[row.case]
            axes.errorbar(
                row.published_mean,
                row.mean,
                2 * row.error,
                marker=markers[row.splines],
                markersize=5,
                markerfacecolor="white" if row.apart else colour,
                color=colour,
                elinewidth=0.7,
            )
        axes.set(xscale="log", yscale="log", xlabel="Published mean error")
        axes.set_title(f"Error for {words}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    means = cells[["mean", "published_mean"]].to_numpy()
    ends = (means[means > 0].min() / 1.7, means.max() * 1.4) if len(cells) else (0.005, 0.2)
    for axes in panels:
        axes.plot(ends, ends, color=GREY, linewidth=1, zorder=1)
    panels[0].set(xlim=ends, ylim=ends, ylabel="Mean error of the Stieltjes estimator")
    keys: Spec = {f"Case {case}": {"color": each} for case, each in colours.items()}
    points: Spec = {"color": INK, "linestyle": "", "marker": "o"}
    keys |= {f"{count} splines": points | {"marker": each} for count, each in markers.items()}
    keys["Hollow: over 2 s.e. apart"] = points | {"markerfacecolor": "white"}
    handles = [Line2D([], [], label=label, **look) for label, look in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    return figure
