"""Figures 1 to 6: the median and the 90% band of the fitted CDFs in Case 2.

The paper gives no numbers for them, and we do not have its images. So two things are checked: that
each band holds the true CDF, and the paper's claim that the bands tighten as p/n falls. A band's
width is its area, and every pair of sizes is compared, whether p, n or both differ.
"""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.process.marginal import Marginal
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.kinds.estimation.bands import fitted_cdfs, pointwise_band, widths
from hdspectra.study.outputs.tables import markdown_table
from hdspectra.study.paper import ITEMS, Item
from hdspectra.study.paper.page import (
    AGREES,
    DIFFERS,
    IN_PART,
    NOT_COMPARABLE,
    Verdict,
    write_figure_item,
)
from hdspectra.study.paper.simulations import replicates_of, unless_other_order

# How far the true CDF may leave the band: about the width of a line in the figure. It cannot be 0,
# since a band of CDFs holds a true value of 0 or 1 only if some fits reach it exactly.
_MISS_TOLERANCE = 0.01


def write_bands(study: str, page: str) -> None:
    """The figure that ``page`` is named after. ``study`` is in JSON."""
    from hdspectra.study.kinds.estimation.figures import bands  # Slow to load.

    item, plan = ITEMS[Path(page).stem], Study.from_json(study)
    replicates = replicates_of(plan, Path(page).parent)
    verdict, pairs = check_bands(replicates, plan, item)
    caption = (
        f"The true CDF, with the pointwise median and 90% band of {plan.replicates} fits. The "
        "paper's image is not compared. The table gives the band's area for every pair of sizes "
        "(p, n), and calls a change of under two standard errors unclear."
    )
    figure = bands(replicates, plan, item.model, item.parameter)
    caption = markdown_table(pairs, caption)
    write_figure_item(Path(page), figure, caption, verdict, f"{plan.name}/{item.output}")


def check_bands(replicates: pd.DataFrame, study: Study, item: Item) -> tuple[Verdict, pd.DataFrame]:
    """The verdict on a figure, and its table of pairs of sizes."""
    areas = widths(replicates, study).dropna(subset="band_area")
    pairs = size_pairs(areas[areas["parameter"] == item.parameter])
    truth = Marginal(item.true_values)
    simulated = (nominal_law(cell).marginal(item.parameter) for cell in study.cells)
    if not all(np.isclose(truth.wasserstein_distance(each), 0) for each in simulated):
        return (NOT_COMPARABLE, f"The model {item.model} is not the paper's."), pairs
    rows = replicates.reindex(columns=["estimator", "p", "n", "parameter", "values", "weights"])
    cells = rows[rows["parameter"] == item.parameter].groupby(["estimator", "p", "n"])
    miss = max((largest_miss(fits, truth) for _, fits in cells), default=np.nan)
    return unless_other_order(bands_verdict(pairs, miss), replicates), pairs


def largest_miss(fits: pd.DataFrame, truth: Marginal) -> float:
    """How far the true CDF lies outside the band of these fits, where it is farthest."""
    knots, cdfs = fitted_cdfs(fits)
    x = np.union1d(knots, truth.values)
    band = np.pad(pointwise_band(cdfs), [(0, 0), (1, 0)])[:, np.searchsorted(knots, x, "right")]
    return float(np.max([band[0] - truth.cdf(x), truth.cdf(x) - band[2]], initial=0))


def size_pairs(areas: pd.DataFrame) -> pd.DataFrame:
    """Each pair of sizes, from the higher p/n to the lower. Sizes have independent samples."""
    rows = []
    ordered = areas.assign(c=areas["p"] / areas["n"]).sort_values(["c", "p"], ascending=[0, 1])
    for _, sizes in ordered.groupby("estimator"):
        for a, b in combinations(sizes.itertuples(), 2):
            change, error = b.band_area - a.band_area, np.hypot(a.band_area_se, b.band_area_se)
            band = (
                "unclear" if not abs(change) > 2 * error else "wider" if change > 0 else "narrower"
            )
            equal = "p" if a.p == b.p else "n" if a.n == b.n else "p/n" if a.c == b.c else "none"
            names = f"({a.p}, {a.n})", f"({b.p}, {b.n})"
            rows.append([*names, equal, a.band_area, b.band_area, change, error, band])
    columns = ["from", "to", "equal", "area_before", "area_after", "change", "change_se", "band"]
    return pd.DataFrame(rows, columns=columns)


def bands_verdict(pairs: pd.DataFrame, miss: float) -> Verdict:
    """The claim holds in part if it fails only where p changes too, or is unclear somewhere."""
    claimed = pairs[pairs["equal"] != "p/n"]
    if claimed.empty:
        return NOT_COMPARABLE, "No two sizes with finished fits differ in p/n."
    narrower, holds = claimed["band"] == "narrower", miss <= _MISS_TOLERANCE
    wider_at_equal_p = ((claimed["band"] == "wider") & (claimed["equal"] == "p")).any()
    word = AGREES if narrower.all() else IN_PART
    exceptions = "".join(
        f" From {row['from']} to {row['to']} "
        + ("it widens." if row["band"] == "wider" else "the change is unclear.")
        for _, row in claimed[~narrower].iterrows()
    )
    return word if holds and narrower.any() and not wider_at_equal_p else DIFFERS, (
        f"The band {'holds' if holds else 'does not hold'} the true CDF at every size: its largest "
        f"miss is {miss:.3f}, and {_MISS_TOLERANCE} is allowed. It narrows in {narrower.sum()} of "
        f"the {len(claimed)} pairs of sizes in which p/n falls.{exceptions}"
    )
