"""Write a table in LaTeX that fits the page of a plain ``article``, with no package but booktabs.

pandas writes the tabulars and pylatexenc escapes the text. Nothing is scaled down: a wide table is
cut into blocks of columns that repeat the row labels, and a long one continues in further floats.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex

# The text block of the article class, in digits and in lines of \footnotesize.
_PAGE_WIDTH = 80
_PAGE_LINES = 40
_DIGIT_POINTS = 4.25
_COLUMN_GAP = 1.5
_WIDEST_TEXT = 24
# pylatexenc spells other characters with commands that a plain article lacks, or not at all.
_NOT_IN_FONTS = re.compile(
    r"[^ -~¡-ªÀ-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-ž°-·Α-ΡΣ-Ωα-ω–—‘’“”…₀-₉€ℓ←→−∞≈≠≤≥]"
)


def latex_table(texts: pd.DataFrame, alignments: list[str], caption: str, label: str) -> str:
    """One or more floats with one table number. ``texts`` and ``caption`` are not yet escaped."""
    widths = [_column_width(texts.iloc[:, k], side) for k, side in enumerate(alignments)]
    tabulars = [
        tabular
        for block in _blocks(texts, widths)
        for tabular in _tabulars(
            texts.iloc[:, block], [alignments[k] for k in block], [widths[k] for k in block]
        )
    ]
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


def _column_width(cells: pd.Series, alignment: str) -> int:
    widest = max(map(_width, cells), default=1)
    if alignment == "left":
        widest = min(widest, _WIDEST_TEXT)
    return max([1, widest, *map(_width, str(cells.name).split())])


def _blocks(texts: pd.DataFrame, widths: list[int]) -> list[list[int]]:
    """The positions of the columns in each block."""

    def width(block: list[int]) -> float:
        return sum(widths[k] + _COLUMN_GAP for k in block)

    # The row labels are the fewest leading columns that tell the rows apart, as far as they fit.
    labels = [0]
    for k in range(1, len(widths)):
        if texts.iloc[:, labels].duplicated().any() and width([*labels, k]) < 0.75 * _PAGE_WIDTH:
            labels.append(k)
        else:
            break
    blocks = [list(labels)]
    for k in range(len(labels), len(widths)):
        if blocks[-1] != labels and width([*blocks[-1], k]) > _PAGE_WIDTH:
            blocks.append(list(labels))
        blocks[-1].append(k)
    return blocks


def _tabulars(texts: pd.DataFrame, alignments: list[str], widths: list[int]) -> Iterator[str]:
    """One for each page of rows. LaTeX wraps the text that is wider than its column."""
    columns, titles = "", []
    for title, alignment, width in zip(texts.columns, alignments, widths, strict=True):
        columns += "r" if alignment == "right" else f"p{{{width * _DIGIT_POINTS:.0f}pt}}"
        stacked = r"\\".join(map(for_latex, textwrap.wrap(title, width)))
        titles.append(rf"\shortstack[{alignment[0]}]{{{stacked}}}")
    heights = texts.map(_width).div(widths).map(math.ceil).max(axis=1).clip(lower=1)
    pages = [rows for _, rows in texts.groupby(heights.cumsum() // _PAGE_LINES)] or [texts]
    for rows in pages:
        style = rows.map(for_latex).set_axis(titles, axis=1).style.hide()
        yield style.to_latex(column_format=columns, hrules=True)
