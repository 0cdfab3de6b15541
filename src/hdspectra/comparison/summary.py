"""Average the held-out scores of one panel over its windows."""

import numpy as np
import pandas as pd

from hdspectra.comparison.held_out import OURS, TASKS


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """One row for each task and method: ours first, then the rivals from best to worst.

    A rival is judged on the windows in which it worked, and ``windows_failed`` counts the others,
    so its failure is no win for us. Ours counts as a loss. The best rival of a task is the one that
    does best beside ours, so it is chosen with hindsight. ``difference`` is a method's mean score
    less that rival's, over the ``windows`` in which both count, and ``difference_se`` its standard
    error. ``squared_error_ratio`` is the mean squared error over that of the rival best at it.
    """
    tasks = [_summarise_task(scores[scores["task"] == task]).assign(task=task) for task in TASKS]
    return pd.concat(tasks).set_index(["task", "method"]).reset_index()


def against_best_rival(summary: pd.DataFrame) -> pd.DataFrame:
    """Our row of each task in the summary, with the name of the best rival."""
    is_ours = summary["method"] == OURS
    best = summary[~is_ours].groupby("task")["method"].first()
    ours = summary[is_ours].drop(columns="method")
    return ours.assign(best_rival=ours["task"].map(best)).reset_index(drop=True)


def squared_error_ratios(scores: pd.DataFrame, column: str = "squared_error") -> pd.Series:
    """Each forecaster's error over the best rival's, in the windows in which both gave one."""
    errors = scores.pivot(index="window", columns="method", values=column)
    shared = errors.notna().mul(errors[OURS], axis="index")
    relative = errors.sum(min_count=1) / shared.sum()
    return relative / relative.drop(OURS).min()


def _summarise_task(scores: pd.DataFrame) -> pd.DataFrame:
    by_window = scores.pivot(index="window", columns="method", values="score")
    failed = ~np.isfinite(by_window)
    counted = by_window.mask(failed).assign(**{OURS: by_window[OURS]})
    yardstick = by_window[OURS].mask(failed[OURS], by_window.min(axis="columns"))
    rivals = (
        counted.drop(columns=OURS).sub(yardstick, axis="index").mean().sort_values(kind="stable")
    )
    differences = counted.sub(counted[rivals.index[0]], axis="index")
    table = pd.DataFrame(
        {
            "score": counted.mean().fillna(np.inf),
            "difference": differences.mean().mask(failed.all(), np.inf),
            "difference_se": differences.where(np.isfinite(differences)).sem(),
            "windows_won": (differences < 0).sum(),
            "windows": differences.count(),
            "squared_error_ratio": squared_error_ratios(scores),
            "windows_failed": failed.sum(),
        }
    )
    return table.loc[[OURS, *rivals.index]].rename_axis("method").reset_index()
