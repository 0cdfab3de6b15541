"""The paper's simulation study: Tables 2 and 3 of Case 1, and Figures 1 to 6 of Case 2.

The figures show the median and the 90% band of the fitted CDFs. The paper gives no numbers for
them, and we do not have its images. So two things are checked: that each band holds the true CDF,
and the paper's claim that the bands tighten as p/n falls. A band's width is its area, and every
pair of sizes is compared, whether p, n or both differ.
"""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.special

from hdspectra.errors import InputError
from hdspectra.process.marginal import Marginal
from hdspectra.study.design.plan import Study, read_plan
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.outputs.laws import fitted_cdfs, pointwise_band, widths
from hdspectra.study.outputs.published import comparison, geometric_mean, scores
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.outputs.tables import markdown_table
from hdspectra.study.paper import (
    AGREES,
    DIFFERS,
    IN_PART,
    ITEMS,
    NOT_COMPARABLE,
    Item,
    Verdict,
    study_for,
)
from hdspectra.study.paper.page import write_figure_item, write_table_item

_LEVEL = 0.05
# The bound on the geometric mean of ours over published, either way. Without it an erratic
# estimator would agree, by the size of its own standard errors.
_LEVEL_FACTOR = 1.15
# The share of the means that must lie within two standard errors for a table to agree in part.
_MOST = 0.75
# How far the true CDF may leave the band: about the width of a line in the figure. It cannot be 0,
# since a band of CDFs holds a true value of 0 or 1 only if some fits reach it exactly.
_MISS_TOLERANCE = 0.01


def write_distances(plan: Path, replicates: Path, out: Path) -> None:
    """Write Table 2 or 3, as the name of the output says."""
    item, study, fits = shown_by(out.stem, plan, replicates)
    cells = comparison(fits, study, item.parameter)
    cells["case"] = cells["model"].map(study.published_cases)
    table = pd.DataFrame(
        {
            **cells[["case", "p", "n"]],
            "splines": cells["published_splines"],
            **cells[["mean", "mean_se", "published_mean", "median", "published_median"]],
            **cells[["sd", "published_sd"]],
        }
    ).rename(columns=lambda name: name.replace("published", "paper"))
    caption = (
        f"{item.title}: the L² distance between the true and the fitted CDF of the eigenvalues, "
        f"over {study.replicates} samples, beside the figures of Namdari, Aue and Paul. "
        f"{cells['failed'].sum()} fits failed and {cells['not_converged'].sum()} did not converge. "
        "Distances depend on the candidate grid, which the paper does not give."
    )
    verdict = unless_other_order(means_verdict(cells), fits)
    write_table_item(out, table, caption, verdict, f"{study.name}/{item.output}")


def means_verdict(cells: pd.DataFrame) -> Verdict:
    """Means agree if their level does, and no more lie two errors apart than chance explains."""
    cells = cells[scores(cells).notna()]
    if cells.empty:
        return NOT_COMPARABLE, "No cell has both a published size and two or more finished fits."
    apart, level = cells[scores(cells).abs() > 2], geometric_mean(cells["ratio"])
    if not 1 / _LEVEL_FACTOR <= level <= _LEVEL_FACTOR or len(apart) > (1 - _MOST) * len(cells):
        word = DIFFERS
    else:
        by_chance = scipy.special.bdtrc(len(apart) - 1, len(cells), _LEVEL) >= _LEVEL
        word = AGREES if by_chance else IN_PART
    names = "; ".join(
        f"Case {row.case} at p = {row.p} with {row.published_splines} splines, {row.ratio:.2f}"
        for row in apart.itertuples()
    )
    return word, (
        f"Of {len(cells)} mean errors, {len(cells) - len(apart)} lie within two standard errors "
        "of the published one, counting both sides' errors. The geometric mean of ours over "
        f"published is {level:.2f}." + (f" The others, with that ratio: {names}." if names else "")
    )


def unless_other_order(verdict: Verdict, replicates: pd.DataFrame) -> Verdict:
    """The paper fits the true order. Fits of another may look right in one marginal by luck."""
    if (replicates.reindex(columns=["true_order"])["true_order"] == 0).any():
        return DIFFERS, f"Not all fits are of the true order, as the paper's are. {verdict[1]}"
    return verdict


def shown_by(name: str, plan: Path, replicates: Path) -> tuple[Item, Study, pd.DataFrame]:
    """The item of this name, and the cells and replicates of a study that it shows."""
    item, fits = ITEMS[name], read_replicates(replicates)
    if (study := study_for(item, {item.source: read_plan(plan)})) is None:
        raise InputError(f"{name} needs {item.needs}")
    is_shown = fits["model"].isin(study.models) & fits["estimator"].isin(study.estimators)
    return item, study, fits[is_shown]


def write_bands(plan: Path, replicates: Path, out: Path) -> None:
    """Write one of the Figures 1 to 6, as the name of the output says."""
    from hdspectra.study.outputs.law_figures import bands  # Slow to load.

    item, study, fits = shown_by(out.stem, plan, replicates)
    verdict, pairs = check_bands(fits, study, item)
    caption = (
        f"The true CDF, with the pointwise median and 90% band of {study.replicates} fits. The "
        "paper's image is not compared. The table gives the band's area for every pair of sizes "
        "(p, n), and calls a change of under two standard errors unclear."
    )
    figure = bands(fits, study, item.model, item.parameter)
    caption = markdown_table(pairs, caption)
    write_figure_item(out, figure, caption, verdict, f"{study.name}/{item.output}")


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
