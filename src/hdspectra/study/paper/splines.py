"""The paper's conclusion from Case 1: 8 splines beat 4, and 12 are not worth their cost.

The gain from more splines is the mean error with fewer over that with more, on the same samples. A
parameter's overall gain is the geometric mean over the cells, whose samples are independent.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.paired import paired_differences
from hdspectra.study.outputs.published import comparison, spline_count
from hdspectra.study.outputs.summary import errors_of
from hdspectra.study.paper import AGREES, DIFFERS, NOT_COMPARABLE, Verdict
from hdspectra.study.paper.page import write_table_item
from hdspectra.study.paper.simulations import shown_by, unless_other_order

_STEPS = {"4 to 8": (4, 8), "8 to 12": (8, 12)}
_PARAMETERS = {"ar1": "the AR matrix", "variance": "Σ"}
# A fit costs mainly one eigendecomposition for each spline. The verdict uses that ratio and not
# the clock, so that it is the same on every machine.
_COST_OF_12 = 12 / 8


def write_conclusion(plan: Path, replicates: Path, out: Path) -> None:
    """Write the table of gains from more splines, and the verdict on the paper's conclusion."""
    _, study, fits = shown_by("conclusion", plan, replicates)
    table = gains(fits, study)
    caption = (
        "By how much more splines lower the mean L² distance on the same samples, and the gain: "
        "the error with fewer over that with more, here and in the published tables."
    )
    verdict = unless_other_order(conclusion_verdict(table), fits)
    write_table_item(out, table, caption, verdict)


def gains(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each step in the number of splines, parameter, case and size."""
    names = {spline_count(cell): cell.estimator for cell in reversed(study.cells)}
    steps = {key: (names[a], names[b]) for key, (a, b) in _STEPS.items() if {a, b} <= set(names)}
    errors = errors_of(replicates, study)
    wanted = (errors["metric"] == "l2") & errors["parameter"].isin(_PARAMETERS)
    table = paired_differences(errors[wanted], list(steps.values())).dropna(subset="ratio_se")
    means = {
        (name, row.model, row.p, row.n, row.estimator): row.published_mean
        for name in _PARAMETERS
        for row in comparison(replicates, study, name).itertuples()
    }
    rows = []
    for step, (fewer, more) in steps.items():
        own = table[table["estimator"] == fewer].sort_values("parameter", kind="stable")
        for row in own.itertuples():
            place, case = (row.parameter, row.model, row.p, row.n), study.published_cases[row.model]
            found = row.difference, row.difference_se, row.ratio, row.ratio_se
            published = means[*place, fewer] / means[*place, more]
            rows.append([step, row.parameter, case, row.p, row.n, *found, published])
    columns = ["splines", "parameter", "case", "p", "n", "fall", "fall_se", "gain", "gain_se"]
    return pd.DataFrame(rows, columns=[*columns, "paper_gain"])


def conclusion_verdict(table: pd.DataFrame) -> Verdict:
    """8 must gain by two standard errors, and 12 by less than they cost, for both parameters."""
    if len(table.drop_duplicates(["splines", "parameter"])) < len(_STEPS) * len(_PARAMETERS):
        return NOT_COMPARABLE, "This needs fits with 4, 8 and 12 splines on the same samples."
    holds, sentences = True, []
    for step in _STEPS:
        parts = []
        for name, words in _PARAMETERS.items():
            cells = table[(table["splines"] == step) & (table["parameter"] == name)]
            gain, theirs = np.exp(np.log(cells[["gain", "paper_gain"]].astype(float)).mean())
            error = gain * np.linalg.norm(cells["gain_se"] / cells["gain"]) / len(cells)
            holds &= gain - 2 * error > 1 if step == "4 to 8" else gain < _COST_OF_12
            published = "" if np.isnan(theirs) else f" ({theirs:.2f} in the paper)"
            parts.append(f"{gain:.2f} ± {error:.2f} for {words}{published}")
        sentences.append(
            f"From {step} splines the error falls by a factor of {' and '.join(parts)}."
        )
    return AGREES if holds else DIFFERS, (
        f"{' '.join(sentences)} The first factors must exceed 1 by two standard errors, and the "
        f"others stay below {_COST_OF_12}, by which 12 splines multiply the eigendecompositions."
    )
