"""Keep names from a user's file as plain text, in each format that would interpret them."""

import re
import unicodedata

import pandas as pd

_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # A bracket or star that opens a table row would be read as an argument of the \\ before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_LATEX_SYMBOLS = {
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"²": "$^2$", "³": "$^3$", "−": "$-$", "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "→": r"$\to$", "λ": r"$\lambda$"},
    **{
        letter: rf"$\{getattr(unicodedata.name(letter).split()[-1], case)()}$"
        for letters, case in (("αβγδεζηθικμνξπρστυφχψω", "lower"), ("ΓΔΘΞΠΣΦΨΩ", "title"))
        for letter in letters
    },
}
# Combining accents, and the commands that set them.
_LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True)
)
LATEX_DEFINITIONS = r"\providecommand{\unicodechar}[2]{{[U+#1]}}"
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def for_latex(text: object) -> str:
    """Text that pdflatex can set with no package, given :data:`LATEX_DEFINITIONS`."""
    plain = unicodedata.normalize("NFC", _one_line(text)).translate(_LATEX)
    return re.sub(r"[^ -~]", lambda match: _latex_character(match[0]), plain)


def for_markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def for_matplotlib(text: object) -> str:
    """Dollar signs would start a formula."""
    return str(text).replace("$", r"\$")


def for_spreadsheet(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """A copy to write as CSV, with :func:`for_spreadsheet` applied to its labels and text."""
    safe = table.rename(columns=for_spreadsheet, index=for_spreadsheet)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(for_spreadsheet))
    return safe


def _latex_character(character: str) -> str:
    """One that the standard fonts lack shows as its code, unless the document defines the macro."""
    if character in _LATEX_SYMBOLS:
        return _LATEX_SYMBOLS[character]
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return rf"\{_LATEX_ACCENTS[accents[0]]}{{{base}}}"
    if character.isspace() or not character.isprintable():
        return " "
    return rf"\unicodechar{{{ord(character):04X}}}{{{character}}}"


def _one_line(text: object) -> str:
    return re.sub(r"\s*[\r\n]\s*", " ", str(text))
