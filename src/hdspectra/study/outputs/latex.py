"""Write a table or a figure's float in LaTeX, to fit the page of a plain ``article``.

Nothing is scaled down. A wide table has its standard errors under its values, or if that is not
enough, is cut into blocks of columns that repeat the row labels. A long one continues in further
floats.
"""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from pylatexenc.latexencode import unicode_to_latex

from hdspectra.study.outputs.labels import as_plain_text, spelled

# The width and height of the text area in LaTeX's article class. In this module, widths are counted
# in digits, and heights in lines, of the \footnotesize type in which tables are set.
_PAGE_WIDTH = 80
_PAGE_LINES = 50
_MAX_ROW_LINES = 40
_MIN_ROW_LINES = 20
# Every this many letters of a caption leave room for one line less of the table. The number allows
# for the caption's larger type.
_CAPTION_LETTERS_PER_LINE = 55
_POINTS_PER_DIGIT = 4.25
_COLUMN_GAP = 1.5
_MAX_COLUMN_GAP = 3.5
_MAX_TEXT_WIDTH = 24
_MAX_LABELS_WIDTH = 60
# This matches every character outside the listed ranges. pylatexenc has no command for such a
# character, or only one that a plain article lacks, so it is printed as its Unicode number.
_NOT_IN_FONTS = re.compile(
    r"[^ -~¡-ªÀ-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-ž°-·Α-ΡΣ-Ωα-ω–—‘’“”…₀-₉€ℓ←→−∞≈≠≤≥]"
)
_UNICODE_FALLBACK = r"\providecommand{\unicodechar}[2]{{[U+#1]}}"
_POWER_OF_TEN = re.compile(r"(?<=\d)e([-+]\d+)")
# What follows a number's units digit, in a cell such as "0.12 (0.03)", "(0.03)" or "7/10".
_TAIL = re.compile(r"[(<−-]*(?:\d+|∞)([./ )][\d. ()]*|)")
_WORD = re.compile("(?:\ue000.*?\ue001| = |\\S)+")


@dataclass(frozen=True, eq=False)
class Column:
    """Text that is not yet escaped. Neighbours with one ``group`` get that as a common heading.

    The title may be the value of an ``option`` that the group sweeps. A column that ``labels`` the
    rows shows a value only where it, or one to its left, changes.
    """

    title: str
    cells: list[str]
    is_numeric: bool = False
    group: str = ""
    labels: bool = False
    errors_below: bool = False
    option: str = ""

    @property
    def heading(self) -> str:
        return f"{self.group}, by {self.option}" if self.option else self.group

    @property
    def full_title(self) -> str:
        """Both headings in one line."""
        title = f"{self.option} = {self.title}" if self.option else self.title
        return ", ".join(filter(None, (self.group, title)))

    def lines(self, cell: str) -> list[str]:
        return re.split(r" (?=\()", cell) if self.errors_below else [cell]

    def padding(self, line: str) -> str:
        """The unseen characters after a number that bring its decimal point under the others."""
        if not (self.is_numeric and _TAIL.fullmatch(line)):
            return ""
        return "".join((self._longest_tail - _tail(line)).elements())

    @cached_property
    def _longest_tail(self) -> Counter[str]:
        longest: Counter[str] = Counter()
        for cell in self.cells:
            for line in self.lines(cell):
                longest |= _tail(line)
        return longest

    def height(self, row: int) -> int:
        return sum(
            math.ceil(_width(line) / self.width) or 1 for line in self.lines(self.cells[row])
        )

    @cached_property
    def width(self) -> int:
        lines = (line + self.padding(line) for cell in self.cells for line in self.lines(cell))
        widest = max(map(_width, lines), default=1)
        if not self.is_numeric:
            widest = min(widest, _MAX_TEXT_WIDTH)
        return max([1, widest, *map(_width, _WORD.findall(self.title))])


def _tail(line: str) -> Counter[str]:
    """The characters after a number's units digit. All digits are as wide as a 0."""
    match = _TAIL.fullmatch(line)
    return Counter(re.sub(r"\d", "0", match[1]).replace("/", ".") if match else "")


def latex_figure(caption: str, stem: Path) -> str:
    """A float for stem.pdf, which is found beside this text's own file."""
    lines = [
        "% Needs the package graphicx.",
        _UNICODE_FALLBACK,
        r"\begin{figure}[htbp]\centering\graphicspath{{\CurrentFilePath/}}",
        r"\includegraphics[width=\linewidth,height=0.7\textheight,keepaspectratio]"
        rf"{{{stem.name}.pdf}}",
        _caption(caption, "fig", stem),
        r"\end{figure}",
    ]
    return "\n".join([*lines, ""])


def _caption(text: str, kind: str, stem: Path) -> str:
    label = re.sub(r"[^A-Za-z0-9.]+", "-", "-".join(stem.parts[-2:]))
    return rf"\caption{{{for_latex(text)}}}\label{{{kind}:{label}}}"


def latex_table(columns: list[Column], caption: str, stem: Path, *, panels: bool = False) -> str:
    """One or more floats with one table number, and a label made from the file's ``stem``.

    With ``panels``, each value of the first column is a heading above its rows.
    """
    headings = [""] * len(columns[0].cells)
    if panels:
        headings, columns = columns[0].cells, columns[1:]
    if _total_width(columns) > _PAGE_WIDTH:
        narrow = [replace(each, errors_below=each.is_numeric) for each in columns]
        if _total_width(narrow) <= _PAGE_WIDTH:
            columns = narrow
    room = _PAGE_LINES - len(as_plain_text(caption)) // _CAPTION_LETTERS_PER_LINE
    room = min(max(room, _MIN_ROW_LINES), _MAX_ROW_LINES)
    tabulars = [each for block in _blocks(columns) for each in _tabulars(block, headings, room)]
    lines = ["% Needs the package booktabs.", _UNICODE_FALLBACK]
    for number, tabular in enumerate(tabulars):
        lines.append(r"\begin{table}[htbp]\centering")
        if number == 0:
            lines.append(_caption(caption, "tab", stem))
        else:
            lines.append(r"\addtocounter{table}{-1}\caption[]{Continued.}")
        lines += [r"\medskip\footnotesize", tabular, r"\end{table}"]
        if number % 10 == 9:  # LaTeX can hold back only a few dozen floats.
            lines.append(r"\clearpage")
    return "\n".join([*lines, ""])


def for_latex(text: str) -> str:
    """Text that pdflatex can set. A character that its fonts lack shows as its code."""
    text = re.sub(r"^-(?=\d)", "−", " ".join(unicodedata.normalize("NFC", text).split()))
    return spelled(text, _words, _formula)


def _words(text: str) -> str:
    return "".join(map(_character, filter(str.isprintable, text)))


def _formula(source: str) -> str:
    return "$" + "".join(each if each.isascii() else _character(each) for each in source) + "$"


def _character(character: str) -> str:
    if _NOT_IN_FONTS.match(character):
        return rf"\allowbreak\unicodechar{{{ord(character):04X}}}{{{character}}}"
    # A bracket or star that opens a row would be read as an argument of the \\ before it.
    if character in "[*":
        return f"{{{character}}}"
    return r"\textbar{}" if character == "|" else unicode_to_latex(character)


def _width(text: str) -> int:
    """A rough width in digits. Capitals count 1.5, and a character shown by its code 9 more."""
    text = as_plain_text(text)
    wide = sum(each.isupper() or each in "mw%&=" for each in text)
    narrow = sum(each in ".()" for each in text)
    powers = 2 * len(_POWER_OF_TEN.findall(text))
    return (
        math.ceil(len(text) + wide / 2 - narrow / 4) + powers + 9 * len(_NOT_IN_FONTS.findall(text))
    )


def _total_width(columns: Sequence[Column]) -> float:
    """The width of these columns, or of their common headings where those are wider."""
    total = 0.0
    for group, members in itertools.groupby(columns, lambda each: each.heading):
        heading = max(map(_width, _WORD.findall(group)), default=0) + _COLUMN_GAP
        total += max(heading, sum(each.width + _COLUMN_GAP for each in members))
    return total


def _blocks(columns: list[Column]) -> list[list[Column]]:
    if _total_width(columns) <= _PAGE_WIDTH:
        return [columns]
    labels = _row_labels(columns)
    blocks = [list(labels)]
    for column in (each for each in columns if each not in labels):
        if blocks[-1] != labels and _total_width([*blocks[-1], column]) > _PAGE_WIDTH:
            blocks.append(list(labels))
        blocks[-1].append(column)
    return blocks


def _row_labels(columns: list[Column]) -> list[Column]:
    """The columns that each block repeats: the labels, or enough to tell the rows apart."""
    rows = list(zip(*(each.cells for each in columns), strict=True))
    counts = (k for k in range(1, len(columns)) if len({row[:k] for row in rows}) == len(rows))
    labels = [each for each in columns if each.labels] or columns[: next(counts, None)]
    # Labels that would fill most of the page give way to row numbers.
    if _total_width(labels) > _MAX_LABELS_WIDTH:
        return [Column("Row", [str(k + 1) for k in range(len(rows))], is_numeric=True)]
    return labels


def _tabulars(columns: list[Column], headings: list[str], room: int) -> Iterator[str]:
    """A tabular for each page of rows. LaTeX wraps the text that is wider than its column."""
    formats = "".join(map(_format, columns))
    # The page's unused width is shared among the gaps between the columns, up to a maximum gap.
    gap = min(_COLUMN_GAP + (_PAGE_WIDTH - _total_width(columns)) / len(columns), _MAX_COLUMN_GAP)
    spacing = rf"\setlength{{\tabcolsep}}{{{max(gap, _COLUMN_GAP) * _POINTS_PER_DIGIT / 2:.1f}pt}}"
    for page in _pages(columns, headings, room):
        lines = [spacing, rf"\begin{{tabular}}{{{formats}}}", r"\toprule"]
        lines += [*_header(columns), r"\midrule"]
        for heading, rows in itertools.groupby(page, headings.__getitem__):
            if heading:
                text = rf"\emph{{{for_latex(heading)}}}"
                lines += [
                    r"\addlinespace[3pt]",
                    rf"\multicolumn{{{len(columns)}}}{{l}}{{{text}}} \\",
                ]
            lines += _body(columns, list(rows))
        yield "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _format(column: Column) -> str:
    if column.is_numeric:
        return "r"
    wraps = any(_width(cell) > column.width for cell in column.cells)
    return f"p{{{column.width * _POINTS_PER_DIGIT:.0f}pt}}" if wraps else "l"


def _pages(columns: list[Column], headings: list[str], room: int) -> list[list[int]]:
    """The numbers of the rows on each page of ``room`` lines. A short panel is not split."""
    pages: list[list[int]] = [[]]
    used = 0
    for _, panel in itertools.groupby(range(len(headings)), headings.__getitem__):
        heights = {row: max(column.height(row) for column in columns) for row in panel}
        used += 1
        if used + sum(heights.values()) > room >= sum(heights.values()):
            used = room
        for row, height in heights.items():
            if pages[-1] and used + height > room:
                pages.append([])
                used = 0
            pages[-1].append(row)
            used += height
    return pages


def _header(columns: list[Column]) -> list[str]:
    titles = " & ".join(map(_title, columns))
    groups, rules, first = [], "", 1
    for group, neighbours in itertools.groupby(columns, lambda each: each.heading):
        members = list(neighbours)
        text = _stacked(group, _total_width(members) - _COLUMN_GAP, "c")
        groups.append(rf"\multicolumn{{{len(members)}}}{{c}}{{{text}}}")
        if group:
            rules += rf"\cmidrule(lr){{{first}-{first + len(members) - 1}}}"
        first += len(members)
    if not rules:
        return [rf"{titles} \\"]
    return [" & ".join(groups) + r" \\", rules, rf"{titles} \\"]


def _title(column: Column) -> str:
    if column.is_numeric and not column.labels:
        return rf"\multicolumn{{1}}{{c}}{{{_stacked(column.title, column.width, 'c')}}}"
    return _stacked(column.title, column.width, "r" if column.is_numeric else "l")


def _stacked(title: str, width: float, alignment: str) -> str:
    """The title in lines of this width. No formula or equation is broken."""
    lines: list[str] = []
    for word in _WORD.findall(title):
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return _in_lines(list(map(for_latex, lines)), "b", alignment)


def _in_lines(lines: list[str], baseline: str, alignment: str) -> str:
    text = r"\\".join(lines)
    if len(lines) < 2:
        return text
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{alignment}@{{}}}}{text}\end{{tabular}}"


def _unseen(text: str) -> str:
    return rf"\phantom{{{text.replace(' ', '~')}}}" if text else ""


def _body(columns: list[Column], rows: list[int]) -> Iterator[str]:
    for row in rows:
        cells, repeats = [], True
        for column in columns:
            cell = column.cells[row]
            is_same = row != rows[0] and cell == column.cells[row - 1]
            repeats = repeats and column.labels and not column.is_numeric and is_same
            lines = [for_latex(line) + _unseen(column.padding(line)) for line in column.lines(cell)]
            text = "" if repeats else _in_lines(lines, "t", "r")
            if column.is_numeric:
                text = _POWER_OF_TEN.sub(lambda m: rf"${{\cdot}}10^{{{int(m[1])}}}$", text)
            cells.append(text)
        yield " & ".join(cells) + r" \\"
