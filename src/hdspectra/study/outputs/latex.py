"""Lay out a table in LaTeX so that it fits the page of a plain ``article`` in 8 pt type.

Nothing is scaled down. A table that is too wide first loses its constant columns to the caption,
then has its text wrapped, and then is cut into blocks of columns that repeat the row labels. One
that is too long continues in further floats. Widths are estimated, in widths of one digit.
"""

import textwrap
from dataclasses import dataclass, replace
from functools import cache, cached_property

from hdspectra.base.escaping import LATEX_DEFINITIONS, for_latex

# The text block of the article class, 345 pt by 550 pt, in digits and lines of \footnotesize.
_PAGE_WIDTH, _PAGE_LINES = 81, 52
_DIGIT_POINTS = 4.25
_GAP = 1.45
_LEAST_TEXT_WIDTH = 12
_LONGEST_IN_CAPTION = 40
_CAPTION_WIDTH = 58
# LaTeX can hold back only a few dozen floats.
_WAITING_FLOATS = 10


@dataclass(frozen=True)
class Column:
    """Plain text, not yet escaped. Cells that are wider than ``limit`` wrap."""

    title: str
    cells: list[str]
    numeric: bool
    limit: float = _PAGE_WIDTH

    @cached_property
    def width(self) -> float:
        cells = min(max(map(_width, set(self.cells)), default=0), self.limit)
        return max([cells, *(_width(word) + 0.5 for word in self.title.split())])

    def lines(self, text: str) -> int:
        if _width(text) <= self.width:
            return 1
        return len(textwrap.wrap(text, max(int(self.width * len(text) / _width(text)), 1)))


def latex_table(columns: list[Column], caption: str, label: str) -> str:
    """One or more floats with one table number."""
    if _total(columns) > _PAGE_WIDTH:
        columns, caption = _constants_to_caption(columns, caption)
    room = _PAGE_LINES - len(caption) // _CAPTION_WIDTH
    floats: list[list[str]] = []
    used = room
    for block in _blocks(columns):
        for tabular, height in _tabulars(block, room):
            if used + height > room:
                floats.append([])
                used = 0
            floats[-1].append(tabular)
            used += height
    lines = ["% Needs the package booktabs.", LATEX_DEFINITIONS]
    for number, tabulars in enumerate(floats):
        lines += [
            r"\begin{table}[htbp]\centering",
            r"\addtocounter{table}{-1}\caption[]{Continued.}"
            if number
            else rf"\caption{{{for_latex(caption)}}}\label{{{label}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
            "\n\n\\medskip\n".join(tabulars),
            r"\end{table}",
        ]
        if number % _WAITING_FLOATS == _WAITING_FLOATS - 1:
            lines.append(r"\clearpage")
    return "\n".join([*lines, ""])


@cache
def _width(text: str) -> float:
    """A character that the fonts lack takes the room of its code."""
    narrow = sum(character in " .,:;'()[]iljtfr-" for character in text)
    wide = sum(character.isupper() or character in "mw<>%&=+±−" for character in text)
    return len(text) - 0.3 * narrow + 0.6 * wide + 9 * for_latex(text).count(r"\unicodechar")


def _total(columns: list[Column]) -> float:
    return sum(each.width + _GAP for each in columns)


def _constants_to_caption(columns: list[Column], caption: str) -> tuple[list[Column], str]:
    """Columns with one short value in all rows, or with none at all."""
    constant = [
        each
        for each in columns
        if len(set(each.cells)) == 1 < len(each.cells) and len(each.cells[0]) <= _LONGEST_IN_CAPTION
    ]
    if not 0 < len(constant) < len(columns):
        return columns, caption
    facts = "; ".join(f"{each.title}: {each.cells[0] or 'none'}" for each in constant)
    return [each for each in columns if each not in constant], f"{caption} In every row, {facts}."


def _blocks(columns: list[Column]) -> list[list[Column]]:
    if wrapped := _wrapped(columns, _PAGE_WIDTH):
        return [wrapped]
    # The row labels are the fewest leading columns that tell all rows apart.
    rows = list(zip(*(each.cells for each in columns), strict=True))
    count = next((k for k in range(len(columns)) if len({r[:k] for r in rows}) == len(rows)), 1)
    while (labels := _wrapped(columns[:count], 0.6 * _PAGE_WIDTH)) is None:
        count -= 1
    blocks = [list(labels)]
    for column in columns[count:]:
        fitted = replace(column, limit=_PAGE_WIDTH - _total(labels) - _GAP)
        if len(blocks[-1]) > count and _total([*blocks[-1], fitted]) > _PAGE_WIDTH:
            blocks.append(list(labels))
        blocks[-1].append(fitted)
    return blocks


def _wrapped(columns: list[Column], room: float) -> list[Column] | None:
    """The columns with their text wrapped just enough to fit, or None if that cannot be done."""
    for limit in range(_PAGE_WIDTH, _LEAST_TEXT_WIDTH - 1, -1):
        trial = [each if each.numeric else replace(each, limit=limit) for each in columns]
        if _total(trial) <= room:
            return trial
    return None


def _tabulars(columns: list[Column], room: int) -> list[tuple[str, int]]:
    """Each part of at most ``room`` lines, with its height."""
    header = " & ".join(_cell(each, each.title, "b") for each in columns)
    overhead = 3 + max(each.lines(each.title) for each in columns)
    parts: list[list[str]] = [[]]
    heights = [overhead]
    for texts in zip(*(each.cells for each in columns), strict=True):
        height = max(map(Column.lines, columns, texts))
        if parts[-1] and heights[-1] + height > room:
            parts.append([])
            heights.append(overhead)
        parts[-1].append(" & ".join(map(_cell, columns, texts)) + r" \\")
        heights[-1] += height
    alignment = "".join("r" if each.numeric else "l" for each in columns)
    top = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header + r" \\", r"\midrule"]
    tabulars = ["\n".join([*top, *rows, r"\bottomrule", r"\end{tabular}"]) for rows in parts]
    return list(zip(tabulars, heights, strict=True))


def _cell(column: Column, text: str, position: str = "t") -> str:
    escaped = for_latex(text).replace(r"\unicodechar", r"\allowbreak\unicodechar")
    if _width(text) <= column.width:
        return escaped.replace("-", "$-$", 1) if column.numeric and text[:1] == "-" else escaped
    width = f"{column.width * _DIGIT_POINTS:.0f}pt"
    flush = r"\raggedleft" if column.numeric else r"\raggedright"
    return rf"\parbox[{position}]{{{width}}}{{{flush}\strut {escaped}\strut}}"
