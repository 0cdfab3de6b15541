"""The summaries of a robustness study."""

import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import CELL, counts, summarise

_FOUND = ["volatility_found", "filter_found"]
_MISFITS = ["spectrum_error", "chi2_per_dof"]


def errors(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    each = replicates.drop_duplicates([*CELL, "replicate"])
    return summarise(each, [*_FOUND, "ar1_error", "variance_error", *_MISFITS, "rejected"])


def worst(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    largest = replicates.reindex(columns=[*CELL, *_MISFITS]).groupby(CELL, sort=False).max()
    return largest.reset_index().merge(counts(replicates), on=CELL)


def coverage(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(replicates, ["mean_covered", "std_covered"], by=["quantity"])
