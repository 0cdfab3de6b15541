"""Write a table in LaTeX that fits the page of a plain ``article``, with no package but booktabs.

pandas writes the tabulars and pylatexenc escapes the text. Nothing is scaled down: a wide table is
cut into blocks of columns that repeat the row labels, and a long one continues in further floats.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex

# The text block of the article class, in digits and in lines of \footnotesize.
_PAGE_WIDTH = 80
_PAGE_LINES = 40
_DIGIT_POINTS = 4.25
_COLUMN_GAP = 1.5
_WIDEST_TEXT = 24
_WIDEST_ROW_LABELS = 60
# pylatexenc spells other characters with commands that a plain article lacks, or not at all.
_NOT_IN_FONTS = re.compile(
    r"[^ -~¡-ªÀ-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-ž°-·Α-ΡΣ-Ωα-ω–—‘’“”…₀-₉€ℓ←→−∞≈≠≤≥]"
)


@dataclass(frozen=True, eq=False)
class _Column:
    """Plain text under the title ``cells.name``, with the ``alignment`` "left" or "right"."""

    cells: pd.Series
    alignment: str

    @cached_property
    def width(self) -> int:
        widest = max(map(_width, self.cells), default=1)
        if self.alignment == "left":
            widest = min(widest, _WIDEST_TEXT)
        return max([1, widest, *map(_width, str(self.cells.name).split())])


def latex_table(texts: pd.DataFrame, alignments: list[str], caption: str, label: str) -> str:
    """One or more floats with one table number. ``texts`` and ``caption`` are not yet escaped."""
    columns = [_Column(texts.iloc[:, k], side) for k, side in enumerate(alignments)]
    tabulars = [tabular for block in _blocks(columns) for tabular in _tabulars(block)]
    lines = ["% Needs the package booktabs.", r"\providecommand{\unicodechar}[2]{{[U+#1]}}"]
    for number, tabular in enumerate(tabulars):
        lines.append(r"\begin{table}[htbp]\centering")
        if number == 0:
            lines.append(rf"\caption{{{for_latex(caption)}}}\label{{{label}}}")
        else:
            lines.append(r"\addtocounter{table}{-1}\caption[]{Continued.}")
        lines += [r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}", tabular + r"\end{table}"]
        if number % 10 == 9:  # LaTeX can hold back only a few dozen floats.
            lines.append(r"\clearpage")
    return "\n".join([*lines, ""])


def for_latex(text: str) -> str:
    """Text that pdflatex can set. A character that its fonts lack shows as its code."""
    text = re.sub(r"^-(?=\d)", "−", " ".join(unicodedata.normalize("NFC", text).split()))
    text = "".join(filter(str.isprintable, text))
    return "".join(map(_character, text))


def _character(character: str) -> str:
    if _NOT_IN_FONTS.match(character):
        return rf"\allowbreak\unicodechar{{{ord(character):04X}}}{{{character}}}"
    # A bracket or star that opens a row would be read as an argument of the \\ before it.
    if character in "[*":
        return f"{{{character}}}"
    return r"\textbar{}" if character == "|" else unicode_to_latex(character)


def _width(text: str) -> int:
    """In digits. Capitals are half as wide again, and a character's code takes nine."""
    wide = sum(character.isupper() or character in "mw%&" for character in text)
    return len(text) + math.ceil(wide / 2) + 9 * len(_NOT_IN_FONTS.findall(text))


def _total_width(columns: list[_Column]) -> float:
    return sum(each.width + _COLUMN_GAP for each in columns)


def _table(columns: list[_Column]) -> pd.DataFrame:
    return pd.concat([each.cells for each in columns], axis=1)


def _blocks(columns: list[_Column]) -> list[list[_Column]]:
    if _total_width(columns) <= _PAGE_WIDTH:
        return [columns]
    # The row labels are the fewest leading columns that tell the rows apart, or else row numbers.
    leading = (columns[:count] for count in range(1, len(columns)))
    labels = next((each for each in leading if not _table(each).duplicated().any()), columns)
    if _total_width(labels) > _WIDEST_ROW_LABELS:
        numbers = [str(row) for row in range(1, len(columns[0].cells) + 1)]
        labels = [_Column(pd.Series(numbers, columns[0].cells.index, name="row"), "right")]
    blocks = [list(labels)]
    for column in (each for each in columns if each not in labels):
        if blocks[-1] != labels and _total_width([*blocks[-1], column]) > _PAGE_WIDTH:
            blocks.append(list(labels))
        blocks[-1].append(column)
    return blocks


def _tabulars(columns: list[_Column]) -> Iterator[str]:
    """One for each page of rows. LaTeX wraps the text that is wider than its column."""
    formats, titles, texts = "", [], _table(columns)
    for each in columns:
        formats += "r" if each.alignment == "right" else f"p{{{each.width * _DIGIT_POINTS:.0f}pt}}"
        stacked = r"\\".join(map(for_latex, textwrap.wrap(str(each.cells.name), each.width)))
        titles.append(rf"\shortstack[{each.alignment[0]}]{{{stacked}}}")
    lines = texts.map(_width).div([each.width for each in columns]).map(math.ceil)
    heights = lines.max(axis=1).clip(lower=1)
    pages = [rows for _, rows in texts.groupby(heights.cumsum() // _PAGE_LINES)] or [texts]
    for rows in pages:
        style = rows.map(for_latex).set_axis(titles, axis=1).style.hide()
        yield style.to_latex(column_format=formats, hrules=True)
