"""Bias and root mean squared error, and the replicates that a stated precision needs.

Let dᵣ be an estimate less its true value, in R replicates. The bias d̄ has the standard error
sd(d)/√R. The RMSE, the root of the mean of d², has sd(d²)/(2·RMSE·√R) by the delta method.
"""

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import CELL
from hdspectra.study.design.plan import Study
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.summary import MEASURE, errors_of

_MIN_REPLICATES = 2  # One replicate has no standard error.


def bias(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Of the kind's own estimates, and of each of the user's metrics."""
    deviations = list(KINDS[study.kind].deviations)
    rows = errors_of(replicates, study, deviations)
    rows = rows[rows["metric"].isin([*deviations, *study.metrics])]
    groups = rows.assign(square=rows["error"] ** 2).groupby([*CELL, *MEASURE], sort=False)
    table = groups["error"].agg(bias="mean", bias_se="sem")
    table["rmse"] = np.sqrt(groups["square"].mean())
    table["rmse_se"] = groups["square"].sem() / (2 * table["rmse"].where(table["rmse"] > 0, 1))
    return table.assign(averaged=groups["error"].count()).reset_index()


def replicates_needed(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The R at which sd/√R is ``precision`` times the mean size, allowing for those that fail."""
    rows = errors_of(replicates, study)
    groups = rows.assign(absolute=rows["error"].abs()).groupby([*CELL, *MEASURE], sort=False)
    spread, size = groups["error"].std(), groups["absolute"].mean()
    finished = groups["error"].count() / groups.size()
    needed = (spread / (study.precision * size.where(size > 0, 1))) ** 2 / finished
    table = pd.DataFrame(
        {
            "precision": study.precision,
            "needed": np.ceil(needed.round(9)).clip(lower=_MIN_REPLICATES).astype("Int64"),
            "averaged": groups["error"].count(),
        }
    )
    return table.reset_index()
