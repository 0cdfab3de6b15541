"""How the fits of a known law went, and the spread of their CDFs."""

from functools import partial

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.process.marginal import Marginal
from hdspectra.study.design.cell import CELL
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import COUNTS, bootstrap_se, summarise

_TEST_LEVEL = 0.05
_MAX_KNOTS = 500


def fits(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(fit_checks(replicates), ["minimum_found", "true_order", "rejected"])


def fit_checks(replicates: pd.DataFrame) -> pd.DataFrame:
    """One row a replicate, with ``minimum_found`` and ``rejected`` as 0, 1 or not known."""
    each = replicates.drop_duplicates([*CELL, "replicate"])
    fit = each.reindex(columns=["loss", "true_loss", "pvalue"]).astype(float)
    # The minimum counts as found if the fit's loss is no higher than the true law's. The tolerance
    # is for a fit that equals the true law, whose loss may still differ by rounding.
    found = fit["loss"] <= fit["true_loss"] + 1e-9 * fit["true_loss"].abs()
    return each.assign(
        minimum_found=found.astype(float).where(fit["true_loss"].notna()),
        rejected=(fit["pvalue"] < _TEST_LEVEL).astype(float).where(fit["pvalue"].notna()),
    )


def fitted_cdfs(rows: pd.DataFrame) -> tuple[Array, Array]:
    """Knots (K,) and each row's CDF from each knot on (rows, K). Exact for fits on a grid."""
    marginals = [
        Marginal(np.array(values.split(), dtype=float), np.array(weights.split(), dtype=float))
        for values, weights in zip(rows["values"], rows["weights"], strict=True)
    ]
    knots = np.unique(np.concatenate([each.values for each in marginals]))
    if len(knots) > _MAX_KNOTS:
        knots = np.union1d(
            np.linspace(knots[0], knots[-1], _MAX_KNOTS // 2),
            np.quantile(knots, np.linspace(0, 1, _MAX_KNOTS // 2)),
        )
    return knots, np.stack([each.cdf(knots) for each in marginals])


def pointwise_band(cdfs: Array) -> Array:
    """The 5%, 50% and 95% quantiles at each knot, shape (3, K)."""
    return np.quantile(cdfs, [0.05, 0.5, 0.95], axis=0)


def widths(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    keys = [*CELL, "parameter"]
    table = summarise(replicates, ["l2"], by=["parameter"])
    areas = {}
    for key, rows in replicates.reindex(columns=[*keys, "values", "weights"]).groupby(keys):
        knots, cdfs = fitted_cdfs(rows)
        areas[key] = _area(knots, cdfs), bootstrap_se(cdfs, partial(_area, knots))
    found = [areas.get(key, (np.nan, np.nan)) for key in table[keys].itertuples(index=False)]
    table[["band_area", "band_area_se"]] = found
    return table[[*keys, "l2", "l2_se", "band_area", "band_area_se", *COUNTS]]


def _area(knots: Array, cdfs: Array) -> float:
    lower, _, upper = pointwise_band(cdfs)
    return float((upper - lower)[:-1] @ np.diff(knots))
