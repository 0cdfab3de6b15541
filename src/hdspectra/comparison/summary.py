"""Average the held-out scores of one panel over its windows."""

import numpy as np
import pandas as pd

from hdspectra.comparison.held_out import OURS, TASKS


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """One row for each task and method: ours first, then the rivals from best to worst.

    The best rival of a task is the one with the lowest mean score, so it is chosen with
    hindsight. ``difference`` is a method's mean score less that rival's, and ``difference_se`` the
    standard error of the differences over the windows. ``squared_error_ratio`` is its mean squared
    error over the least of any rival. A method that failed in a window has infinite means.
    """
    tasks = [_summarise_task(scores[scores["task"] == task]).assign(task=task) for task in TASKS]
    return pd.concat(tasks).set_index(["task", "method"]).reset_index()


def against_best_rival(summary: pd.DataFrame) -> pd.DataFrame:
    """Our row of each task in the summary, with the name of the best rival."""
    is_ours = summary["method"] == OURS
    best = summary[~is_ours].groupby("task")["method"].first()
    ours = summary[is_ours].drop(columns="method")
    return ours.assign(best_rival=ours["task"].map(best)).reset_index(drop=True)


def _summarise_task(scores: pd.DataFrame) -> pd.DataFrame:
    by_window = scores.pivot(index="window", columns="method", values="score")
    rivals = by_window.mean().drop(OURS).sort_values(kind="stable").index
    differences = by_window.sub(by_window[rivals[0]], axis="index")
    squared_errors = scores.groupby("method")["squared_error"].mean()
    table = pd.DataFrame(
        {
            "score": by_window.mean(),
            "difference": differences.mean(skipna=False),
            "difference_se": differences.where(np.isfinite(differences)).sem(skipna=False),
            "windows_won": (differences < 0).sum(),
            "windows": len(by_window),
            "squared_error_ratio": squared_errors / squared_errors[rivals].min(),
        }
    )
    return table.loc[[OURS, *rivals]].rename_axis("method").reset_index()
