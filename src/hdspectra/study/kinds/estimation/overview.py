"""All estimation studies of a run in one table of replicates, and the checks on them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.estimation.published import comparison
from hdspectra.study.kinds.estimation.tables import verdicts
from hdspectra.study.outputs.summary import CELL, COUNTS, counts, read_replicates
from hdspectra.study.outputs.tables import write_table

_CAPTION = (
    "Checks for each method: our mean L² distance over the published one, in the cells that are "
    "set beside it, and the share of fits whose loss is no higher than the true law's. The "
    "geometric mean is left empty if a cell has no error at all."
)


def write_overview(studies: list[Study], results: Path) -> None:
    """Write replicates.csv, with each fit once however many studies share it, and checks.*."""
    tables = [read_replicates(results / study.name / "replicates.csv") for study in studies]
    merged = pd.concat(tables, ignore_index=True)
    merged = merged.drop_duplicates([c for c in (*CELL, "replicate", "parameter") if c in merged])
    text = merged.convert_dtypes().to_csv(index=False, lineterminator="\n")
    write_atomically(results / "replicates.csv", text)
    write_table(checks(merged, studies), results / "checks", _CAPTION)


def checks(replicates: pd.DataFrame, studies: list[Study]) -> pd.DataFrame:
    methods = {c.estimator: c.estimator_spec["method"] for study in studies for c in study.cells}
    rows = []
    for method, part in replicates.groupby(replicates["estimator"].map(methods), sort=False):
        ratios = _published_ratios(part, studies)
        found = verdicts(part)["minimum_found"]
        # One cell of exact fits would make the geometric mean 0, whatever the others are.
        geometric_mean = np.nan if (ratios == 0).any() else np.exp(np.log(ratios).mean())
        rows.append(
            {
                "method": method,
                "published_cells": ratios.count(),
                "ratio_geometric_mean": geometric_mean,
                "ratio_maximum": ratios.max(),
                "minimum_found": found.mean(),
                "minimum_found_se": found.sem(),
                **counts(part)[COUNTS].sum(),
            }
        )
    return pd.DataFrame(rows)


def _published_ratios(replicates: pd.DataFrame, studies: list[Study]) -> pd.Series:
    """Our mean distance over the published one, in the studies with the output ``published``."""
    ratios = {
        (parameter, cell): ratio
        for study in studies
        if "published" in study.outputs
        for parameter in ("ar1", "variance")
        for cell, ratio in comparison(replicates, study, parameter).set_index(CELL)["ratio"].items()
    }
    return pd.Series(list(ratios.values()), dtype=float)
