"""Figures of several panels that fit the text block of a page, with one legend below them."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hdspectra.report.style import new_figure

# In inches. The height leaves room for a legend and a caption.
_MAX_PANELS_HEIGHT = 7.5
_MIN_PANEL_HEIGHT = 1.5
_LONE_PANEL_HEIGHT = 0.55  # As a share of its width.
_MIN_PANEL_WIDTH = 11.5  # In multiples of the size of the font.
_LETTERS_PER_INCH = 13
_MAX_LETTERS_UPRIGHT = 28


def page_figure(count: int, columns: int, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """Panels of at most this ``height``, in these ``columns`` or as many more as the page needs.

    The figure is as wide as matplotlib's ``figure.figsize``. If there are too many panels to be
    read on one page, it is larger, with a page's proportions.
    """
    count = max(count, 1)
    width = matplotlib.rcParams["figure.figsize"][0]
    fitting = max(int(72 * width / matplotlib.rcParams["font.size"] / _MIN_PANEL_WIDTH), 1)
    columns = step = min(columns, count, fitting)
    scale = 1.0
    while math.ceil(count / columns) * _MIN_PANEL_HEIGHT > _MAX_PANELS_HEIGHT * scale:
        columns += step
        scale = max(1, columns / fitting)
    rows = math.ceil(count / columns)
    if count == 1:
        height = max(height, _LONE_PANEL_HEIGHT * width)
    panel = scale * width / columns, min(height, scale * _MAX_PANELS_HEIGHT / rows)
    figure, grid = new_figure(rows, columns, panel=panel)
    for axes in grid.flat:
        axes.tick_params(labelsize="small")
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def set_titles(axes: Any, *lines: str, x: str = "", y: str = "") -> None:
    """The panel's title, in lines, and the names of its axes. All are escaped already."""
    letters = int(
        _LETTERS_PER_INCH * axes.figure.bbox.width / axes.figure.dpi / axes.get_gridspec().ncols
    )
    axes.set_title("\n".join(_wrapped(line, letters) for line in lines), fontsize="small")
    axes.set_xlabel(_wrapped(x, letters), fontsize="small")
    axes.set_ylabel(_wrapped(y, _MAX_LETTERS_UPRIGHT), fontsize="small")


def _wrapped(text: str, letters: int) -> str:
    """A formula cannot be broken, so its spaces are hidden while the lines are filled."""
    text = re.sub(r"(?<!\\)\$.*?\$", lambda formula: formula[0].replace(" ", "\0"), text)
    filler = textwrap.TextWrapper(letters, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(filler.fill, text.splitlines())).replace("\0", " ")


def legend_below(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """In as many columns as fit the figure, which grows by the legend's height."""
    for lines in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / lines)
        legend = figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            fontsize="small",
        )
        width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
        if width <= figure.get_figwidth() or columns == 1:
            figure.set_size_inches(
                max(figure.get_figwidth(), width), figure.get_figheight() + height
            )
            return
        legend.remove()
