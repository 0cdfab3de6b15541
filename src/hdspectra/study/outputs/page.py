"""Figures of several panels that fit the text block of a page, with one legend below them."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullFormatter

from hdspectra.report.style import new_figure

# The greatest height of all rows of panels together, in inches. It leaves room on the page for a
# legend and a caption.
_MAX_PANELS_HEIGHT = 7.5
# If panels would be lower than this many inches, they are laid out in more columns.
_MIN_PANEL_HEIGHT = 1.5
# The least height of a figure that has a single panel, as a share of the figure's width.
_LONE_PANEL_HEIGHT = 0.55
# The least width of a panel, in multiples of the font size.
_MIN_PANEL_WIDTH = 11.5
_LETTERS_PER_INCH = 13
_MAX_LETTERS_UPRIGHT = 28
# For spacing the labels of ticks: the width of a digit, the height of a label, and the least gap
# between two labels, all in multiples of the font size.
_DIGIT_WIDTH = 0.6
_LABEL_HEIGHT = 1.0
_GAP_BETWEEN_LABELS = 0.8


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


def set_log_scale(axis: Any) -> None:
    """Make the axis logarithmic, with plain numbers at as many ticks as have room."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.axes.autoscale_view()
    axis.set_major_locator(_RoomyLogLocator())
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


class _RoomyLogLocator(Locator):
    """Picks the ticks when the figure is drawn, since only then is the axis's length known."""

    axis: Any

    def __call__(self) -> list[float]:
        low, high = self.axis.get_view_interval()
        choices = [LogLocator(subs=subs, numticks=99) for subs in [(1, 2, 5), (1, 3), (1,)]]
        # An axis that spans less than a factor of ten may contain none of the logarithmic ticks
        # above. It is nearly linear, so it gets evenly spaced ticks.
        linear = [MaxNLocator(count, steps=[1, 2, 5]) for count in (4, 2)]
        for locator in linear if high < 10 * low else choices:
            ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
            if self._have_room(ticks):
                return ticks
        return next(filter(self._have_room, (ticks[::k] for k in range(2, len(ticks) + 1))))

    def _have_room(self, ticks: list[float]) -> bool:
        axes, is_across = self.axis.axes, self.axis.axis_name == "x"
        pixels = axes.bbox.width if is_across else axes.bbox.height
        length = 72 * pixels / axes.figure.dpi / self.axis.majorTicks[0].label1.get_size()
        places = length * np.log(ticks) / np.ptp(np.log(self.axis.get_view_interval()))
        sizes = np.array([_DIGIT_WIDTH * len(f"{tick:g}") for tick in ticks])
        needed = (sizes[1:] + sizes[:-1]) / 2 if is_across else _LABEL_HEIGHT
        return bool(np.all(np.diff(places) >= needed + _GAP_BETWEEN_LABELS))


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
