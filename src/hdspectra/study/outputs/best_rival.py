"""An estimator's errors over those of the best of several rivals, on the samples that they share.

Errors differ widely between processes, and between the draws of a random one. So their ratio is
taken in each sample, and the ratios are averaged on a logarithmic scale.
"""

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import CELL
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import errors_of, headline_errors

_ALL_MODELS = "All"
_KEYS = [*CELL, "parameter"]


# An infinite error gives a ratio of 0 or ∞, which has no standard error.
@np.errstate(divide="ignore", invalid="ignore")
def over_best_rival(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each cell, and one for all models together. ``worst`` is the largest single ratio.

    The rivals are the estimators that ``paired`` sets it against, with each of their densities.
    The best is picked for each cell and measure. A sample on which either failed is left out.
    """
    measures = headline_errors(study)
    errors = errors_of(replicates, study, measures).query("metric in @measures")
    pairs = pd.DataFrame(study.pairs[1], columns=["estimator", "rival"], dtype=str)
    theirs = errors.rename(columns={"estimator": "rival", "parameter": "part", "error": "theirs"})
    both = errors.merge(pairs).merge(theirs)
    both["log_ratio"] = np.log(both["error"] / both["theirs"])
    both = both.dropna(subset="log_ratio")
    both["mean"] = both.groupby([*_KEYS, "metric", "rival", "part"])["log_ratio"].transform("mean")
    best = both.sort_values("mean", kind="stable").groupby([*_KEYS, "metric"]).tail(1)
    both = both.merge(best[[*_KEYS, "metric", "rival", "part"]])
    pooled = both.assign(model=_ALL_MODELS, rival="", part="")

    rows = []
    for keys, cell in pd.concat([both, pooled]).groupby(_KEYS, sort=False):
        row = dict(zip(_KEYS, keys, strict=True))
        for name, own in cell.groupby("metric", sort=False):
            row[name] = np.exp(own["log_ratio"].mean())
            # The row for all models may pool variants of one model, which share their random
            # numbers. So the log ratios are averaged within each replicate number, and the standard
            # error is taken across those independent averages.
            row[f"{name}_se"] = row[name] * own.groupby("replicate")["log_ratio"].mean().sem()
            row[f"{name}_rival"] = own["part"].iloc[0] or own["rival"].iloc[0]
        rows.append(row | {"worst": np.exp(cell["log_ratio"].max()), "pairs": len(own)})
    return pd.DataFrame(rows, columns=None if rows else [*_KEYS, "pairs"])
