"""All estimation studies of a run in one table of replicates, and the checks on them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.study.estimation.published import comparison
from hdspectra.study.estimation.tables import verdicts
from hdspectra.study.formats import write_table
from hdspectra.study.plan import Study
from hdspectra.study.summary import CELL, COUNTS, counts, read_replicates
from hdspectra.writing import write_atomically

_CAPTION = (
    "Checks for each method: our mean L² distance over the published one, in the cells that the "
    "paper reports, and the share of fits whose loss is no higher than the true law's."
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
    cells = {(c.model, c.p, c.n, c.estimator): c for study in studies for c in study.cells}
    cases = {model: case for study in studies for model, case in study.published_cases.items()}
    methods = {cell.estimator: cell.estimator_spec["method"] for cell in cells.values()}
    whole = replace(studies[0], cells=list(cells.values()), published_cases=cases)
    rows = []
    for method, part in replicates.groupby(replicates["estimator"].map(methods), sort=False):
        ratios = pd.concat([comparison(part, whole, name)["ratio"] for name in ("ar1", "variance")])
        found = verdicts(part)["minimum_found"]
        with np.errstate(divide="ignore"):  # Exact fits in every replicate give a ratio of 0.
            geometric_mean = np.exp(np.log(ratios).mean())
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
