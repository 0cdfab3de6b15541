"""The look of every figure, and how figures are saved. Nothing here touches pyplot.

Draw inside :func:`styled`, as a ``with`` block or a decorator::

    @styled()
    def my_figure() -> Figure:
        figure, axes = new_figure(1, 2)
        ...
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hdspectra.base.arrays import Array
from hdspectra.base.writing import write_atomically

# Okabe and Ito's colours, which stay distinct under the common forms of colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, ORANGE, GREEN, PURPLE, YELLOW = PALETTE[:5]
INK, GREY = "#1f2933", "#9aa5b1"

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "font.size": 10,
    "grid.color": "#e9edf1",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "hdspectra",
    "text.color": INK,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}
# Without dates and version stamps, one figure always gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
    "png": dict.fromkeys(["Software"]),
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style and the project's matplotlibrc, then restore the user's settings."""
    with (
        matplotlib.style.context(["default", _SETTINGS]),
        matplotlib.rc_context(_project_settings()),
    ):
        yield


def _project_settings() -> dict[Any, Any]:
    """The settings in the working folder's matplotlibrc. One in the home folder is ignored."""
    if not Path("matplotlibrc").is_file():
        return {}
    settings = matplotlib.rc_params_from_file("matplotlibrc", use_default_template=False)
    return {key: settings[key] for key in settings if key != "backend"}


class _NotebookFigure(Figure):
    """A figure that a notebook can show. A plain one shows only once pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.4, 3.2), **sharing: Any
) -> tuple[Figure, Array]:
    """A figure and its (rows, columns) array of axes, each ``panel`` inches wide and high."""
    figure = _NotebookFigure(figsize=(columns * panel[0], rows * panel[1]), layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a "pdf", "png" or "svg" file."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=kind, metadata=_METADATA[kind])
    return buffer.getvalue()


def save_figure(figure: Figure, *paths: str | Path) -> None:
    """Write the figure to each path, in the format that its suffix names."""
    for path in map(Path, paths):
        write_atomically(path, render(figure, path.suffix.lstrip(".").lower()))
