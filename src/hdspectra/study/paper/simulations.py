"""Tables 2 and 3, and what all items of the paper's simulation study share."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import scipy.special

from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.estimation.published import comparison, geometric_mean, scores
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.paper import ITEMS
from hdspectra.study.paper.page import (
    AGREES,
    DIFFERS,
    IN_PART,
    NOT_COMPARABLE,
    Verdict,
    write_table_item,
)
from hdspectra.study.run.gather import gather

_LEVEL = 0.05
# The bound on the geometric mean of ours over published, either way. Without it an erratic
# estimator would agree, by the size of its own standard errors.
_LEVEL_FACTOR = 1.15
# The share of the means that must lie within two standard errors for a table to agree in part.
_MOST = 0.75


def write_distances(study: str, page: str) -> None:
    """Table 2 or 3, as the name of ``page`` says. ``study`` is in JSON."""
    item, plan = ITEMS[Path(page).stem], Study.from_json(study)
    replicates = replicates_of(plan, Path(page).parent)
    cells = comparison(replicates, plan, item.parameter)
    cells["case"] = cells["model"].map(plan.published_cases)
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
        f"over {plan.replicates} samples, beside the figures of Namdari, Aue and Paul. "
        f"{cells['failed'].sum()} fits failed and {cells['not_converged'].sum()} did not converge. "
        "Distances depend on the candidate grid, which the paper does not give."
    )
    verdict = unless_other_order(means_verdict(cells), replicates)
    write_table_item(Path(page), table, caption, verdict, f"{plan.name}/{item.output}")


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


def replicates_of(study: Study, results: Path) -> pd.DataFrame:
    """Straight from the batches, since the study's own table waits for cells that are not shown."""
    with TemporaryDirectory() as folder:
        gather(study, results, f"{folder}/replicates.csv")
        return read_replicates(f"{folder}/replicates.csv")
