"""Make a study's tables and figures from its replicates."""

from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from hdspectra.study.design.plan import OutputFile, Study, read_plan
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.summary import read_replicates, with_swept_columns
from hdspectra.study.outputs.tables import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_tables(plan: Path, replicates: Path) -> None:
    """Write the tables that a study asks for, beside its table of replicates."""
    study = read_plan(plan)
    for frame, stem, caption in _make(study, study.tables, replicates):
        frame = frame.rename(columns={"parameter": KINDS[study.kind].part})
        write_table(with_swept_columns(frame, study), stem, caption, labels=study.labels)


def write_figures(plan: Path, replicates: Path) -> None:
    """Write the figures that a study asks for, beside its table of replicates."""
    study = read_plan(plan)
    for figure, stem, _ in _make(study, study.figures, replicates):
        write_figure(figure, stem)


def write_figure(figure: "Figure", stem: str | Path) -> None:
    """Write stem.pdf and stem.png."""
    from hdspectra.report.style import save_figure, styled  # Tables need no matplotlib.

    if engine := figure.get_layout_engine():
        # Left to itself, matplotlib would draw the figure once more for each file to lay it out.
        with styled():
            engine.execute(figure)
            figure.set_layout_engine(None)
    save_figure(figure, f"{stem}.pdf", f"{stem}.png")


def _make(study: Study, outputs: list[OutputFile], table: Path) -> Iterator[tuple[Any, Path, str]]:
    """Each table or figure, with its path and its caption."""
    replicates = read_replicates(table)
    for each in outputs:
        maker = resolve_name(f"hdspectra.study.outputs.{each.output.maker}")
        made = maker(replicates, study, **each.output.arguments, **each.part)
        part = "".join(f"{key.title()}: {study.label(v)}. " for key, v in each.part.items())
        yield made, table.parent / each.stem, part + each.output.caption
