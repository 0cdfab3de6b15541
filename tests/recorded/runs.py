"""What a run of the workflow found, for comparison with its record."""

import pandas as pd

from hdspectra.study.design.plan import read_plan
from hdspectra.study.outputs.render import _make
from hdspectra.study.outputs.summary import read_replicates

TIMED = ("costs", "timing", "times")


def tables_in(results):
    files = sorted(each for each in results.rglob("*.csv") if each.stem not in TIMED)
    return {each.relative_to(results).as_posix(): pd.read_csv(each) for each in files}


def figures_in(results):
    """Each study's figures, drawn again from its replicates."""
    figures = {}
    for plan in sorted(results.glob("*/plan.json")):
        study, rows = read_plan(plan), read_replicates(plan.with_name("replicates.csv"))
        for each in study.figures:
            figures[f"{plan.parent.name}/{each.stem}"] = _make(each, rows, study)
    return figures
