"""Keep names from a user's file as plain text, in each format that would interpret them."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The job that gathers replicates needs no pandas, which is slow to load.
    import pandas as pd

_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def for_markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(str(text).split()))


def for_matplotlib(text: object) -> str:
    """Escape dollar signs, which would start a formula."""
    return str(text).replace("$", r"\$")


def for_spreadsheet(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def spreadsheet_safe(table: "pd.DataFrame") -> "pd.DataFrame":
    """A copy to write as CSV, with :func:`for_spreadsheet` applied to its labels and text."""
    safe = table.rename(columns=for_spreadsheet, index=for_spreadsheet)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(for_spreadsheet))
    return safe
