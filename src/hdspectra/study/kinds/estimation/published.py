"""Our distances beside those that the paper publishes."""

from importlib.resources import files

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import CELL, COUNTS, bootstrap_se, counts

_STATISTICS = ["mean", "median", "sd"]
_USUAL_SPLINES = 8
_PUBLISHED_SAMPLES = 20


def comparison(replicates: pd.DataFrame, study: Study, parameter: str) -> pd.DataFrame:
    """One of the paper's tables. An estimator without splines is set against the 8-spline value."""
    distances = replicates.reindex(columns=[*CELL, "parameter", "l2"])
    groups = dict(iter(distances[distances["parameter"] == parameter].groupby(CELL)["l2"]))
    rows = [
        {
            **{key: getattr(cell, key) for key in CELL},
            "case": study.published_cases.get(cell.model, ""),
            "published_splines": spline_count(cell),
            **_statistics(groups.get((cell.model, cell.p, cell.n, cell.estimator), pd.Series())),
        }
        for cell in study.cells
    ]
    table = pd.DataFrame(rows).merge(_published(parameter), how="left").merge(counts(replicates))
    table["ratio"] = table["mean"] / table["published_mean"]
    beside = [c for s in _STATISTICS for c in (s, f"{s}_se", f"published_{s}")]
    return table[[*CELL, *beside, "ratio", "published_splines", *COUNTS]]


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
    """Our mean less the published one, in standard errors of that difference."""
    error = np.sqrt(cells["mean_se"] ** 2 + cells["published_sd"] ** 2 / _PUBLISHED_SAMPLES)
    return (cells["mean"] - cells["published_mean"]) / error


def geometric_mean(ratios: pd.Series) -> float:
    """Missing if a cell has only exact fits, which would make it 0 whatever the others are."""
    return np.nan if (ratios == 0).any() else float(np.exp(np.log(ratios).mean()))


def spline_count(cell: Cell) -> int:
    return cell.estimator_spec["options"].get("splines", _USUAL_SPLINES)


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
