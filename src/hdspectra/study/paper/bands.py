"""Figures 1 to 6 of the paper: the median and the 90% band of the fitted CDFs in Case 2.

The paper gives no numbers for them, and we do not have its images. It claims one thing: the bands
tighten as p/n falls. That is judged at equal p, by a band's area. Whether a band also tightens at
equal n, and whether it holds the true CDF, are our own questions, and decide no verdict.
"""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.process.marginal import Marginal
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.outputs.law_figures import bands
from hdspectra.study.outputs.laws import fitted_cdfs, pointwise_band, widths
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import markdown_table
from hdspectra.study.paper import AGREES, DIFFERS, IN_PART, NOT_COMPARABLE, Item, ItemVerdict
from hdspectra.study.paper.fits import shown_by, unless_other_order
from hdspectra.study.paper.page import say, write_item

# The true CDF counts as outside a band only if it is outside by more than this, about the width of
# a line in the figure. A tolerance of 0 would be too strict: where the true CDF is 0 or 1, the band
# contains it only if some fitted CDFs are exactly 0 or 1 there.
_MISS_TOLERANCE = 0.01


@dataclass(frozen=True, order=True)
class Miss:
    """The true CDF lies outside a band by ``size``, from ``start`` up to ``end``.

    It ``is_beside_jump`` if that is one step of the grid, and adjoins a true eigenvalue.
    """

    size: float
    start: float
    end: float
    is_beside_jump: bool


def write_bands(plan: Path, replicates: Path, out: Path) -> None:
    """Write one of the Figures 1 to 6, as the name of the output says."""
    item, study, fits = shown_by(out.stem, plan, replicates)
    figure = bands(fits, study, item.model, item.parameter)
    write_figure(figure, out.with_suffix(""))
    verdict, pairs = check_bands(fits, study, item)
    rows = fits.reindex(columns=["estimator", "p", "n", "parameter", "values", "weights"])
    cells = rows[rows["parameter"] == item.parameter].groupby(["estimator", "p", "n"])
    laws = {(cell.p, cell.n): nominal_law(cell).marginal(item.parameter) for cell in study.cells}
    found = {key: misses(own, laws[key[1:]]) for key, own in cells}
    body = say(
        "bands",
        caption=figure.get_label(),
        samples=study.replicates,
        at_equal_n=pairs[pairs["equal"] == "n"].to_dict("records"),
        misses=sorted(each for own in found.values() for each in own),
        missing=sum(map(bool, found.values())),
        bands=len(found),
        tolerance=_MISS_TOLERANCE,
        table=markdown_table(pairs, say("pairs_caption")),
    )
    write_item(out, verdict, body, f"{study.name}/{item.output}")


def check_bands(
    replicates: pd.DataFrame, study: Study, item: Item
) -> tuple[ItemVerdict, pd.DataFrame]:
    """The verdict on a figure, and its table of pairs of sizes."""
    areas = widths(replicates, study).dropna(subset="band_area")
    pairs = size_pairs(areas[areas["parameter"] == item.parameter])
    truth = Marginal(item.true_values)
    simulated = (nominal_law(cell).marginal(item.parameter) for cell in study.cells)
    if not all(np.isclose(truth.wasserstein_distance(each), 0) for each in simulated):
        return (NOT_COMPARABLE, say("other_model", model=item.model)), pairs
    return unless_other_order(bands_verdict(pairs), replicates), pairs


def size_pairs(areas: pd.DataFrame) -> pd.DataFrame:
    """Each pair of sizes, from the higher p/n to the lower. Sizes have independent samples."""
    rows = []
    ordered = areas.assign(c=areas["p"] / areas["n"]).sort_values(
        ["c", "p"], ascending=[False, True]
    )
    for _, sizes in ordered.groupby("estimator"):
        for a, b in combinations(sizes.itertuples(), 2):
            change, error = b.band_area - a.band_area, np.hypot(a.band_area_se, b.band_area_se)
            band = "unclear"
            if abs(change) > 2 * error:
                band = "wider" if change > 0 else "narrower"
            shared = {"p": a.p == b.p, "n": a.n == b.n, "p/n": a.c == b.c}
            equal = next((name for name in shared if shared[name]), "none")
            names = f"({a.p}, {a.n})", f"({b.p}, {b.n})"
            rows.append([*names, equal, a.band_area, b.band_area, change, error, band])
    columns = ["from", "to", "equal", "area_before", "area_after", "change", "change_se", "band"]
    return pd.DataFrame(rows, columns=columns)


def bands_verdict(pairs: pd.DataFrame) -> ItemVerdict:
    """At equal p the area must fall, and for full agreement by two standard errors."""
    claimed = pairs[pairs["equal"] == "p"]
    if claimed.empty:
        return NOT_COMPARABLE, say("no_pair_of_sizes")
    if (claimed["band"] == "narrower").all():
        word = AGREES
    else:
        word = IN_PART if (claimed["change"] < 0).all() else DIFFERS
    widens = ((pairs["equal"] == "n") & (pairs["band"] == "wider")).any()
    return word, say("bands_verdict", pairs=claimed.to_dict("records"), widens=widens)


def misses(fits: pd.DataFrame, truth: Marginal) -> list[Miss]:
    """Each stretch on which the true CDF lies visibly outside the band of these fits."""
    knots, cdfs = fitted_cdfs(fits)
    x = np.union1d(knots, truth.values)
    band = np.pad(pointwise_band(cdfs), [(0, 0), (1, 0)])[:, np.searchsorted(knots, x, "right")]
    outside = np.maximum(band[0] - truth.cdf(x), truth.cdf(x) - band[2])
    # All CDFs are 1 from the last knot on, so every stretch that starts also ends.
    edges = np.flatnonzero(np.diff(outside > _MISS_TOLERANCE, prepend=False))
    is_jump = np.isin(x, truth.values)
    return [
        Miss(outside[a:b].max(), x[a], x[b], bool(b == a + 1 and is_jump[[a, b]].any()))
        for a, b in edges.reshape(-1, 2)
    ]
