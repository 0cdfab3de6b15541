"""The three tables and eight figures of Namdari, Aue and Paul (arXiv:2504.10257), by number.

They are numbered in the order of the paper's source, and its conclusion on splines is an item too.
This module says which part of a config each one needs; the Snakefile reads it, so it imports no
SciPy. The other modules make the items and compare them with what is published.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hdspectra.study.design.cell import Spec
from hdspectra.study.design.plan import Study

METHOD = "stieltjes"
PUBLISHED_TABLES = Path(__file__).parents[1] / "outputs/published.csv"
AGREES = "Agrees"
IN_PART = "Agrees in part"
DIFFERS = "Differs"
NOT_COMPARABLE = "Not comparable"
# The verdict on one of the paper's items: one of the four phrases above, and the evidence for it in
# Markdown.
ItemVerdict = tuple[str, str]
# The parameters whose estimation errors Tables 2 and 3 report, each with the name of the matrix
# whose eigenvalues it gives. Σ is the covariance matrix of the innovations.
PARAMETERS = {"ar1": "the AR matrix", "variance": "Σ"}
# The figure that plots the mean errors of Tables 2 and 3 against the published ones. The report
# opens with it.
MEANS_FIGURE = "case1/against-published"


@dataclass(frozen=True)
class Item:
    """One of the paper's tables or figures, or its conclusion.

    ``source`` is the study that it is made from, or "stocks". ``output`` is that study's own table
    or figure that shows the same. ``true_values`` are the paper's equally likely values of the
    ``parameter``, with which the config's ``model`` must agree.
    """

    title: str
    source: str
    output: str = ""
    model: str = ""
    parameter: str = ""
    true_values: tuple[float, ...] = ()

    @property
    def needs(self) -> str:
        """What a config must have for this item, in words."""
        if self.source == "stocks":
            return f"real prices under `stocks`, with bootstrap samples for the method {METHOD}"
        models = f"the model {self.model}" if self.model else "models with a `published_case`"
        return f"a study named {self.source} that fits {models} by the method {METHOD}"


def _distances(parameter: str) -> Item:
    title, output = f"Case 1, error for {PARAMETERS[parameter]}", f"published-{parameter}"
    return Item(title, "case1", output, "", parameter)


def _bands(case: str, matrix: str, parameter: str, *values: float) -> Item:
    title, model = f"Case {case}, bands for {matrix}", f"case{case}"
    output = f"bands-{model}-{parameter}"
    return Item(title, "case2", output, model, parameter, values)


# The items are in the order in which a run's report shows them. The simulations come first, as they
# need no data.
ITEMS = {
    "table2": _distances("ar1"),
    "table3": _distances("variance"),
    "conclusion": Item(
        "8 splines beat 4, and 12 are not worth their cost", "case1", parameter="ar1"
    ),
    "figure1": _bands("2.1", "the AR matrix", "ar1", -0.35),
    "figure2": _bands("2.1", "the MA matrix", "ma1", 0.65),
    "figure3": _bands("2.1", "Σ", "variance", 1, 2),
    "figure4": _bands("2.2", "the first AR matrix", "ar1", 0.5),
    "figure5": _bands("2.2", "the second AR matrix", "ar2", -0.8),
    "figure6": _bands("2.2", "Σ", "variance", 1, 2),
    "table1": Item("Model selection for stock returns", "stocks"),
    "figure7": Item("Variance explained by the leading factors", "stocks", "scree"),
    "figure8": Item("Pairwise correlations of stock returns", "stocks", "correlations"),
}


def heading(name: str) -> str:
    """An item's number and title, such as "Table 2. Case 1, error for the AR matrix"."""
    number = f"{name[:-1]} {name[-1]}" if name[-1].isdigit() else name
    return f"{number.title()}. {ITEMS[name].title}"


def study_for(item: Item, studies: Mapping[str, Study]) -> Study | None:
    """The item's study, cut down to the cells that the item shows. None if there are none."""
    study = studies.get(item.source)
    if study is None or study.kind != "estimation":
        return None
    models = {
        name: entry
        for name, entry in study.models.items()
        if (name == item.model if item.model else "published_case" in entry)
        and item.parameter in study.parameters(name)
    }
    estimators = {name: each for name, each in study.estimators.items() if each["method"] == METHOD}
    shown = replace(study, models=models, estimators=estimators)
    return shown if shown.cells else None


def panel_for(panels: Mapping[str, Spec]) -> str | None:
    """The first panel that the Stieltjes estimator is run on. Simulated prices make no item."""
    real = (name for name, panel in panels.items() if "simulate" not in panel)
    return next((name for name in real if METHOD in panels[name]["bootstrap_samples"]), None)
