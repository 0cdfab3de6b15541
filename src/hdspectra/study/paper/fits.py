"""The fits of a study that one of the paper's items shows."""

from pathlib import Path

import pandas as pd

from hdspectra.errors import InputError
from hdspectra.study.design.plan import Study, read_plan
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.paper import DIFFERS, ITEMS, Item, ItemVerdict, study_for
from hdspectra.study.paper.page import say


def shown_by(name: str, plan: Path, replicates: Path) -> tuple[Item, Study, pd.DataFrame]:
    """The item of this name, and the cells and replicates of a study that it shows."""
    item, fits = ITEMS[name], read_replicates(replicates)
    if (study := study_for(item, {item.source: read_plan(plan)})) is None:
        raise InputError(f"{name} needs {item.needs}")
    is_shown = fits["model"].isin(study.models) & fits["estimator"].isin(study.estimators)
    return item, study, fits[is_shown]


def unless_other_order(verdict: ItemVerdict, replicates: pd.DataFrame) -> ItemVerdict:
    """The verdict, or "Differs" if some fits lack the true order, which the paper always fits."""
    if (replicates.reindex(columns=["true_order"])["true_order"] == 0).any():
        return DIFFERS, f"{say('other_order')} {verdict[1]}"
    return verdict
