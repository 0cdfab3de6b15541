"""Make a study's tables and figures from its replicates."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.plan import OutputFile, Study, read_plan
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs import CAPTION
from hdspectra.study.outputs.captions import opening
from hdspectra.study.outputs.labels import parameter_label
from hdspectra.study.outputs.latex import latex_figure
from hdspectra.study.outputs.layout import lay_out
from hdspectra.study.outputs.summary import (
    read_replicates,
    read_timed_replicates,
    with_swept_columns,
)
from hdspectra.study.outputs.tables import escaped, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_tables(plan: Path, replicates: Path) -> None:
    """Write the tables that a study asks for, beside its table of replicates."""
    study, rows = read_plan(plan), read_replicates(replicates)
    for each in study.tables:
        given = read_timed_replicates(replicates) if each.name == "timing" else rows
        frame = _make(each, given, study).rename(columns={"parameter": KINDS[study.kind].part})
        parts = (f"The {key} is {parameter_label(value)}." for key, value in each.part.items())
        caption = " ".join([opening(each, study), *parts])
        layout = lay_out(frame, rows, study, each.output, caption)
        stem = replicates.parent / each.stem
        write_table(with_swept_columns(frame, study), stem, caption, layout=layout)


def write_figures(plan: Path, replicates: Path) -> None:
    """Write the figures that a study asks for, beside its table of replicates."""
    study, rows = read_plan(plan), read_replicates(replicates)
    for each in study.figures:
        write_figure(_make(each, rows, study), replicates.parent / each.stem, opening(each, study))


def write_figure(figure: "Figure", stem: Path, caption: str = "") -> None:
    """Write stem.pdf and stem.png, and beside them any ``caption`` in Markdown and in LaTeX.

    No title or note is drawn into a figure. Its maker sets those as its label, which ends the
    caption.
    """
    from hdspectra.report.style import save_figure, styled  # Tables need no matplotlib.

    if engine := figure.get_layout_engine():
        # Left to itself, matplotlib would draw the figure once more for each file to lay it out.
        with styled():
            engine.execute(figure)
            figure.set_layout_engine(None)
    save_figure(figure, f"{stem}.pdf", f"{stem}.png")
    if caption:
        caption = f"{caption} {figure.get_label()}"
        write_atomically(f"{stem}{CAPTION}.md", escaped(caption) + "\n")
        write_atomically(f"{stem}{CAPTION}.tex", latex_figure(caption, stem))


def _make(file: OutputFile, replicates: pd.DataFrame, study: Study) -> Any:
    maker = resolve_name(f"hdspectra.study.outputs.{file.output.maker}")
    return maker(replicates, study, **file.output.arguments, **file.part)
