"""The fits' errors beside those that the paper publishes, for a study and for a whole run."""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.cell import CELL, SWEEPABLE, entry_name
from hdspectra.study.design.plan import Study, read_plan
from hdspectra.study.outputs.latex import Column
from hdspectra.study.outputs.laws import fit_checks
from hdspectra.study.outputs.summary import COUNTS, bootstrap_se, counts, read_replicates
from hdspectra.study.outputs.tables import (
    Layout,
    cell_texts,
    shown_columns,
    with_errors_note,
    write_table,
)

_STATISTICS = ["mean", "median", "sd"]
PUBLISHED_SAMPLES = 20
_CHECKS_CAPTION = (
    "Checks for each method. The ratio is its mean L² distance over the published one, in the "
    "cells that are set beside one; its geometric mean is left empty if a cell has no error at "
    "all. Minimum found is the share of fits whose loss is no higher than the true law's."
)


def comparison(replicates: pd.DataFrame, study: Study, parameter: str) -> pd.DataFrame:
    """One of the paper's tables. An estimator without splines is set against the 8-spline value."""
    distances = replicates.reindex(columns=[*CELL, "parameter", "l2"])
    groups = dict(iter(distances[distances["parameter"] == parameter].groupby(CELL)["l2"]))
    rows = [
        {
            **cell.place,
            "case": study.published_cases.get(cell.model, ""),
            "published_splines": cell.spline_count,
            **_statistics(groups.get((cell.model, cell.p, cell.n, cell.estimator), pd.Series())),
        }
        for cell in study.cells
    ]
    table = pd.DataFrame(rows).merge(_published(parameter), how="left").merge(counts(replicates))
    table["ratio"] = table["mean"] / table["published_mean"]
    beside = [c for s in _STATISTICS for c in (s, f"{s}_se", f"published_{s}")]
    return table[[*CELL, *beside, "ratio", "published_splines", *COUNTS]]


def table(replicates: pd.DataFrame, study: Study, parameter: str) -> pd.DataFrame:
    """:func:`comparison`, with no count of published splines where nothing is published."""
    cells = comparison(replicates, study, parameter)
    splines = cells["published_splines"].astype("Int64").where(cells["published_mean"].notna())
    return cells.assign(published_splines=splines)


def agreement(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Both tables in one row for each estimator."""
    cells = pd.concat(comparison(replicates, study, name) for name in ("ar1", "variance"))
    groups = cells.groupby("estimator", sort=False)
    return pd.DataFrame({"estimator": name, **overall(rows)} for name, rows in groups)


def overall(cells: pd.DataFrame) -> dict[str, float]:
    """How rows of :func:`comparison` stand to the published means."""
    return {
        "published_cells": cells["ratio"].count(),
        "within_two_errors": (scores(cells).abs() <= 2).sum(),
        "ratio_geometric_mean": geometric_mean(cells["ratio"]),
        "ratio_maximum": cells["ratio"].max(),
    }


def scores(cells: pd.DataFrame) -> pd.Series:
    """Each mean less the published one, in standard errors of that difference."""
    return (cells["mean"] - cells["published_mean"]) / difference_errors(cells)


def difference_errors(cells: pd.DataFrame) -> pd.Series:
    return np.hypot(cells["mean_se"], cells["published_sd"] / np.sqrt(PUBLISHED_SAMPLES))


def geometric_mean(ratios: pd.Series) -> float:
    """It is NaN if any ratio is 0, as in a cell of exact fits, which would hide all the others."""
    return np.nan if (ratios == 0).any() else float(np.exp(np.log(ratios).mean()))


def write_overview(plans: list[Path], out: Path) -> None:
    """Write the replicates of these studies, each fit once, and beside them the table checks."""
    studies = [read_plan(plan) for plan in plans]
    tables = [read_replicates(plan.with_name("replicates.csv")) for plan in plans]
    merged = pd.concat(tables, ignore_index=True)
    keys = [c for c in (*CELL, "replicate", "parameter") if c in merged]
    # Two studies may contain the same fit and apply different user-defined metrics to it. Each
    # metric's value is copied to all rows of that fit, so that dropping the duplicates loses none.
    for name in {name for study in studies for name in study.metrics}:
        merged[name] = merged.groupby(keys, dropna=False)[name].transform("first")
    merged = merged.drop_duplicates(keys)
    stored = merged.assign(**{name: merged[name].map(entry_name) for name in SWEEPABLE})
    text = stored.convert_dtypes().to_csv(index=False, lineterminator="\n")
    write_atomically(out, text)
    table = checks(merged, studies)
    write_table(table, out.with_name("checks"), _CHECKS_CAPTION, layout=_methods_across(table))


def _methods_across(table: pd.DataFrame) -> Layout:
    cells = {name: cell_texts(table, name) for name in shown_columns(table)}
    methods = cells.pop("method")
    names = Column("Check", [name.replace("_", " ").capitalize() for name in cells], labels=True)
    columns = [Column(m, [own[k] for own in cells.values()], True) for k, m in enumerate(methods)]
    return Layout([names, *columns], with_errors_note(table, _CHECKS_CAPTION))


def checks(replicates: pd.DataFrame, studies: list[Study]) -> pd.DataFrame:
    methods = {c.estimator: c.estimator_spec["method"] for study in studies for c in study.cells}
    rows = []
    for method, part in replicates.groupby(replicates["estimator"].map(methods), sort=False):
        found = fit_checks(part)["minimum_found"]
        rows.append(
            {
                "method": method,
                **overall(_published_cells(part, studies)),
                "minimum_found": found.mean(),
                "minimum_found_se": found.sem(),
                **counts(part)[COUNTS].sum(),
            }
        )
    return pd.DataFrame(rows)


def _published_cells(replicates: pd.DataFrame, studies: list[Study]) -> pd.DataFrame:
    """Each cell and parameter once, from the studies with the output ``published``."""
    rows = {
        (parameter, cell): row
        for study in studies
        if "published" in study.outputs
        for parameter in ("ar1", "variance")
        for cell, row in comparison(replicates, study, parameter).set_index(CELL).iterrows()
    }
    columns = ["ratio", "mean", "mean_se", "published_mean", "published_sd"]
    return pd.DataFrame(list(rows.values()), columns=columns, dtype=float)


def _statistics(distances: pd.Series) -> dict[str, float]:
    values = distances.to_numpy(dtype=float)
    return {
        "mean": distances.mean(),
        "mean_se": distances.sem(),
        "median": distances.median(),
        "median_se": bootstrap_se(values, np.median),
        "sd": distances.std(),
        "sd_se": bootstrap_se(values, lambda sample: sample.std(ddof=1)),
    }


def _published(parameter: str) -> pd.DataFrame:
    table = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#", dtype={"case": str})
    names = {name: f"published_{name}" for name in [*_STATISTICS, "splines"]}
    return table[table["parameter"] == parameter].rename(columns=names)
