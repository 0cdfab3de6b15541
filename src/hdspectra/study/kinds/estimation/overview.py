"""All estimation studies of a run in one table of replicates, and the checks on them."""

from pathlib import Path

import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.cell import SWEEPABLE, entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.estimation.published import comparison, overall
from hdspectra.study.kinds.estimation.tables import verdicts
from hdspectra.study.outputs.summary import CELL, COUNTS, counts, read_replicates
from hdspectra.study.outputs.tables import write_table

_CAPTION = (
    "Checks for each method: our mean L² distance over the published one, in the cells that are "
    "set beside it, how many of them lie within two standard errors of it, and the share of fits "
    "whose loss is no higher than the true law's. The "
    "geometric mean is left empty if a cell has no error at all."
)


def write_overview(studies: list[Study], results: Path) -> None:
    """Write replicates.csv, with each fit once however many studies share it, and checks.*."""
    tables = [read_replicates(results / study.name / "replicates.csv") for study in studies]
    merged = pd.concat(tables, ignore_index=True)
    keys = [c for c in (*CELL, "replicate", "parameter") if c in merged]
    # Studies that share a fit may apply different metrics to it.
    for name in {name for study in studies for name in study.metrics}:
        merged[name] = merged.groupby(keys, dropna=False)[name].transform("first")
    merged = merged.drop_duplicates(keys)
    stored = merged.assign(**{name: merged[name].map(entry_name) for name in SWEEPABLE})
    text = stored.convert_dtypes().to_csv(index=False, lineterminator="\n")
    write_atomically(results / "replicates.csv", text)
    write_table(checks(merged, studies), results / "checks", _CAPTION)


def checks(replicates: pd.DataFrame, studies: list[Study]) -> pd.DataFrame:
    methods = {c.estimator: c.estimator_spec["method"] for study in studies for c in study.cells}
    rows = []
    for method, part in replicates.groupby(replicates["estimator"].map(methods), sort=False):
        found = verdicts(part)["minimum_found"]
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
