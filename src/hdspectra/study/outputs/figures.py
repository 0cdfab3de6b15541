"""Write the figures of a study."""

from pathlib import Path

from matplotlib.figure import Figure

from hdspectra.plots.style import save_figure
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.render import make


def write_figure(figure: Figure, stem: str | Path) -> None:
    """Write stem.pdf and stem.png."""
    save_figure(figure, f"{stem}.pdf", f"{stem}.png")


def write_figures(study: Study, table: str) -> None:
    for figure, stem, _ in make(study, study.figures, table):
        write_figure(figure, stem)
