"""The held-out scores, connections and nowcasts in words, for the page and the terminal alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.stats

from hdspectra.comparison.held_out import FORECASTS, against_best_rival
from hdspectra.panel.times.dates import label
from hdspectra.report.density.tables import DensityTables

_CONFIDENCE = 0.9


@dataclass(frozen=True)
class Verdict:
    """How our estimate did in one task: "Better", "Worse" or "No clear difference"."""

    task: str
    outcome: str
    difference: str
    best_rival: str

    def __str__(self) -> str:
        return f"{self.task}: {self.outcome.lower()}, {self.difference} against {self.best_rival}"


def verdicts(summary: pd.DataFrame) -> list[Verdict]:
    """A difference is clear if its 90% t interval over the windows leaves out 0."""
    found = []
    for row in against_best_rival(summary).itertuples():
        margin = scipy.stats.t.ppf((1 + _CONFIDENCE) / 2, row.windows - 1) * row.difference_se
        if np.isinf(row.difference) or abs(row.difference) > margin:
            outcome = "Better" if row.difference < 0 else "Worse"
        else:
            outcome = "No clear difference"
        difference = _with_error(row.difference, row.difference_se)
        found.append(Verdict(row.task, outcome, difference, row.best_rival))
    return found


def score_table(summary: pd.DataFrame, task: str) -> pd.DataFrame:
    """One task's methods, from best to worst."""
    rows = summary[summary["task"] == task].sort_values("score", kind="stable")
    differences = map(_with_error, rows["difference"], rows["difference_se"])
    table = pd.DataFrame({"Method": rows["method"], "Score less best rival's": list(differences)})
    if task == FORECASTS:
        table["Squared error"] = rows["squared_error_ratio"].map("{:.3f}".format)
    return table


def connection_table(connections: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Series": connections.index.to_series(),
            "Mean coherence": connections["mean_coherence"].map("{:.3f}".format),
            "Closest series": connections["closest_series"],
            "Their coherence": connections["closest_coherence"].map("{:.3f}".format),
            "Long-run variance ratio": connections["long_run_variance_ratio"].map("{:.2f}".format),
        }
    )


def nowcast_table(tables: DensityTables) -> pd.DataFrame:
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
