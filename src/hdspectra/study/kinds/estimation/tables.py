"""The summaries of an estimation study."""

import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import CELL, summarise

_TEST_LEVEL = 0.05
_COVERAGE = [
    *(f"{name}_{measure}" for name in ("mean", "std") for measure in ("covered", "width")),
    *("band_covered", "inner_band_covered", "band_width"),
]


def distances(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(replicates, ["l2", "wasserstein"], by=["parameter"])


def coverage(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(replicates, _COVERAGE, by=["parameter"])


def fits(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(verdicts(replicates), ["minimum_found", "true_order", "rejected"])


def verdicts(replicates: pd.DataFrame) -> pd.DataFrame:
    """One row a replicate, with ``minimum_found`` and ``rejected`` as 0, 1 or not known."""
    each = replicates.drop_duplicates([*CELL, "replicate"])
    fit = each.reindex(columns=["loss", "true_loss", "pvalue"]).astype(float)
    # A fit that lands on the true law has its loss, up to rounding.
    found = fit["loss"] <= fit["true_loss"] + 1e-9 * fit["true_loss"].abs()
    return each.assign(
        minimum_found=found.astype(float).where(fit["true_loss"].notna()),
        rejected=(fit["pvalue"] < _TEST_LEVEL).astype(float).where(fit["pvalue"].notna()),
    )
