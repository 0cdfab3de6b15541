"""The three tables and eight figures of Namdari, Aue and Paul (arXiv:2504.10257), by number.

They are numbered in the order of the paper's source. This module says which part of a config each
one needs; the Snakefile reads it, so it imports no SciPy. ``simulations`` and ``stocks`` make the
items and compare them with what is published, and ``page`` writes the outcome.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hdspectra.study.design.cell import Spec
from hdspectra.study.design.plan import Study, model_parameters

METHOD = "stieltjes"


@dataclass(frozen=True)
class Item:
    """``source`` is the study that the item is made from, or "stocks".

    ``output`` is the study's or the panel's own table or figure that shows the same.
    """

    title: str
    source: str
    output: str
    model: str = ""
    parameter: str = ""

    @property
    def needs(self) -> str:
        """What a config must have for this item, in words."""
        if self.source == "stocks":
            return f"a panel under `stocks`, with bootstrap samples for the method {METHOD}"
        models = f"the model {self.model}" if self.model else "models with a `published_case`"
        return f"a study named {self.source} that fits {models} by the method {METHOD}"


def _distances(matrix: str, parameter: str) -> Item:
    return Item(f"Case 1, error for {matrix}", "case1", f"published-{parameter}", "", parameter)


def _bands(case: str, matrix: str, parameter: str) -> Item:
    title, model = f"Case {case}, bands for {matrix}", f"case{case}"
    return Item(title, "case2", f"bands-{model}-{parameter}", model, parameter)


ITEMS = {
    "table1": Item("Model selection for stock returns", "stocks", ""),
    "table2": _distances("the AR matrix", "ar1"),
    "table3": _distances("Σ", "variance"),
    "figure1": _bands("2.1", "the AR matrix", "ar1"),
    "figure2": _bands("2.1", "the MA matrix", "ma1"),
    "figure3": _bands("2.1", "Σ", "variance"),
    "figure4": _bands("2.2", "the first AR matrix", "ar1"),
    "figure5": _bands("2.2", "the second AR matrix", "ar2"),
    "figure6": _bands("2.2", "Σ", "variance"),
    "figure7": Item("Variance explained by the leading factors", "stocks", "scree"),
    "figure8": Item("Pairwise correlations of stock returns", "stocks", "correlations"),
}


def study_for(item: Item, studies: Mapping[str, Study]) -> Study | None:
    """The item's study, cut down to the cells that the item shows. None if there are none."""
    study = studies.get(item.source)
    if study is None or study.kind != "estimation":
        return None
    cells = [
        cell
        for cell in study.cells
        if cell.estimator_spec["method"] == METHOD
        and (cell.model == item.model if item.model else cell.model in study.published_cases)
        and item.parameter in model_parameters(cell.model_spec, cell.p, cell.n)
    ]
    return replace(study, cells=cells) if cells else None


def panel_for(panels: Mapping[str, Spec]) -> str | None:
    """The first panel that the paper's method is run on. Real prices go before simulated ones."""
    usable = [name for name, panel in panels.items() if METHOD in panel["bootstrap_samples"]]
    return min(usable, key=lambda name: "simulate" in panels[name], default=None)
