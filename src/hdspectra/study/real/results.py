"""The tables and the figure of the real-data study."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from hdspectra.comparison.held_out import (
    FORECASTS,
    OURS,
    TASKS,
    against_best_rival,
    squared_error_ratios,
    summarise,
)
from hdspectra.comparison.spectra import SPECTRA, SPECTRAL_SCORES
from hdspectra.report.style import BLUE, INK, ORANGE, new_figure, styled
from hdspectra.study.design.cell import Spec
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.real import TABLES

_ERRORS_NOTE = "Standard errors over the windows are in brackets."
_MAX_LINEAR_RANGE = 10


def write_results(score_files: list[Path], settings: Spec, folder: Path) -> None:
    """Write all tables and the figure. The files are in the order of the settings' panels."""
    scores = dict(zip(settings["panels"], map(pd.read_csv, score_files), strict=True))
    summaries = {name: summarise(table) for name, table in scores.items()}
    overview = _stacked({name: against_best_rival(table) for name, table in summaries.items()})
    every = _stacked(scores).drop(columns=["times", "series"])
    spectral = every["task"] == SPECTRA
    counts = dict.fromkeys(["window", "p", "n", "held_out"], int)
    tables = {
        "panels": _panel_table(settings, scores),
        "overview": _overview_table(overview),
        "windows": every[~spectral].drop(columns=SPECTRAL_SCORES).astype(counts),
        "horizons": _stacked({name: _horizon_table(table) for name, table in scores.items()}),
        "spectra": every.loc[spectral, ["panel", "method", *SPECTRAL_SCORES]],
    }
    for task, table in _stacked(summaries).groupby("task"):
        unused = ["task"] if task == FORECASTS else ["task", "squared_error_ratio"]
        tables[task.replace(" ", "-")] = table.drop(columns=unused)
    for name, table in tables.items():
        write_table(table, folder / name, TABLES[name], _ERRORS_NOTE)
    write_figure(_differences(overview), folder / "differences")


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["panel"]).reset_index("panel").reset_index(drop=True)


def _panel_table(settings: Spec, scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for name, panel in settings["panels"].items():
        wheel = panel.get("wheel")
        origin = f"{wheel} {settings['wheels'][wheel]['version']}" if wheel else "own file"
        size = scores[name].loc[0, ["times", "series"]].to_dict()
        credit = {key: panel.get(key) for key in ("about", "source", "terms")}
        rows.append({"panel": name, **size, **credit, "taken_from": origin})
    return pd.DataFrame(rows)


def _horizon_table(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for column in scores.filter(like="squared_error"):
        ratios = squared_error_ratios(scores[scores["task"] == FORECASTS], column)
        horizon = column.removeprefix("squared_error").strip("_") or 1
        # A rival may be named "forecaster + estimator of the forecast errors' covariance". The
        # second part does not change the point forecasts, so only the first is reported.
        best = ratios.drop(OURS).idxmin().partition(" + ")[0]
        rows.append((int(horizon), ratios[OURS], best))
    return pd.DataFrame(rows, columns=["horizon", "squared_error_ratio", "best_rival"])


def _overview_table(overview: pd.DataFrame) -> pd.DataFrame:
    by_task = overview.sort_values("task", key=lambda tasks: tasks.map(TASKS.index), kind="stable")
    figures = ["difference", "difference_se", "windows_won", "windows", "squared_error_ratio"]
    return by_task[["task", "panel", *figures, "best_rival"]]


@styled()
def _differences(overview: pd.DataFrame) -> Figure:
    height = 1.3 + 0.3 * overview["panel"].nunique()
    figure, [axes] = new_figure(1, len(TASKS), panel=(3.4, height), sharey=True)
    for ax, task in zip(axes, TASKS, strict=True):
        _draw_task(ax, overview[overview["task"] == task])
        ax.set_title(task.capitalize())
    axes[0].invert_yaxis()
    figure.supxlabel(
        "Log score less the best rival's, ± 1 standard error. Left of 0, hdspectra is better.",
        fontsize="medium",
    )
    return figure


def _draw_task(ax: Axes, rows: pd.DataFrame) -> None:
    ax.axvline(0, color=INK, linewidth=0.8)
    for position, row in enumerate(rows.itertuples()):
        if np.isfinite(row.difference):
            colour = BLUE if row.difference < 0 else ORANGE
            ax.errorbar(row.difference, position, xerr=row.difference_se, fmt="o", color=colour)
        else:
            ax.text(0, position, " singular matrix", color=ORANGE, va="center")
    ax.set_yticks(range(len(rows)), rows["panel"])
    ax.locator_params(axis="x", nbins=5)
    # A method that badly underestimates a long-run variance gets a log score in the tens. On a
    # linear axis that would hide the differences for the other data sets, so a wide axis is made
    # logarithmic beyond ±1.
    if np.ptp(ax.get_xlim()) > _MAX_LINEAR_RANGE:
        ax.set_xscale("symlog", linthresh=1)
        ax.xaxis.set_major_formatter(ScalarFormatter())
