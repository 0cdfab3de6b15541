"""The facts of a run's report: the paper's items, their verdicts, and the studies behind them."""

import re
import string
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hdspectra.study.design.cell import CELL, Spec
from hdspectra.study.design.plan import Study, read_plan
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.outputs.labels import full_label
from hdspectra.study.outputs.summary import read_timed_replicates
from hdspectra.study.paper import ITEMS, heading, study_for
from hdspectra.study.paper.distances import all_published_cells, tally

_SECTION = re.compile(r"^### (.+?)\n.*?(?=^#{1,3} |\Z)", re.MULTILINE | re.DOTALL)
_VERDICT = re.compile(r"^\*\*(.+?)\.\*\* (.*)", re.MULTILINE)
_FINDING = re.compile(r"^\*\*Our finding: (.+?)\.\*\*", re.MULTILINE)


@dataclass(frozen=True)
class Section:
    """One item as Markdown. It ``is_borrowed`` if it comes from a reference run."""

    name: str
    text: str
    is_borrowed: bool = False

    @property
    def heading(self) -> str:
        return heading(self.name)

    @property
    def kind(self) -> str:
        """One of table, figure and conclusion."""
        return self.name.rstrip(string.digits)

    @property
    def verdict(self) -> tuple[str, str]:
        return _VERDICT.findall(self.text)[0]

    @property
    def findings(self) -> list[str]:
        return _FINDING.findall(self.text)


def sections_in(text: str) -> dict[str, str]:
    """The paper's items in this Markdown, by name."""
    found = {match[1]: match[0].strip() for match in _SECTION.finditer(text)}
    return {name: found[heading(name)] for name in ITEMS if heading(name) in found}


def agreement(run: Path) -> Spec:
    """How the means of Tables 2 and 3 stand to the published ones: in all, and for each size."""
    cells = all_published_cells(run / "case1/plan.json", run / "case1/replicates.csv")
    return {
        "all": tally(cells),
        "sizes": {size: tally(own) for size, own in cells.groupby(["p", "n"])},
        "cases_apart": list(cells.loc[cells["apart"], "case"]),
    }


def timings(run: Path, studies: Iterable[str]) -> Spec:
    """The processor time of all fits, and its median for each number of splines in Case 1.

    The medians are at the size that has the most numbers of splines. Times vary from run to run,
    so they belong on the report's page, and in no item.
    """
    fits = pd.concat(read_timed_replicates(run / name / "replicates.csv") for name in studies)
    fits = fits.dropna(subset="seconds").drop_duplicates([*CELL, "replicate"])
    found: Spec = {"fits": len(fits), "seconds": fits["seconds"].sum(), "by_splines": {}}
    if not (run / "conclusion.md").exists():
        return found
    for study in _studies(run, ["conclusion"]):
        counts = {cell.estimator: cell.spline_count for cell in study.cells}
        own = fits[fits["model"].isin(study.models) & fits["estimator"].isin(counts)]
        for size, rows in own.groupby(["p", "n"]):
            medians = rows["seconds"].groupby(rows["estimator"].map(counts)).median()
            if len(medians) >= len(found["by_splines"]):
                found |= {"size": size, "by_splines": medians.to_dict()}
    return found


def design(run: Path, sections: Mapping[str, Section]) -> Spec:
    """The models, grids and kinds of splines behind these items. Empty if none is a simulation."""
    models: dict[str, Spec] = {}
    kinds = set()
    for study in _studies(run, sections):
        for cell in study.cells:
            if cell.model not in models:
                law = nominal_law(cell)
                models[cell.model] = {
                    "label": full_label(study, cell.model),
                    "law": {name: law.marginal(name) for name in law.names},
                    "samples": study.replicates,
                    "sizes": {},
                    "grids": [],
                }
            model = models[cell.model]
            model["sizes"][cell.p, cell.n] = f"({cell.p}, {cell.n})"
            if (grid := cell.estimator_spec["grid"] or {}) not in model["grids"]:
                model["grids"].append(grid)
            kinds.add(cell.spline_kind)
    return {"models": list(models.values()), "spline_kinds": sorted(kinds)} if models else {}


def _studies(run: Path, sections: Iterable[str]) -> Iterator[Study]:
    for item in (ITEMS[name] for name in sections if ITEMS[name].source != "stocks"):
        if study := study_for(item, {item.source: read_plan(run / item.source / "plan.json")}):
            yield study
