"""Figures of the mean error by cell, against the panel's size, and against a swept option.

Each has a panel for each measure of error.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from hdspectra.base.arrays import Array
from hdspectra.base.escaping import for_matplotlib
from hdspectra.report.style import PALETTE, new_figure, styled
from hdspectra.study.design.cell import SWEEPABLE, entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.design.sweeps import variant_name
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.rates import along_routes, log_slope, obstacle
from hdspectra.study.outputs.summary import CELL, MEASURE, failure_note, mean_errors

Looks = dict[str, dict[str, Any]]

_MARKERS = "os^DvP<X>*"
_LOG_SCALE_FROM = 30  # The ratio of the largest value to the smallest.
_MOST_TICKS = 6
_MOST_COLUMNS = 2  # More would not fit the width of a page.
_BENT = 0.01  # A figure tests many lines, so 5% would mark some of them by chance.


@styled()
def by_cell(replicates: pd.DataFrame, study: Study) -> Figure:
    """A line of each panel for each cell, with a marker for each part of its replicates."""
    means = mean_errors(replicates, study).dropna(subset="error")
    lines, cells = pd.MultiIndex.from_frame(means[CELL]).factorize()
    titles = _titles(study)
    measures = [name for name in titles if name in set(means["metric"])] or list(titles)[:1]
    looks = _looks(list(means["parameter"]) or [""])
    figure, [row] = new_figure(1, len(measures), panel=(5.2, 1.6 + 0.3 * len(cells)), sharey=True)
    for axes, measure in zip(row, measures, strict=True):
        own = means.assign(line=lines)[means["metric"] == measure]
        for part, points in own.groupby("parameter"):
            x, y, se = points[["error", "line", "error_se"]].to_numpy(dtype=float).T
            axes.errorbar(x, y, xerr=2 * se, linestyle="none", elinewidth=0.8, **looks[part])
        axes.set_xlabel(for_matplotlib(titles[measure]))
        if _spans_decades(own["error"]):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
    names = [f"{study.label(m)} ({p}, {n}), {study.label(e)}" for m, p, n, e in cells]
    row[0].set_yticks(range(len(names)), map(for_matplotlib, names))
    row[0].invert_yaxis()
    return _finish(figure, looks, {part: part or "Whole fit" for part in looks}, replicates)


@styled()
def against_size(replicates: pd.DataFrame, study: Study) -> Figure:
    """A row of panels for each model and route."""
    means = _shown(replicates, study)
    rows = list(along_routes(means, study))
    looks = _looks([cell.estimator for cell in study.cells])
    titled = [(f"{study.label(part['model'].iloc[0])}, {r.share}", part) for r, part in rows]
    figure, panels = _panels(titled, study, (3.6, max(2.6, 1 + 0.19 * len(looks))))
    for row, axes, part in panels:
        axis, slopes = rows[row][0].axis, []
        for name, look in looks.items():
            points = part[part["estimator"] == name].dropna(subset="error")
            x, y, se = points[[axis, "error", "error_se"]].to_numpy(dtype=float).T
            axes.errorbar(x, y, 2 * se, linestyle="none", elinewidth=0.8, **look)
            if not obstacle(points):
                slope, error, pvalue = log_slope(x, y, se)
                line = np.exp(np.log(y).mean() + slope * (np.log(x) - np.log(x).mean()))
                axes.plot(x, line, ":" if pvalue < _BENT else "-", color=look["color"], lw=1.1)
                text = f"{slope:.2f}" + (f" ({error:.2f})" if np.isfinite(error) else "")
                slopes.append(Line2D([], [], ls="none", label=text.replace("-", "−"), **look))
        if slopes:
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 8}
            axes.legend(handles=slopes, title="Slope", handlelength=1, borderpad=0.1, **place)
        axes.set(xscale="log", xlabel=axis)
        _mark_values(axes, part[axis].unique())
        if not (part["error"] <= 0).any():
            _log_errors(axes)
    return _finish(figure, looks, {name: study.label(name) for name in looks}, replicates)


@styled()
def against_option(replicates: pd.DataFrame, study: Study, option: str) -> Figure:
    """A row of panels for each model and size, and a line for each estimator."""
    means, labels = _shown(replicates, study), {}
    values = {name: swept[option] for name, swept in study.swept.items() if option in swept}
    # If models and estimators both have the option, it is the estimators' that makes the axis.
    owner = SWEEPABLE[any(cell.estimator in values for cell in study.cells)]
    means = means if owner == "estimator" else means[means["model"].isin(values)]
    positions, texts = _positions([values[name] for name in means[owner] if name in values])
    means = means.assign(x=means[owner].map(values).map(positions))
    others = {}
    for name in dict.fromkeys(getattr(cell, owner) for cell in study.cells):
        rest = {key: value for key, value in study.swept.get(name, {}).items() if key != option}
        others[name] = variant_name(entry_name(name), rest)
        labels[others[name]] = study.label(entry_name(name), rest)
    means[owner] = means[owner].map(others)
    looks = _looks([others.get(cell.estimator, cell.estimator) for cell in study.cells])
    labels = {name: study.label(name) for name in (*looks, *means["model"])} | labels
    groups = means.groupby(["model", "p", "n"], sort=False)
    titled = [(f"{labels[model]}, p = {p}, n = {n}", part) for (model, p, n), part in groups]
    figure, panels = _panels(titled, study, (2.8, 2.3))
    for _, axes, part in panels:
        for name, look in looks.items():
            points = part[part["estimator"] == name].dropna(subset="error").sort_values("x")
            x, y, se = points[["x", "error", "error_se"]].to_numpy(dtype=float).T
            if np.isfinite(x).any():
                style = "none" if texts else "-"
                axes.errorbar(x, y, 2 * se, linestyle=style, lw=1.2, elinewidth=0.8, **look)
            elif len(points):
                look |= {"marker": "", "linestyle": "--"}
                axes.axhline(y[0], linewidth=1.2, **look)
                band = y[0] + 2 * np.nan_to_num(se[0]) * np.array([-1, 1])
                axes.axhspan(*band, color=look["color"], alpha=0.15, linewidth=0)
        axes.set_xlabel(for_matplotlib(option))
        if texts:
            axes.set_xticks(range(len(texts)), map(for_matplotlib, texts))
            axes.set_xlim(-0.5, len(texts) - 0.5)
        elif _spans_decades(list(positions.values())):
            axes.set_xscale("log")
            _mark_values(axes, np.sort(list(positions.values())))
        if _spans_decades(part["error"].dropna()):
            _log_errors(axes)
    return _finish(figure, looks, labels, replicates)


def _shown(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The mean errors, but for a measure that is always 0, as on a grid with a single value."""
    means = mean_errors(replicates, study)
    chosen = [*(study.errors or list(KINDS[study.kind].errors)[:1]), *study.metrics]
    varies = means["error"].abs().groupby([means[key] for key in MEASURE]).transform("max") > 0
    return means[means["metric"].isin(chosen) & varies]


def _panels(
    rows: Sequence[tuple[str, pd.DataFrame]], study: Study, panel: tuple[float, float]
) -> tuple[Figure, list[tuple[int, Axes, pd.DataFrame]]]:
    """For each titled row and measure: the row's number, the labelled panel, and its means."""
    measures = list(dict.fromkeys(key for _, part in rows for key, _ in _by_measure(part)))
    measures.sort(key=lambda measure: measure[1] in study.metrics)
    panel = (panel[0] + 1.2 * (len(measures) < 2), panel[1])  # A lone column holds the titles too.
    columns = min(len(measures), _MOST_COLUMNS) or 1
    lines = math.ceil(len(measures) / columns) * len(rows)
    figure, grid = new_figure(lines or 1, columns, panel=panel)
    grid = grid.reshape(len(rows) or 1, -1)
    figure.set_figheight(figure.get_figheight() + 0.5)
    titles, panels = _titles(study), []
    for row, (title, part) in enumerate(rows):
        for (parameter, metric), own in _by_measure(part):
            axes = grid[row, measures.index((parameter, metric))]
            axes.set_ylabel(for_matplotlib(titles[metric] + (parameter and f" of {parameter}")))
            panels.append((row, axes, own))
        first = next(axes for axes in grid[row] if axes.get_ylabel())
        unbroken = for_matplotlib(title).replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
        first.set_title(unbroken, loc="left", fontsize=10, wrap=True)
    for axes in grid.flat:
        if not axes.get_ylabel():
            axes.set_axis_off()
    return figure, panels


def _titles(study: Study) -> dict[str, str]:
    own = {name: each.get("label", name) for name, each in study.metrics.items()}
    return {**KINDS[study.kind].errors, **own}


def _by_measure(means: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    return iter(means.groupby(MEASURE, sort=False))


def _looks(estimators: list[str]) -> Looks:
    """A colour for each entry, from light to dark over its variants, and a marker for each."""
    looks: Looks = {}
    markers = itertools.cycle(_MARKERS)
    entries = dict.fromkeys(map(entry_name, estimators))
    for entry, colour in zip(entries, itertools.cycle(PALETTE)):
        own = [name for name in dict.fromkeys(estimators) if entry_name(name) == entry]
        whiteness = np.linspace(0.5, -0.55, len(own)) if len(own) > 1 else np.zeros(1)
        for name, white in zip(own, whiteness, strict=True):
            shade = (1 - abs(white)) * np.array(to_rgb(colour)) + max(white, 0)
            looks[name] = {"color": tuple(shade), "marker": next(markers), "ms": 5, "mfc": "none"}
    return looks


def _positions(values: list[str]) -> tuple[dict[str, float], list[str]]:
    """Where each swept value lies on the axis, and the ticks' texts unless all are numbers."""
    texts = list(dict.fromkeys(values))
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").astype(float)
    if np.isfinite(numbers).all():
        return dict(zip(texts, numbers, strict=True)), []
    return {text: k for k, text in enumerate(texts)}, texts


def _spans_decades(values: Sequence[float]) -> bool:
    return len(values) > 2 and 0 < _LOG_SCALE_FROM * min(values) <= max(values)


def _mark_values(axes: Axes, values: Array) -> None:
    ticks = values[:: math.ceil(len(values) / _MOST_TICKS)]
    axes.set_xticks(ticks, [f"{tick:.10g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def _log_errors(axes: Axes) -> None:
    """A logarithmic axis with plain numbers, of which a few show however short its range is."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]) if high < 6 * low else steps)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _finish(figure: Figure, looks: Looks, labels: dict[str, str], rows: pd.DataFrame) -> Figure:
    """One legend below the panels, in as many columns as fit, and a note of any failures."""
    texts = [for_matplotlib(labels[name]) for name in looks]
    handles = [Line2D([], [], linewidth=1.2, **look) for look in looks.values()]
    inches = 0.7 + 0.07 * max(map(len, texts))
    lines = math.ceil(len(texts) / max(figure.get_figwidth() // inches, 1))
    figure.legend(handles, texts, loc="outside lower center", ncols=math.ceil(len(texts) / lines))
    figure.set_size_inches(max(figure.get_figwidth(), inches), figure.get_figheight() + 0.2 * lines)
    if note := failure_note(rows).strip():
        figure.suptitle(f"Fits: {note}", fontsize=9)
    return figure
