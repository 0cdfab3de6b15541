"""The paper's conclusion from Case 1: 8 splines beat 4, and 12 are not worth their cost.

The gain from more splines is the mean error with fewer over that with more, on the same samples. A
parameter's overall gain is the geometric mean over the cells, whose samples are independent.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.labels import with_symbols
from hdspectra.study.outputs.latex import Column
from hdspectra.study.outputs.paired import paired_differences
from hdspectra.study.outputs.published import comparison
from hdspectra.study.outputs.summary import errors_of
from hdspectra.study.outputs.tables import ERRORS_NOTE, Layout, as_markdown, cell_texts, write_table
from hdspectra.study.paper import AGREES, DIFFERS, NOT_COMPARABLE, PARAMETERS, ItemVerdict
from hdspectra.study.paper.fits import shown_by, unless_other_order
from hdspectra.study.paper.page import say, write_item

_STEPS = {"4 to 8": (4, 8), "8 to 12": (8, 12)}
# The cost of a fit with 12 splines relative to one with 8, since a fit mainly costs one
# eigendecomposition for each spline. The verdict uses this ratio and not measured times, so that it
# is the same on every machine.
_COST_OF_12 = 12 / 8


def write_conclusion(plan: Path, replicates: Path, out: Path) -> None:
    """Write the table of gains from more splines, and the verdict on the paper's conclusion."""
    _, study, fits = shown_by("conclusion", plan, replicates)
    table = gains(fits, study)
    caption = say("gains_caption")
    layout = Layout(_columns(table), f"{caption} {ERRORS_NOTE}", panels=True)
    write_table(table, out.with_suffix(""), caption, layout=layout)
    body = say("conclusion", cost=_COST_OF_12, table=as_markdown(layout))
    write_item(out, unless_other_order(conclusion_verdict(table), fits), body)


def _columns(table: pd.DataFrame) -> list[Column]:
    steps = zip(table["splines"], table["parameter"], strict=True)
    published = ["" if np.isnan(gain) else f"{gain:.2f}" for gain in table["paper_gain"]]
    return [
        Column("Step", [f"From {step} splines, for {PARAMETERS[name]}" for step, name in steps]),
        Column("Case", list(table["case"]), labels=True),
        *(Column(with_symbols(k), cell_texts(table, k), True, labels=True) for k in ("p", "n")),
        Column("Fall in error", cell_texts(table, "fall"), True),
        Column("Gain", cell_texts(table, "gain"), True),
        Column("Published gain", published, True),
    ]


def gains(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each step in the number of splines, parameter, case and size."""
    names = {cell.spline_count: cell.estimator for cell in reversed(study.cells)}
    steps = {key: (names[a], names[b]) for key, (a, b) in _STEPS.items() if {a, b} <= set(names)}
    errors = errors_of(replicates, study)
    wanted = (errors["metric"] == "l2") & errors["parameter"].isin(PARAMETERS)
    table = paired_differences(errors[wanted], list(steps.values())).dropna(subset="ratio_se")
    means = {
        (name, row.model, row.p, row.n, row.estimator): row.published_mean
        for name in PARAMETERS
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


def conclusion_verdict(table: pd.DataFrame) -> ItemVerdict:
    """8 must gain by two standard errors, and 12 by less than they cost, for both parameters."""
    if len(table.drop_duplicates(["splines", "parameter"])) < len(_STEPS) * len(PARAMETERS):
        return NOT_COMPARABLE, say("no_spline_counts")
    overall = {}
    for key, cells in table.groupby(["splines", "parameter"], sort=False):
        gain, theirs = np.exp(np.log(cells[["gain", "paper_gain"]].astype(float)).mean())
        error = gain * np.linalg.norm(cells["gain_se"] / cells["gain"]) / len(cells)
        overall[key] = {"gain": gain, "error": error, "paper": theirs}
    eight, twelve = ([overall[step, name] for name in PARAMETERS] for step in _STEPS)
    holds = all(each["gain"] - 2 * each["error"] > 1 for each in eight) and all(
        each["gain"] < _COST_OF_12 for each in twelve
    )
    evidence = say("conclusion_verdict", eight=eight, twelve=twelve, cost=_COST_OF_12)
    return AGREES if holds else DIFFERS, evidence
