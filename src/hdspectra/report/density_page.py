"""The page of ``hdspectra density``: one HTML file that needs nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy.stats

from hdspectra.comparison.held_out import FORECASTS, TASKS, against_best_rival
from hdspectra.matrices.findings import found
from hdspectra.panel.times.dates import label
from hdspectra.report import density_charts as charts
from hdspectra.report.density_tables import DensityTables
from hdspectra.report.fit_page import TEMPLATES, images
from hdspectra.version import __version__

_LISTED_SERIES = 10
_FORECAST_SERIES = 4
_LISTED_STEPS = 12
_CONFIDENCE = 0.9


def density_page(
    tables: DensityTables,
    summary: pd.DataFrame | None,
    *,
    comparison: str,
    band: str,
    source: str,
    steps: Sequence[str],
    cautions: Sequence[str],
) -> str:
    """``summary`` holds the held-out scores, and ``comparison`` says how they came about.

    If there are none, it says why. ``steps`` say what was read and done.
    """
    order = charts.clustered_order(tables.coherence)
    matrices = {
        "Correlation": (charts.correlations(tables.covariance), True),
        "Partial correlation": (charts.partial_correlations(tables.covariance), True),
    }
    if tables.long_run_covariance is not None:
        matrices["Long-run correlation"] = charts.correlations(tables.long_run_covariance), True
    matrices["Coherence in the band"] = tables.coherence, False
    heat_maps = {
        title: partial(charts.draw_matrix, matrix.iloc[order, order], signed=signed)
        for title, (matrix, signed) in matrices.items()
    }
    leading, unit = tables.connections.index[:_FORECAST_SERIES], tables.spectra.index.name
    paths = {str(name): partial(charts.draw_forecast, tables, name) for name in leading}
    checks = {
        quantity[0].upper() + quantity[1:]: partial(charts.draw_check, rows, unit)
        for quantity, rows in tables.check.groupby("quantity", sort=False)
    }
    spectra = {
        title: partial(charts.draw_spectrum, tables, names)
        for title, names in (
            ("Mean of all series", tables.spectra.columns),
            (f"{leading[0]}, the most connected", leading[:1]),
        )
    }
    forecasts = tables.forecasts[leading].head(_LISTED_STEPS).map("{:.4g}".format)
    return TEMPLATES.get_template("density.html").render(
        panel=tables.panel,
        model=tables.model,
        found=found(tables.model),
        checks=images(checks),
        level=None if tables.lower is None else f"{100 * tables.level:g}%",
        nowcasts=_nowcast_table(tables),
        verdicts=[] if summary is None else task_results(summary),
        scores={} if summary is None else {t: _score_table(summary, t) for t in TASKS},
        connections=_connection_table(tables.connections.head(_LISTED_SERIES)),
        heat_maps=images(heat_maps),
        ordered_series=tables.coherence.index[order],
        spectra=images(spectra),
        paths=images(paths),
        forecasts=forecasts.rename(index=label).reset_index(names="Time", allow_duplicates=True),
        comparison=comparison,
        band=band,
        source=source,
        steps=steps,
        cautions=cautions,
        version=__version__,
    )


@dataclass(frozen=True)
class TaskResult:
    """How our estimate did in one task: "Better", "Worse" or "No clear difference"."""

    task: str
    outcome: str
    difference: str
    best_rival: str

    def __str__(self) -> str:
        return f"{self.task}: {self.outcome.lower()}, {self.difference} against {self.best_rival}"


def task_results(summary: pd.DataFrame) -> list[TaskResult]:
    """A difference is clear if its 90% t interval over the windows leaves out 0."""
    found = []
    for row in against_best_rival(summary).itertuples():
        margin = scipy.stats.t.ppf((1 + _CONFIDENCE) / 2, row.windows - 1) * row.difference_se
        if np.isinf(row.difference) or abs(row.difference) > margin:
            outcome = "Better" if row.difference < 0 else "Worse"
        else:
            outcome = "No clear difference"
        difference = _with_error(row.difference, row.difference_se)
        found.append(TaskResult(row.task, outcome, difference, row.best_rival))
    return found


def _score_table(summary: pd.DataFrame, task: str) -> pd.DataFrame:
    """One task's methods, from best to worst."""
    rows = summary[summary["task"] == task].sort_values("score", kind="stable")
    differences = map(_with_error, rows["difference"], rows["difference_se"])
    table = pd.DataFrame({"Method": rows["method"], "Score less best rival's": list(differences)})
    if task == FORECASTS:
        table["Squared error"] = rows["squared_error_ratio"].map("{:.3f}".format)
    return table


def _connection_table(connections: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "Series": connections.index.to_series(),
            "Mean coherence": connections["mean_coherence"].map("{:.3f}".format),
            "Closest series": connections["closest_series"],
            "Their coherence": connections["closest_coherence"].map("{:.3f}".format),
        }
    )
    if (ratios := connections.get("long_run_variance_ratio")) is not None:
        table["Long-run variance ratio"] = ratios.map("{:.2f}".format)
    return table


def _nowcast_table(tables: DensityTables) -> pd.DataFrame:
    """The series that the last row lacks, with their filled values."""
    values = tables.filled.iloc[-1][np.isnan(tables.panel.values[-1])].map("{:.4g}".format)
    time = label(tables.panel.index.get_level_values(-1)[-1])
    return pd.DataFrame({"Series": values.index, f"Nowcast for {time}": values.to_numpy()})


def _with_error(difference: float, error: float) -> str:
    if not np.isfinite(difference):
        return "singular matrix"
    if difference == 0:
        return "0"
    text = f"{difference:+.3f}".replace("-", "−")
    return f"{text}\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{error:.3f}" if np.isfinite(error) else text
