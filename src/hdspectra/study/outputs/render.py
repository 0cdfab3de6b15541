"""Make a study's tables and figures from its replicates."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hdspectra.study.design.plan import OutputFile, Study, read_plan
from hdspectra.study.kinds import KINDS
from hdspectra.study.outputs.labels import parameter_label
from hdspectra.study.outputs.layout import lay_out
from hdspectra.study.outputs.summary import read_replicates, with_swept_columns
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.run.gather import SECONDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_tables(plan: Path, replicates: Path) -> None:
    """Write the tables that a study asks for, beside its table of replicates."""
    study, rows = read_plan(plan), read_replicates(replicates)
    for each in study.tables:
        given = rows
        if each.name == "timing":
            seconds = read_checksummed(replicates.with_name(SECONDS))
            given = rows.assign(seconds=np.array(seconds, dtype=float))
        frame = _make(each, given, study).rename(columns={"parameter": KINDS[study.kind].part})
        part = "".join(f"{k.title()}: {parameter_label(v)}. " for k, v in each.part.items())
        caption = part + each.output.caption.format(precision=f"{100 * study.precision:g}%")
        layout = lay_out(frame, rows, study, each.output, caption)
        stem = replicates.parent / each.stem
        write_table(with_swept_columns(frame, study), stem, caption, layout=layout)


def write_figures(plan: Path, replicates: Path) -> None:
    """Write the figures that a study asks for, beside its table of replicates."""
    study, rows = read_plan(plan), read_replicates(replicates)
    for each in study.figures:
        write_figure(_make(each, rows, study), replicates.parent / each.stem)


def write_figure(figure: "Figure", stem: str | Path) -> None:
    """Write stem.pdf and stem.png."""
    from hdspectra.report.style import save_figure, styled  # Tables need no matplotlib.

    if engine := figure.get_layout_engine():
        # Left to itself, matplotlib would draw the figure once more for each file to lay it out.
        with styled():
            engine.execute(figure)
            figure.set_layout_engine(None)
    save_figure(figure, f"{stem}.pdf", f"{stem}.png")


def _make(file: OutputFile, replicates: pd.DataFrame, study: Study) -> Any:
    maker = resolve_name(f"hdspectra.study.outputs.{file.output.maker}")
    return maker(replicates, study, **file.output.arguments, **file.part)
