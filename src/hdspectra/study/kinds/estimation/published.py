"""Our distances beside those that the paper publishes."""

from importlib.resources import files

import numpy as np
import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import CELL, COUNTS, bootstrap_se, counts

_STATISTICS = ["mean", "median", "sd"]
_USUAL_SPLINES = 8


def comparison(replicates: pd.DataFrame, study: Study, parameter: str) -> pd.DataFrame:
    """One of the paper's tables. An estimator without splines is set against the 8-spline value."""
    distances = replicates.reindex(columns=[*CELL, "parameter", "l2"])
    groups = dict(iter(distances[distances["parameter"] == parameter].groupby(CELL)["l2"]))
    rows = [
        {
            **{key: getattr(cell, key) for key in CELL},
            "case": study.published_cases.get(cell.model, ""),
            "published_splines": cell.estimator_spec["options"].get("splines", _USUAL_SPLINES),
            **_statistics(groups.get((cell.model, cell.p, cell.n, cell.estimator), pd.Series())),
        }
        for cell in study.cells
    ]
    table = pd.DataFrame(rows).merge(_published(parameter), how="left").merge(counts(replicates))
    table["ratio"] = table["mean"] / table["published_mean"]
    beside = [c for s in _STATISTICS for c in (s, f"{s}_se", f"published_{s}")]
    return table[[*CELL, *beside, "ratio", "published_splines", *COUNTS]]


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
    with files(__package__).joinpath("published.csv").open() as source:
        table = pd.read_csv(source, comment="#", dtype={"case": str})
    names = {name: f"published_{name}" for name in [*_STATISTICS, "splines"]}
    return table[table["parameter"] == parameter].rename(columns=names)
