"""Figures of the fitted CDFs, and of the eigenvalues of a sample against their limit."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.panel.prepared import gram
from hdspectra.report.style import GREY, styled
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import Trial, nominal_law
from hdspectra.study.outputs.labels import COEFFICIENT, for_figure, full_label, with_symbols
from hdspectra.study.outputs.laws import fitted_cdfs, pointwise_band
from hdspectra.study.outputs.page import legend_below, page_figure, set_titles
from hdspectra.study.outputs.summary import failure_note
from hdspectra.study.outputs.theory import splines_of
from hdspectra.theory.limit import limiting_density
from hdspectra.theory.periodogram import Periodogram

# The horizontal axis covers the true parameter values and the quartiles of the median fitted CDF.
# To show the tails of the 90% bands, it extends by up to this share of that range at each end.
_TAIL_SHARE = 0.2


@styled()
def bands(replicates: pd.DataFrame, study: Study, model: str, parameter: str) -> Figure:
    """A panel for each size. The first estimator is drawn as in the paper, the others shaded."""
    cells = [cell for cell in study.cells if cell.model == model]
    sizes = list(dict.fromkeys((cell.p, cell.n) for cell in cells))
    estimators = list(dict.fromkeys(cell.estimator for cell in cells))
    own = replicates[replicates["model"] == model]
    figure, panels = page_figure(len(sizes), columns=2)
    limits = _limits(own, cells, parameter)
    is_eigenvalue = parameter == "variance" or COEFFICIENT.fullmatch(parameter)
    x_label = "Eigenvalue" if is_eigenvalue else parameter
    for axes, (p, n) in zip(panels, sizes, strict=True):
        here = own[(own["p"] == p) & (own["n"] == n)]
        truth = nominal_law(replace(cells[0], p=p, n=n)).marginal(parameter)
        steps = _steps(truth.values, truth.cdf(truth.values), limits)
        axes.step(*steps, where="post", color="black", linewidth=1.1, label="Truth")
        for index, name in enumerate(estimators):
            rows = _of_parameter(here[here["estimator"] == name], parameter)
            if len(rows):
                _draw_band(axes, rows, index, limits, _label(study, name))
        axes.set_xlim(limits)
        set_titles(axes, f"$(p, n)$ = ({p}, {n}){failure_note(here)}", x=x_label, y="CDF")
    caption = f"{full_label(study, model)}: the CDF of {_describe(parameter)}."
    if len(fitted := _of_parameter(own, parameter)):
        low, high = fitted_cdfs(fitted)[0][[0, -1]]
        if low < limits[0] or high > limits[1]:
            span = f"from {low:z.3g} to {high:z.3g}".replace(" -", " −")
            caption += f" The horizontal axis is cropped: single fits have weight {span}."
    figure.set_label(caption)
    _legend_below(figure, panels)
    return figure


@styled()
def eigenvalues(replicates: pd.DataFrame, study: Study) -> Figure:
    """A panel for each model, with replicate 0 at the study's first size."""
    cells = [next(own) for _, own in groupby(study.cells, lambda cell: cell.model)]
    figure, panels = page_figure(len(cells), columns=3, height=2.2)
    for axes, cell in zip(panels, cells, strict=True):
        trial, ratio = Trial(cell, 0), cell.p / cell.n
        values = np.linalg.eigvalsh(gram(trial.x)) / cell.n
        x = np.linspace(0, 1.08 * values[-1], 400)
        axes.hist(values, "auto", density=True, color=GREY, ec="white", label="Sample")
        density = max(1, ratio) * limiting_density(trial.truth, ratio, x)
        axes.plot(x, density, color="C1", label="Limit")
        title = _label(study, cell.model), f"$(p, n)$ = ({cell.p}, {cell.n})"
        set_titles(axes, *title, x="Covariance eigenvalue", y="Density")
    _legend_below(figure, panels)
    return figure


@styled()
def window_eigenvalues(replicates: pd.DataFrame, study: Study) -> Figure:
    """A panel for each spline that peaks in [0, π], with replicate 0 of the study's last cell."""
    cell = study.cells[-1]
    trial, ratio, theta = Trial(cell, 0), cell.p / cell.n, fourier_frequencies(cell.n)
    peaks = {window: theta[window(theta).argmax()] / np.pi for window in splines_of(cell)}
    windows = [window for window, peak in peaks.items() if peak <= 1]
    figure, panels = page_figure(len(windows), columns=2)
    for axes, window in zip(panels, windows, strict=True):
        values = Periodogram(trial.x).eigenvalues(window(theta))
        axes.hist(values, round(2 * len(values) ** 0.5), density=True, color=GREY, label="Sample")
        x = np.linspace(0, 1.08 * values[-1], 400)
        constant = limiting_density(trial.truth.scaled(window(theta).mean()), ratio, x)
        density = limiting_density(trial.truth, ratio, x, window)
        axes.plot(x, max(1, ratio) * density, color="C1", label="Limit")
        axes.plot(x, max(1, ratio) * constant, "k:", label="Limit under a constant window")
        title = f"Spline with its peak at {peaks[window]:.2f}π"
        set_titles(axes, title, x="Eigenvalue of the weighted periodogram", y="Density")
    size = with_symbols(f"p = {cell.p} and n = {cell.n}")
    figure.set_label(f"The model is {full_label(study, cell.model)}, with {size}.")
    _legend_below(figure, panels)
    return figure


def _legend_below(figure: Figure, panels: list[Axes]) -> None:
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    legend_below(figure, entries)


def _of_parameter(rows: pd.DataFrame, parameter: str) -> pd.DataFrame:
    """The rows of one parameter. The column is absent if every replicate failed."""
    return rows[rows.reindex(columns=["parameter"])["parameter"] == parameter]


def _limits(rows: pd.DataFrame, cells: list[Cell], parameter: str) -> tuple[float, float]:
    """The range of the true law and of the bands' middles, with some of their tails.

    A law of one value has no range, so all that shows of the bands is taken.
    """
    truths = [nominal_law(cell).marginal(parameter) for cell in {c.p: c for c in cells}.values()]
    true = [value for each in truths for value in each.values[[0, -1]]]
    middles, tails = list(true), list(true)
    for _, part in _of_parameter(rows, parameter).groupby(["p", "n", "estimator"]):
        knots, cdfs = fitted_cdfs(part)
        lower, median, upper = pointwise_band(cdfs)
        middles += [knots[np.argmax(median > 0.25)], knots[np.argmax(median > 0.75)]]
        tails += [knots[np.argmax(upper > 0.01)], knots[np.argmax(lower > 0.99)]]
    low, high = min(tails), max(tails)
    if np.ptp(true) > 0:
        reach = _TAIL_SHARE * np.ptp(middles)
        low, high = max(low, min(middles) - reach), min(high, max(middles) + reach)
    margin = 0.05 * (high - low) or 0.1 * abs(high) or 0.1
    return max(low - margin, 0 if parameter == "variance" else -np.inf), high + margin


def _steps(knots: Array, cdf: Array, limits: tuple[float, float]) -> tuple[Array, Array]:
    """A step function carried to both edges of the panel."""
    left, right = min(limits[0], knots[0]), max(limits[1], knots[-1])
    return np.r_[left, knots, right], np.r_[0, cdf, 1]


def _draw_band(
    axes: Axes, rows: pd.DataFrame, index: int, limits: tuple[float, float], name: str
) -> None:
    knots, cdfs = fitted_cdfs(rows)
    (x, lower), (_, median), (_, upper) = (_steps(knots, q, limits) for q in pointwise_band(cdfs))
    if index == 0:
        axes.step(x, median, "-.", where="post", color="red", label=f"{name}: median")
        axes.step(x, lower, "--", where="post", color="blue", lw=1.1, label=f"{name}: 90% band")
        axes.step(x, upper, "--", where="post", color="blue", lw=1.1)
    else:
        colour = f"C{index + 1}"  # The first two of the usual colours are too near blue and red.
        axes.step(x, median, ":", where="post", color=colour, lw=2.6, label=f"{name}: median")
        axes.fill_between(
            x, lower, upper, step="post", color=colour, alpha=0.3, label=f"{name}: 90% band"
        )


def _describe(parameter: str) -> str:
    if parameter == "variance":
        return "the eigenvalues of Σ"
    if match := COEFFICIENT.fullmatch(parameter):
        return f"the eigenvalues of {match[1].upper()} matrix {match[2]}"
    return f"the parameter {parameter}"


def _label(study: Study, name: str) -> str:
    return for_figure(full_label(study, name))
