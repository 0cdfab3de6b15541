"""Summaries of a table of replicates, with Monte Carlo standard errors and failure counts."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.study.design.plan import Study
from hdspectra.study.run.gather import checked_text

CELL = ["model", "p", "n", "estimator"]
COUNTS = ["replicates", "failed", "not_converged"]

_RESAMPLES = 200


def read_replicates(table: str | Path) -> pd.DataFrame:
    """A study's table of replicates, if it matches its checksum. Only empty fields are missing."""
    return pd.read_csv(
        io.StringIO(checked_text(table)),
        dtype=dict.fromkeys(["model", "estimator", "cause", "notes", "values", "weights"], str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )


def counts(replicates: pd.DataFrame) -> pd.DataFrame:
    """Per cell: how many replicates ran, how many failed, and how many did not converge."""
    each = replicates.drop_duplicates([*CELL, "replicate"])
    status = each["status"]
    flags = each[CELL].assign(
        replicates=1, failed=status == "failed", not_converged=status == "not converged"
    )
    return flags.groupby(CELL, sort=False).sum().reset_index()


def summarise(
    replicates: pd.DataFrame, means: Sequence[str], by: Sequence[str] = ()
) -> pd.DataFrame:
    """Per cell and ``by``: each mean with its standard error ``<name>_se``, and the counts.

    Fits that did not converge enter the means. A cell in which all failed keeps one empty row.
    ``averaged`` is the fewest replicates behind any mean in the row.
    """
    keys = [*CELL, *by]
    finished = replicates[replicates["status"] != "failed"].reindex(columns=[*keys, *means])
    groups = finished.astype(dict.fromkeys(means, float)).groupby(keys, sort=False)
    columns = {}
    for name in means:
        columns[name], columns[f"{name}_se"] = groups[name].mean(), groups[name].sem()
    used = groups.count()
    columns["averaged"] = used.where(used > 0).min(axis=1)
    table = counts(replicates).merge(pd.DataFrame(columns).reset_index(), on=CELL, how="left")
    table["averaged"] = table["averaged"].fillna(0).astype(int)
    return table[[*keys, *columns, *COUNTS]]


def errors_of(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """One row for each replicate and measure of error: cell, replicate, parameter, metric, error.

    A replicate that failed has every measure of its model, with no ``error``.
    """
    keys, measure = [*CELL, "replicate"], ["parameter", "metric"]
    wide = replicates.reindex(columns=[*keys, "parameter", "l2", "wasserstein"])
    found = wide.melt([*keys, "parameter"], var_name="metric", value_name="error").dropna()
    measures = found[["model", *measure]].drop_duplicates()
    wanted = replicates[keys].drop_duplicates().merge(measures, on="model")
    return wanted.merge(found, how="left", on=[*keys, *measure]).astype({"error": float})


def bootstrap_se(values: Array, statistic: Callable[[Array], float]) -> float:
    """The standard error of a statistic of the replicates, which run along the first axis."""
    if len(values) < 2:
        return np.nan
    rng = np.random.default_rng(0)
    return float(np.std([statistic(rng.choice(values, len(values))) for _ in range(_RESAMPLES)]))
