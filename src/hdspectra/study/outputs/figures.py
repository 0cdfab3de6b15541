"""Write the figures of a study."""

from pathlib import Path

from matplotlib.figure import Figure

from hdspectra.report.style import save_figure, styled
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.render import make


def write_figure(figure: Figure, stem: str | Path) -> None:
    """Write stem.pdf and stem.png."""
    if engine := figure.get_layout_engine():
        # Left to itself, matplotlib would draw the figure once more for each file to lay it out.
        with styled():
            engine.execute(figure)
            figure.set_layout_engine(None)
    save_figure(figure, f"{stem}.pdf", f"{stem}.png")


def write_figures(study: Study, table: str) -> None:
    for figure, stem, _ in make(study, study.figures, table):
        write_figure(figure, stem)
