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
from hdspectra.report.style import PALETTE, styled
from hdspectra.study.design.cell import SWEEPABLE, entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.design.sweeps import variant_name
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.labels import for_figure, full_label, parameter_label, value_label
from hdspectra.study.outputs.layout import title
from hdspectra.study.outputs.page import legend_below, page_figure, set_titles
from hdspectra.study.outputs.rates import along_routes, log_slope, obstacle
from hdspectra.study.outputs.summary import (
    MEASURE,
    failure_note,
    headline_errors,
    mean_errors,
    parts_as_estimators,
)

Looks = dict[str, dict[str, Any]]

_MARKERS = "os^DvP<X>*"
_LOG_SCALE_FROM = 30  # The ratio of the largest value to the smallest.
_MOST_TICKS = 6
_BENT = 0.01  # A figure tests many lines, so 5% would mark some of them by chance.
_NOTE_LINE_HEIGHT = 0.17  # In inches.


@styled()
def by_cell(replicates: pd.DataFrame, study: Study) -> Figure:
    """A line of each panel for each model and size, with a marker for each estimator."""
    means, study = _shown(replicates, study)
    places = list(zip(means["model"], means["p"], means["n"], strict=True))
    cells = list(dict.fromkeys(places))
    lines = [cells.index(place) for place in places]
    looks = _looks(means, study)
    height = 0.9 + len(cells) * max(0.35, 0.08 * len(looks))
    figure, panels = _panels([("", means.assign(line=lines))], study, height)
    for number, (_, axes, part) in enumerate(panels):
        for shift, (name, look) in zip(_shifts(len(looks), 0.6), looks.items(), strict=True):
            x, y, se = _points(part, name, "error", "line", "error_se")
            axes.errorbar(x, y + shift, xerr=2 * se, linestyle="none", elinewidth=0.8, **look)
        if _spans_decades(part["error"]):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        names = [for_figure(f"{full_label(study, model)}\n({p}, {n})") for model, p, n in cells]
        is_first = number % axes.get_gridspec().ncols == 0
        axes.set_yticks(range(len(names)), names if is_first else [])
        axes.set_ylim(len(names) - 0.5, -0.5)
        set_titles(axes, x=axes.get_ylabel())
    labels = {name: full_label(study, name) for name in looks}
    return _finish(figure, looks, labels, replicates, study)


@styled()
def against_size(replicates: pd.DataFrame, study: Study) -> Figure:
    """Panels for each model and route. A lone panel has its slopes in the legend."""
    means, study = _shown(replicates, study)
    rows, looks = list(along_routes(means, study)), _looks(means, study)
    titled = [(f"{full_label(study, part['model'].iloc[0])}\n{r.share}", part) for r, part in rows]
    figure, panels = _panels(titled, study)
    labels, note = {name: full_label(study, name) for name in looks}, ""
    for row, axes, part in panels:
        axis = rows[row][0].axis
        for name, look in looks.items():
            x, y, se = _points(part, name, axis, "error", "error_se")
            axes.errorbar(x, y, 2 * se, linestyle="none", elinewidth=0.8, **look)
            if not obstacle(part[part["estimator"] == name]):
                slope, _, pvalue = log_slope(x, y, se)
                line = np.exp(np.log(y).mean() + slope * (np.log(x) - np.log(x).mean()))
                axes.plot(x, line, ":" if pvalue < _BENT else "-", color=look["color"], lw=1.1)
                if pvalue < _BENT:
                    note = f"A fitted line is dotted if linearity is rejected at {_BENT:.0%}."
                if len(panels) == 1:
                    labels[name] += f" (slope {slope:z.2f})".replace("-", "−")
        axes.set_xscale("log")
        axes.set_xlabel(f"${axis}$")
        _mark_values(axes, part[axis].unique())
        if not (part["error"] <= 0).any():
            _log_errors(axes)
    return _finish(figure, looks, labels, replicates, study, note)


@styled()
def against_option(replicates: pd.DataFrame, study: Study, option: str) -> Figure:
    """Panels for each model and size, and a line for each estimator."""
    means, study = _shown(replicates, study)
    values = {name: swept[option] for name, swept in study.swept.items() if option in swept}
    # If models and estimators both have the option, it is the estimators' that makes the axis.
    owner = SWEEPABLE[any(cell.estimator in values for cell in study.cells)]
    means = means if owner == "estimator" else means[means["model"].isin(values)]
    positions, texts = _positions([values[name] for name in means[owner] if name in values])
    means = means.assign(x=means[owner].map(values).map(positions))
    labels = {name: full_label(study, name) for name in (*study.models, *study.estimators)}
    others = {}
    for name in dict.fromkeys(means[owner]):
        rest = {key: value for key, value in study.swept.get(name, {}).items() if key != option}
        others[name] = variant_name(entry_name(name), rest)
        labels[others[name]] = full_label(study, name, rest)
    means[owner] = means[owner].map(others)
    looks, ticks = _looks(means, study), np.sort(list(positions.values()))
    is_log, note = not texts and _is_more_even_in_logarithms(ticks), ""
    # The lines are moved a little apart, so that their error bars do not hide each other.
    curves = list(means.dropna(subset="x")["estimator"].unique())
    gaps = np.diff(np.log(ticks) if is_log else ticks)
    shifts = dict(zip(curves, _shifts(len(curves), 0.3 * min(gaps, default=1)), strict=True))
    groups = means.groupby(["model", "p", "n"], sort=False)
    titled = [(f"{labels[model]}\np = {p}, n = {n}", part) for (model, p, n), part in groups]
    figure, panels = _panels(titled, study)
    for _, axes, part in panels:
        for name, look in looks.items():
            x, y, se = _points(part.sort_values("x"), name, "x", "error", "error_se")
            if name in shifts:
                x = x * np.exp(shifts[name]) if is_log else x + shifts[name]
                style = "none" if texts else "-"
                axes.errorbar(x, y, 2 * se, linestyle=style, lw=1.2, elinewidth=0.8, **look)
            elif len(y):
                look |= {"marker": "", "linestyle": "--"}
                axes.axhline(y[0], linewidth=1.2, **look)
                band = y[0] + 2 * np.nan_to_num(se[0]) * np.array([-1, 1])
                axes.axhspan(*band, color=look["color"], alpha=0.15, linewidth=0)
                note = "A dashed line, with its band, is an estimator without this option."
        axes.set_xlabel(for_figure(option))
        if texts:
            axes.set_xticks(range(len(texts)), [for_figure(value_label(text)) for text in texts])
            axes.set_xlim(-0.5, len(texts) - 0.5)
        else:
            axes.set_xscale("log" if is_log else "linear")
            _mark_values(axes, ticks)
        if _spans_decades(part["error"]):
            _log_errors(axes)
    return _finish(figure, looks, labels, replicates, study, note)


def _shown(replicates: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, Study]:
    """The finite mean errors, but for a measure that is always 0, as on a grid with one value."""
    means = mean_errors(replicates, study)
    varies = means["error"].abs().groupby([means[key] for key in MEASURE]).transform("max") > 0
    means = means[means["metric"].isin([*headline_errors(study), *study.metrics]) & varies]
    means = means[np.isfinite(means["error"])]
    if KINDS[study.kind].part != "density":
        return means, study
    means = means.assign(density=means["parameter"], parameter="")
    return parts_as_estimators(means, replicates, study)


def _points(means: pd.DataFrame, estimator: str, *columns: str) -> Array:
    return means.loc[means["estimator"] == estimator, list(columns)].to_numpy(dtype=float).T


def _shifts(count: int, width: float) -> Array:
    """The centres of equal parts of an interval of this width around 0."""
    return width * ((np.arange(count) + 0.5) / max(count, 1) - 0.5)


def _panels(
    rows: Sequence[tuple[str, pd.DataFrame]], study: Study, height: float = 2.6
) -> tuple[Figure, list[tuple[int, Any, pd.DataFrame]]]:
    """For each titled part and measure: the part's number, the labelled panel, and its means."""
    found = [
        (row, measure, own)
        for row, (_, part) in enumerate(rows)
        for measure, own in sorted(_by_measure(part), key=lambda each: each[0][1] in study.metrics)
    ]
    measures = len({measure for _, measure, _ in found})
    columns = next((k for k in (3, 2) if k in (measures, len(found))), 3 if measures > 4 else 2)
    figure, grid = page_figure(len(found), columns, height)
    # What all panels have in common is said once.
    lines = [heading.splitlines() for heading, _ in rows] or [[]]
    common = [line for line in lines[0] if all(line in each for each in lines)]
    if common:
        figure.suptitle(for_figure(", ".join(common)), fontsize="medium")
    panels = []
    for axes, (row, (parameter, metric), own) in zip(grid, found, strict=False):
        name = title(study, metric) + (parameter and f" of {parameter_label(parameter)}")
        own_lines = (for_figure(line) for line in lines[row] if line not in common)
        set_titles(axes, *own_lines, y=for_figure(name))
        panels.append((row, axes, own))
    return figure, panels


def _by_measure(means: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    return iter(means.groupby(MEASURE, sort=False))


def _looks(means: pd.DataFrame, study: Study) -> Looks:
    """A marker and a colour for each. If colours run short, an entry's variants are its shades."""
    looks: Looks = {}
    markers, order = itertools.cycle(_MARKERS), list(map(entry_name, study.estimators))
    estimators = sorted(means["estimator"].unique(), key=lambda e: order.index(entry_name(e)))
    entries = dict.fromkeys(map(entry_name, estimators))
    families = [[name for name in estimators if entry_name(name) == entry] for entry in entries]
    if len(estimators) <= len(PALETTE):
        families = [[name] for name in estimators]
    for own, colour in zip(families, itertools.cycle(PALETTE)):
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


def _spans_decades(values: Array) -> bool:
    return len(values) > 2 and 0 < _LOG_SCALE_FROM * min(values) <= max(values)


def _is_more_even_in_logarithms(ticks: Array) -> bool:
    """Whether a logarithmic axis gives the two closest of these sorted ticks more room."""
    if len(ticks) < 3 or ticks[0] <= 0:
        return False
    linear, logarithmic = (np.diff(x).min() / np.ptp(x) for x in (ticks, np.log(ticks)))
    return bool(logarithmic > linear)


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


def _finish(
    figure: Figure,
    looks: Looks,
    labels: dict[str, str],
    rows: pd.DataFrame,
    study: Study,
    note: str = "",
) -> Figure:
    """One legend below the panels, headed by what the marks mean and by any failures."""
    handles = {for_figure(labels[name]): Line2D([], [], lw=1.2, **looks[name]) for name in looks}
    legend_below(figure, handles)
    notes = ["Bars show ±2 Monte Carlo standard errors of the mean.", *note.splitlines()]
    if rows.reindex(columns=headline_errors(study)).eq(np.inf).any(axis=None):
        notes.append("Infinite means are left out.")
    if failures := failure_note(rows).strip():
        notes.append(f"Fits: {failures}.")
    for legend in figure.legends:
        legend.set_title("\n".join(notes))
        legend.get_title().set(fontsize="x-small", multialignment="center")
        figure.set_figheight(figure.get_figheight() + _NOTE_LINE_HEIGHT * len(notes))
    return figure
