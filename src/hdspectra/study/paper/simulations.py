"""Tables 2 and 3 and Figures 1 to 6: the paper's simulation study."""

from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import scipy.special

from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.estimation.bands import widths
from hdspectra.study.kinds.estimation.published import comparison
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.outputs.tables import markdown_table
from hdspectra.study.paper import ITEMS
from hdspectra.study.paper.page import (
    AGREES,
    DIFFERS,
    NOT_COMPARABLE,
    Verdict,
    write_figure_item,
    write_table_item,
)
from hdspectra.study.run.gather import gather

_PUBLISHED_SAMPLES = 20
_LEVEL = 0.05


def write_distances(study: str, page: str) -> None:
    """Table 2 or 3, as the name of ``page`` says. ``study`` is in JSON."""
    item, plan = ITEMS[Path(page).stem], Study.from_json(study)
    cells = comparison(_replicates(plan, Path(page).parent), plan, item.parameter)
    table = pd.DataFrame(
        {
            "case": cells["model"].map(plan.published_cases),
            **cells[["p", "n"]],
            "splines": cells["published_splines"],
            **cells[["mean", "mean_se", "published_mean", "median", "published_median"]],
            **cells[["sd", "published_sd"]],
        }
    ).rename(columns=lambda name: name.replace("published", "paper"))
    caption = (
        f"{item.title}: the L² distance between the true and the fitted CDF of the eigenvalues, "
        f"over {plan.replicates} samples, beside the figures of Namdari, Aue and Paul. "
        f"{cells['failed'].sum()} fits failed and {cells['not_converged'].sum()} did not converge. "
        "Distances depend on the candidate grid, which the paper does not give."
    )
    write_table_item(Path(page), table, caption, means_verdict(cells), f"{plan.name}/{item.output}")


def write_bands(study: str, page: str) -> None:
    """One of Figures 1 to 6."""
    from hdspectra.study.kinds.estimation.figures import bands  # Tables need no matplotlib.

    item, plan = ITEMS[Path(page).stem], Study.from_json(study)
    replicates = _replicates(plan, Path(page).parent)
    areas = widths(replicates, plan)
    areas = areas[areas["parameter"] == item.parameter]
    caption = (
        f"The true CDF, with the pointwise median and 90% band of {plan.replicates} fits. The "
        "paper gives no numbers for this figure. It says that the bands tighten as p/n falls, "
        "which the area of each band measures."
    )
    caption = markdown_table(areas[["p", "n", "band_area", "band_area_se"]], caption)
    figure = bands(replicates, plan, item.model, item.parameter)
    verdict = bands_verdict(areas)
    write_figure_item(Path(page), figure, caption, verdict, f"{plan.name}/{item.output}")


def means_verdict(cells: pd.DataFrame) -> Verdict:
    """Means agree if no more of them lie two standard errors apart than chance explains."""
    error = np.sqrt(cells["mean_se"] ** 2 + cells["published_sd"] ** 2 / _PUBLISHED_SAMPLES)
    scores = ((cells["mean"] - cells["published_mean"]) / error).dropna()
    if scores.empty:
        return NOT_COMPARABLE, "No cell has both a published size and two or more finished fits."
    lower, higher = int((scores < -2).sum()), int((scores > 2).sum())
    by_chance = scipy.special.bdtrc(lower + higher - 1, len(scores), _LEVEL) >= _LEVEL
    ratios = cells.loc[scores.index, "ratio"]
    return AGREES if by_chance else DIFFERS, (
        f"Of {len(scores)} mean errors, {len(scores) - lower - higher} lie within two standard "
        f"errors of the published one, counting both sides' errors; {lower} are smaller and "
        f"{higher} larger. Ours are {ratios.min():.2f} to {ratios.max():.2f} times the published, "
        f"with a median of {ratios.median():.2f}."
    )


def bands_verdict(areas: pd.DataFrame) -> Verdict:
    """The paper's claim, checked between sizes that have the same p."""
    steps = [
        (p, *pair)
        for (_, p), rows in areas.dropna(subset="band_area").groupby(["estimator", "p"])
        for pair in pairwise(rows.sort_values("n")["band_area"])
    ]
    if not steps:
        return NOT_COMPARABLE, "No p was run with two values of n."
    changes = ", and ".join(f"from {a:.3f} to {b:.3f} at p = {p}" for p, a, b in steps)
    word = AGREES if all(after < before for _, before, after in steps) else DIFFERS
    return word, f"As p/n falls, the area of the band goes {changes}."


def _replicates(study: Study, results: Path) -> pd.DataFrame:
    """Straight from the batches, since the study's own table waits for cells that are not shown."""
    with TemporaryDirectory() as folder:
        gather(study, results, f"{folder}/replicates.csv")
        return read_replicates(f"{folder}/replicates.csv")
