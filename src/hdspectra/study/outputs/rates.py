"""How fast the mean error falls as the panel grows.

With mean errors mᵢ at the sizes sᵢ, the slope is b = Σ cᵢ log mᵢ, where cᵢ are the least-squares
weights of log sᵢ. Each size has samples of its own, so by the delta method
se(b)² = Σ cᵢ² (se(mᵢ)/mᵢ)². The fit is unweighted: the slope then means the same at any number of
replicates, also where the points do not lie on a line. Whether they do is tested by the χ² of the
weighted fit, which takes the standard errors as known.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import MEASURE, mean_errors

Size = tuple[int, int]

_LINE = ["model", "estimator", *MEASURE]
_RESULTS = ["slope", "slope_se", "line_pvalue", "sizes", "left_out", "note"]
_POINT = ["error", "error_se"]
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Route:
    """Sizes (p, n) along which the error is set against "n" or "p", and what they ``share``."""

    axis: str
    share: str
    sizes: list[Size]


def routes(sizes: Iterable[Size]) -> list[Route]:
    """The longest runs of sizes with one p, one p/n or one n, until each size is in some.

    Sizes in which p and n both grow, in whatever way, are a single route.
    """
    ordered = sorted(set(sizes))
    runs: dict[tuple[str, str], list[Size]] = defaultdict(list)
    for p, n in ordered:
        runs["n", f"p = {p}"].append((p, n))
    for p, n in ordered:
        runs["n", f"p/n = {Fraction(p, n)}"].append((p, n))
    for p, n in ordered:
        runs["p", f"n = {n}"].append((p, n))
    if all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(ordered)):
        runs["n", f"p from {ordered[0][0]} to {ordered[-1][0]}"] = ordered
    chosen: list[Route] = []
    for (axis, share), run in sorted(runs.items(), key=lambda item: -len(item[1])):
        if set(run) - {size for route in chosen for size in route.sizes}:
            chosen.append(Route(axis, share, run))
    return chosen


def along_routes(means: pd.DataFrame, study: Study) -> Iterator[tuple[Route, pd.DataFrame]]:
    """The rows of :func:`mean_errors` on each route of each model, by increasing size."""
    for model, own in means.groupby("model", sort=False):
        sizes = pd.MultiIndex.from_frame(own[["p", "n"]])
        for route in routes((cell.p, cell.n) for cell in study.cells if cell.model == model):
            yield route, own[sizes.isin(route.sizes)].sort_values(route.axis, kind="stable")


def rates(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The slopes. ``left_out`` counts the replicates that failed, or have no value of a metric."""
    rows = []
    for route, part in along_routes(mean_errors(replicates, study), study):
        for line, points in part.groupby(_LINE, sort=False):
            left_out = (points["replicates"] - points["averaged"]).sum()
            known = points[np.isfinite(points["error"])]
            note = obstacle(known)
            fit = [np.nan] * 3 if note else log_slope(*known[[route.axis, *_POINT]].to_numpy().T)
            rows.append([*line, route.axis, route.share, *fit, len(known), left_out, note])
    table = pd.DataFrame(rows, columns=[*_LINE, "axis", "along", *_RESULTS])
    return table if table["note"].any() else table.drop(columns="note")


def obstacle(points: pd.DataFrame) -> str:
    """Why these points have no slope, or else "". Leaving out a mean of 0 would bias it."""
    if len(points) < 2:
        return "fewer than two sizes"
    return "" if (points["error"] > 0).all() else "a mean is not positive"


def log_slope(sizes: Array, means: Array, errors: Array) -> tuple[float, float, float]:
    """The slope, its standard error, and the p-value of a straight line (NaN for two points)."""
    x, y, spread = np.log(sizes) - np.log(sizes).mean(), np.log(means), errors / means
    weights, pvalue = x / (x @ x), np.nan
    if len(x) > 2 and (spread > _ROUNDING).all():
        residuals = (y - np.polyval(np.polyfit(x, y, 1, w=1 / spread), x)) / spread
        pvalue = scipy.special.chdtrc(len(x) - 2, residuals @ residuals)
    return float(weights @ y), float(np.linalg.norm(weights * spread)), float(pvalue)
