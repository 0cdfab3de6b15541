"""Figures of the fitted CDFs, and of the eigenvalues of a sample against their limit."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.base.escaping import for_matplotlib
from hdspectra.panel.prepared import gram
from hdspectra.report.style import GREEN, GREY, ORANGE, PURPLE, YELLOW, new_figure, styled
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import Trial, nominal_law
from hdspectra.study.outputs.laws import fitted_cdfs, pointwise_band
from hdspectra.study.outputs.summary import failure_note
from hdspectra.study.outputs.theory import splines_of
from hdspectra.theory.limit import limiting_density
from hdspectra.theory.periodogram import Periodogram

_FURTHER_COLOURS = (GREEN, YELLOW, PURPLE)


@styled()
def bands(replicates: pd.DataFrame, study: Study, model: str, parameter: str) -> Figure:
    """One panel a size. The first estimator is drawn as in the paper, and the others shaded."""
    cells = [cell for cell in study.cells if cell.model == model]
    sizes = list(dict.fromkeys((cell.p, cell.n) for cell in cells))
    estimators = list(dict.fromkeys(cell.estimator for cell in cells))
    own = replicates[replicates["model"] == model]
    figure, panels = _panels(len(sizes), columns=2)
    limits = _limits(own, cells, parameter)
    for axes, (p, n) in zip(panels, sizes, strict=True):
        here = own[(own["p"] == p) & (own["n"] == n)]
        truth = nominal_law(replace(cells[0], p=p, n=n)).marginal(parameter)
        steps = _steps(truth.values, truth.cdf(truth.values), limits)
        axes.step(*steps, where="post", color="black", linewidth=1.1, label="Truth")
        for index, name in enumerate(estimators):
            rows = _of_parameter(here[here["estimator"] == name], parameter)
            if len(rows):
                _draw_band(axes, rows, index, limits, _label(study, name))
        axes.set(title=f"(p, n) = ({p}, {n}){failure_note(here)}", xlim=limits)
        axes.set(xlabel="Eigenvalue", ylabel="CDF")
    figure.suptitle(f"{_label(study, model)}: CDF of {_describe(parameter)}")
    _legend_below(figure, panels, columns=min(len(panels), 2) * 2 - 1)
    return figure


@styled()
def eigenvalues(replicates: pd.DataFrame, study: Study) -> Figure:
    """One panel a model: replicate 0 at the study's first size."""
    cells = list({cell.model: cell for cell in reversed(study.cells)}.values())[::-1]
    figure, panels = _panels(len(cells), columns=3)
    for axes, cell in zip(panels, cells, strict=True):
        trial, ratio = Trial(cell, 0), cell.p / cell.n
        values = np.linalg.eigvalsh(gram(trial.x)) / cell.n
        x = np.linspace(0, 1.08 * values[-1], 400)
        axes.hist(values, "auto", density=True, color=GREY, ec="white", label="Sample")
        density = max(1, ratio) * limiting_density(trial.truth, ratio, x)
        axes.plot(x, density, color=ORANGE, label="Limit")
        title = f"{_label(study, cell.model)}, (p, n) = ({cell.p}, {cell.n})"
        axes.set(title=title, xlabel="Eigenvalue of the sample covariance", ylabel="Density")
    panels[0].legend()
    return figure


@styled()
def window_eigenvalues(replicates: pd.DataFrame, study: Study) -> Figure:
    """One panel a spline: replicate 0 of the study's last cell. Mirror images are left out."""
    cell = study.cells[-1]
    trial, ratio, theta = Trial(cell, 0), cell.p / cell.n, fourier_frequencies(cell.n)
    peaks = {window: theta[window(theta).argmax()] / np.pi for window in splines_of(cell)}
    windows = [window for window, peak in peaks.items() if peak <= 1]
    figure, panels = _panels(len(windows), columns=2)
    for axes, window in zip(panels, windows, strict=True):
        values = Periodogram(trial.x).eigenvalues(window(theta))
        axes.hist(values, round(2 * len(values) ** 0.5), density=True, color=GREY, label="Sample")
        x = np.linspace(0, 1.08 * values[-1], 400)
        constant = limiting_density(trial.truth.scaled(window(theta).mean()), ratio, x)
        density = limiting_density(trial.truth, ratio, x, window)
        axes.plot(x, max(1, ratio) * density, color=ORANGE, label="Limit")
        axes.plot(x, max(1, ratio) * constant, "k:", label="Limit under a constant window")
        title = f"Spline with its peak at {peaks[window]:.2f}π"
        axes.set(title=title, xlabel="Eigenvalue of the weighted periodogram", ylabel="Density")
    figure.suptitle(f"{_label(study, cell.model)}, (p, n) = ({cell.p}, {cell.n})")
    _legend_below(figure, panels, columns=3)
    return figure


def _panels(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    figure, grid = new_figure(math.ceil(count / columns), columns, panel=(4.4, 3.4))
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def _legend_below(figure: Figure, panels: list[Axes], columns: int) -> None:
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def _of_parameter(rows: pd.DataFrame, parameter: str) -> pd.DataFrame:
    """The rows of one parameter. The column is absent if every replicate failed."""
    return rows[rows.reindex(columns=["parameter"])["parameter"] == parameter]


def _limits(rows: pd.DataFrame, cells: list[Cell], parameter: str) -> tuple[float, float]:
    """The range of the truth and of all visible parts of the bands, with a margin."""
    truth = nominal_law(cells[0]).marginal(parameter)
    seen = [truth.values[0], truth.values[-1]]
    for _, part in _of_parameter(rows, parameter).groupby(["p", "n", "estimator"]):
        knots, cdfs = fitted_cdfs(part)
        lower, _, upper = pointwise_band(cdfs)
        seen += [knots[np.argmax(upper > 0.01)], knots[np.argmax(lower > 0.99)]]
    margin = max(0.1 * (max(seen) - min(seen)), 0.1 * max(map(abs, seen))) or 0.1
    return min(seen) - margin, max(seen) + margin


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
        colour = _FURTHER_COLOURS[(index - 1) % len(_FURTHER_COLOURS)]
        axes.step(x, median, ":", where="post", color=colour, lw=2.6, label=f"{name}: median")
        axes.fill_between(
            x, lower, upper, step="post", color=colour, alpha=0.3, label=f"{name}: 90% band"
        )


def _describe(parameter: str) -> str:
    if parameter == "variance":
        return "the eigenvalues of Σ"
    return f"the eigenvalues of {parameter[:2].upper()} matrix {parameter[2:]}"


def _label(study: Study, name: str) -> str:
    return for_matplotlib(study.label(name))
