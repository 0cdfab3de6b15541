"""Figures of the mean error by cell, against the panel's size, and against a swept option.

Each figure has a panel for each measure of error. A measure's axes are logarithmic throughout a
figure if all its means are positive and none of its replicates is negative.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from hdspectra.base.arrays import Array
from hdspectra.report.style import styled
from hdspectra.study.design.cell import entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.design.sweeps import variant_name
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.captions import definitions
from hdspectra.study.outputs.labels import (
    for_figure,
    full_label,
    parameter_label,
    value_label,
    with_symbols,
)
from hdspectra.study.outputs.layout import title
from hdspectra.study.outputs.page import legend_below, page_figure, set_log_scale, set_titles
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
# The least distance between two ticks on the horizontal axis, as a share of the range of the
# plotted values on the scale of that axis.
_MIN_TICK_SPACING = 0.16
# The vertical distance kept between the slopes printed beside a panel, as a share of its height.
_SLOPE_SPACING = 0.075
_POINT = ("error", "below", "above")


@styled()
def by_cell(replicates: pd.DataFrame, study: Study) -> Figure:
    """Panels with a row for each model and size, and in it a marker for each estimator."""
    means, study = _shown(replicates, study)
    places = list(zip(means["model"], means["p"], means["n"], strict=True))
    cells = list(dict.fromkeys(places))
    lines = [cells.index(place) for place in places]
    looks = _looks(means, study)
    height = 0.9 + len(cells) * max(0.35, 0.08 * len(looks))
    figure, panels = _panels([("", means.assign(line=lines))], study, height)
    for number, (_, axes, part) in enumerate(panels):
        for shift, (name, look) in zip(_shifts(len(looks), 0.6), looks.items(), strict=True):
            line, error, *bars = _points(part, name, "line", *_POINT)
            axes.errorbar(error, line + shift, xerr=bars, linestyle="none", elinewidth=0.8, **look)
        if part["is_log"].all():
            set_log_scale(axes.xaxis)
        names = [for_figure(f"{full_label(study, model)}\n({p}, {n})") for model, p, n in cells]
        is_first = number % axes.get_gridspec().ncols == 0
        axes.set_yticks(range(len(names)), names if is_first else [])
        axes.set_ylim(len(names) - 0.5, -0.5)
        set_titles(axes, x=axes.get_ylabel())
    labels = {name: full_label(study, name) for name in looks}
    return _finish(figure, looks, labels, replicates, study, with_symbols("Sizes are (p, n)."))


@styled()
def against_size(replicates: pd.DataFrame, study: Study) -> Figure:
    """Panels for each model and route, with each estimator's slope at the end of its line."""
    means, study = _shown(replicates, study)
    rows, looks = list(along_routes(means, study)), _looks(means, study)
    titled = [
        (f"{full_label(study, part['model'].iloc[0])}\n{with_symbols(route.share)}", part)
        for route, part in rows
    ]
    figure, panels = _panels(titled, study)
    note = ""
    for row, axes, part in panels:
        axis, slopes = rows[row][0].axis, []
        for name, look in looks.items():
            x, y, se, *bars = _points(part, name, axis, "error", "error_se", "below", "above")
            axes.errorbar(x, y, bars, lw=1.1, elinewidth=0.8, **look)
            if not obstacle(part[part["estimator"] == name]):
                slopes.append((y[-1], log_slope(x, y, se)[0], look["color"]))
                note = "Beside each line is the least-squares slope of log error on log size."
        axes.set_xlabel(f"${axis}$")
        _mark_values(axes, part[axis].unique())
        if part["is_log"].all():
            set_log_scale(axes.yaxis)
        _write_slopes(axes, sorted(slopes))
    labels = {name: full_label(study, name) for name in looks}
    return _finish(figure, looks, labels, replicates, study, note)


@styled()
def against_option(replicates: pd.DataFrame, study: Study, option: str) -> Figure:
    """Panels for each model and size, and a line for each estimator."""
    means, study = _shown(replicates, study)
    values = {name: swept[option] for name, swept in study.swept.items() if option in swept}
    # If both a model and an estimator sweep an option of this name, the horizontal axis shows the
    # estimator's values.
    owner = "estimator" if any(cell.estimator in values for cell in study.cells) else "model"
    means = means if owner == "estimator" else means[means["model"].isin(values)]
    texts = list(dict.fromkeys(values[name] for name in means[owner] if name in values))
    is_numeric = _are_numbers(texts)
    positions = {text: float(text) if is_numeric else k for k, text in enumerate(texts)}
    means = means.assign(x=means[owner].map(values).map(positions))
    labels = {name: full_label(study, name) for name in (*study.models, *study.estimators)}
    others = {}
    for name in dict.fromkeys(means[owner]):
        rest = {key: value for key, value in study.swept.get(name, {}).items() if key != option}
        others[name] = variant_name(entry_name(name), rest)
        labels[others[name]] = full_label(study, name, rest)
    means[owner] = means[owner].map(others)
    looks, note = _looks(means, study), ""
    # The lines are moved a little apart, so that their error bars do not hide each other.
    curves = list(means.dropna(subset="x")["estimator"].unique())
    ticks = np.unique(list(positions.values()))
    is_log = (ticks > 0).all()
    gaps = np.diff(np.log(ticks) if is_log else ticks)
    shifts = dict(zip(curves, _shifts(len(curves), 0.3 * min(gaps, default=1)), strict=True))
    titled = [
        (f"{labels[model]}\n" + with_symbols(f"p = {p}\nn = {n}"), part)
        for (model, p, n), part in means.groupby(["model", "p", "n"], sort=False)
    ]
    figure, panels = _panels(titled, study)
    for _, axes, part in panels:
        for name, look in looks.items():
            x, y, below, above = _points(part.sort_values("x"), name, "x", *_POINT)
            if name in shifts:
                x = x * np.exp(shifts[name]) if is_log else x + shifts[name]
                line = {"linestyle": "-" if is_numeric else "none", "lw": 1.2, "elinewidth": 0.8}
                axes.errorbar(x, y, [below, above], **line, **look)
            elif len(y):
                look |= {"marker": "", "linestyle": "--"}
                axes.axhline(y[0], linewidth=1.2, **look)
                axes.axhspan(
                    y[0] - below[0], y[0] + above[0], color=look["color"], alpha=0.15, lw=0
                )
                note = (
                    f"A dashed line with a band is an estimator that does not depend on {option}."
                )
        axes.set_xlabel(for_figure(option))
        if is_numeric:
            _mark_values(axes, ticks)
        else:
            axes.set_xticks(ticks, [for_figure(value_label(text)) for text in texts])
            axes.set_xlim(-0.5, len(texts) - 0.5)
        axes.use_sticky_edges = False
        if part["is_log"].all():
            set_log_scale(axes.yaxis)
    return _finish(figure, looks, labels, replicates, study, note)


def _shown(replicates: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, Study]:
    """The finite mean errors, but for a measure that is always 0, as on a grid with one value."""
    means = mean_errors(replicates, study)
    varies = means["error"].abs().groupby([means[key] for key in MEASURE]).transform("max") > 0
    means = means[means["metric"].isin([*headline_errors(study), *study.metrics]) & varies]
    means = _with_bars(means[np.isfinite(means["error"])])
    if KINDS[study.kind].part != "density":
        return means, study
    means = means.assign(density=means["parameter"], parameter="")
    return parts_as_estimators(means, replicates, study)


def _with_bars(means: pd.DataFrame) -> pd.DataFrame:
    """Add ``is_log``, and the lengths ``below`` and ``above`` of two standard errors.

    On a logarithmic axis these are the errors of the mean's logarithm, so no bar reaches 0.
    """
    lowest = means.groupby(MEASURE)[["least", "error"]].transform("min")
    is_signed = lowest["least"] < 0
    is_log = ~is_signed & (lowest["error"] > 0)
    mean, bar = means["error"], 2 * means["error_se"].fillna(0)
    factor = np.exp(bar / mean.where(is_log))
    below = (mean - mean / factor).where(is_log, bar.where(is_signed, np.minimum(bar, mean)))
    return means.assign(is_log=is_log, below=below, above=(mean * factor - mean).where(is_log, bar))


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
        for measure, own in sorted(
            part.groupby(MEASURE, sort=False), key=lambda each: each[0][1] in study.metrics
        )
    ]
    measures = len({measure for _, measure, _ in found})
    # With three measures in three columns, or two in two, each measure has a column of its own.
    columns = 3 if 3 in (measures, len(found)) or measures > 4 else 2
    figure, grid = page_figure(len(found), columns, height)
    # What all panels have in common is said once, in the caption.
    lines = [heading.splitlines() for heading, _ in rows] or [[]]
    common = [line for line in lines[0] if all(line in each for each in lines)]
    setting = [f"Throughout: {', '.join(common)}."] if common else []
    shown = (metric for _, (_, metric), _ in found)
    figure.set_label(" ".join([*setting, *definitions(shown, study)]))
    panels = []
    for axes, (row, (parameter, metric), own) in zip(grid, found, strict=False):
        name = title(study, metric)
        if parameter:
            name += f" of {parameter_label(parameter)}"
        own_lines = (for_figure(line) for line in lines[row] if line not in common)
        set_titles(axes, *own_lines, y=for_figure(name))
        panels.append((row, axes, own))
    return figure, panels


def _looks(means: pd.DataFrame, study: Study) -> Looks:
    """A marker and a colour for each estimator.

    Variants that differ in a number get shades of one colour, from light to dark. Other variants
    get colours of their own, unless those run short.
    """
    looks: Looks = {}
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    markers, order = itertools.cycle(_MARKERS), list(map(entry_name, study.estimators))
    estimators = sorted(means["estimator"].unique(), key=lambda e: order.index(entry_name(e)))
    by_entry = [list(own) for _, own in itertools.groupby(estimators, entry_name)]
    families = []
    for own in by_entry:
        values = [list(study.swept.get(name, {}).values()) for name in own]
        if all(map(_are_numbers, values)):
            numbers = {name: list(map(float, each)) for name, each in zip(own, values, strict=True)}
            families.append(sorted(own, key=numbers.__getitem__))
        else:
            families += [[name] for name in own]
    if len(families) > len(colours):
        families = by_entry
    for own, colour in zip(families, itertools.cycle(colours)):
        whiteness = np.linspace(0.4, -0.7, len(own)) if len(own) > 1 else np.zeros(1)
        for name, white in zip(own, whiteness, strict=True):
            shade = (1 - abs(white)) * np.array(to_rgb(colour)) + max(white, 0)
            looks[name] = {"color": tuple(shade), "marker": next(markers), "ms": 5, "mfc": "none"}
    return looks


def _are_numbers(texts: list[str]) -> bool:
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce")
    return bool(np.isfinite(numbers.astype(float)).all())


def _mark_values(axes: Axes, values: Array) -> None:
    """Ticks at these rising values, but for those that would crowd the one before."""
    axes.set_xscale("log" if (values > 0).all() else "linear")
    # A value keeps its place even if its mean is infinite, so that panels can be compared.
    axes.update_datalim([(value, 1) for value in values], updatey=False)
    axes.autoscale_view()
    places, marked = axes.xaxis.get_transform().transform(values.astype(float)), list[int]()
    for k, place in enumerate(places):
        if not marked or place - places[marked[-1]] >= _MIN_TICK_SPACING * np.ptp(places):
            marked.append(k)
    axes.set_xticks(values[marked], [f"{value:.10g}" for value in values[marked]])
    axes.xaxis.set_minor_locator(NullLocator())


def _write_slopes(axes: Axes, slopes: list[tuple[float, float, Any]]) -> None:
    """Write each slope beside its line's end. ``slopes`` are sorted (last mean, slope, colour)."""
    scale = axes.yaxis.get_transform().transform
    low, high = scale(np.array(axes.get_ylim()))
    heights = (scale(np.array([last for last, _, _ in slopes])) - low) / (high - low)
    # The labels are moved apart, so that none hides another and all stay beside the panel.
    room = min(_SLOPE_SPACING, 1 / max(len(slopes), 1)) * np.arange(len(slopes))
    heights = np.minimum(np.maximum.accumulate(heights - room), 1 - room.max(initial=0)) + room
    for height, (_, slope, colour) in zip(heights, slopes, strict=True):
        text = f"{slope:z.2f}".replace("-", "−")
        axes.text(
            1.04, height, text, color=colour, size="small", va="center", transform=axes.transAxes
        )


def _finish(
    figure: Figure,
    looks: Looks,
    labels: dict[str, str],
    rows: pd.DataFrame,
    study: Study,
    note: str,
) -> Figure:
    """One legend below the panels. What the marks mean, and any failures, go into the caption."""
    handles = {for_figure(labels[name]): Line2D([], [], lw=1.2, **looks[name]) for name in looks}
    legend_below(figure, handles)
    bars = (
        f"Each mean has {study.replicates} replicates, and its bar spans two Monte Carlo standard"
        " errors either way, on the scale of the axis."
    )
    notes = [note, bars, str(figure.get_label())]
    if rows.reindex(columns=headline_errors(study)).eq(np.inf).any(axis=None):
        notes.append("Infinite means are left out.")
    if failures := failure_note(rows).strip():
        notes.append(f"Fits: {failures}.")
    figure.set_label(" ".join(filter(None, notes)))
    return figure
