"""The page of ``hdspectra density``: one HTML file that needs nothing else."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hdspectra.comparison.held_out import FORECASTS, TASKS, against_best_rival
from hdspectra.matrices.result import described
from hdspectra.panel.times.dates import label
from hdspectra.report import density_charts as charts
from hdspectra.report.density_tables import DensityTables
from hdspectra.report.fit_page import TEMPLATES, images
from hdspectra.version import __version__

_LISTED_SERIES = 10
_FORECAST_SERIES = 4
_LISTED_STEPS = 12
_LARGEST_CLEAR_P_VALUE = 0.1
# The comparison with a rival is a two-sided sign-flip test on the score differences in k held-out
# windows. Its smallest possible p-value is 2/2ᵏ, so this is the least k at which the p-value can
# reach the threshold above.
_FEWEST_WINDOWS_FOR_A_VERDICT = math.ceil(math.log2(2 / _LARGEST_CLEAR_P_VALUE))
CANDIDATE_SCORE = "A score is a model's loss on rows that it was not fitted to, so lower is better."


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
        found=described(tables.model).found(),
        candidates=candidate_table(tables.model.candidates),
        candidate_score=CANDIDATE_SCORE,
        checks=images(checks),
        level=None if tables.lower is None else f"{100 * tables.level:g}%",
        nowcasts=_nowcast_table(tables),
        verdicts=[] if summary is None else task_results(summary),
        largest_p_value=_LARGEST_CLEAR_P_VALUE,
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


def candidate_table(candidates: pd.DataFrame) -> pd.DataFrame:
    """The candidates in words and figures, from the best score to the worst."""
    rows = candidates.sort_values("score", kind="stable")
    return pd.DataFrame(
        {
            "Model": rows.index.to_series(),
            "Score": rows["score"].map("{:z.4f}".format),
            "Weight": rows["weight"].map("{:.0%}".format),
        }
    )


@dataclass(frozen=True)
class TaskResult:
    """The ``outcome`` is "Better", "Worse", "No clear difference" or "No verdict"."""

    task: str
    outcome: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.task}: {self.outcome.lower()}. {self.evidence}"


def task_results(summary: pd.DataFrame) -> list[TaskResult]:
    """How our estimate did in each task. Too few windows give no verdict, and no figure."""
    found = []
    for row in against_best_rival(summary).itertuples():
        if np.isinf(row.difference):
            outcome, evidence = "Worse", "The matrix was singular in a held-out window."
        elif row.windows < _FEWEST_WINDOWS_FOR_A_VERDICT:
            outcome = "No verdict"
            evidence = (
                f"Too few held-out windows: {row.windows} of the "
                f"{_FEWEST_WINDOWS_FOR_A_VERDICT} that one needs."
            )
        else:
            outcome = "No clear difference"
            if row.p_value <= _LARGEST_CLEAR_P_VALUE:
                outcome = "Better" if row.difference < 0 else "Worse"
            evidence = (
                f"{_signed(row.difference)} against {row.best_rival}, ahead in {row.windows_won} "
                f"of {row.windows} held-out windows (p-value {row.p_value:.2g})."
            )
        found.append(TaskResult(row.task, outcome, evidence))
    return found


def _score_table(summary: pd.DataFrame, task: str) -> pd.DataFrame:
    """One task's methods, from best to worst."""
    rows = summary[summary["task"] == task].sort_values("score", kind="stable")
    differences = rows["difference"].map(_signed)
    table = pd.DataFrame({"Method": rows["method"], "Score less best rival's": differences})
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


def _signed(difference: float) -> str:
    if not np.isfinite(difference):
        return "singular matrix"
    return f"{difference:+.3f}".replace("-", "−") if difference else "0"
