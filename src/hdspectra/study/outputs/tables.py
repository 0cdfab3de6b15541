"""Write a table as CSV for programs, and as Markdown and LaTeX for readers."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hdspectra.base.escaping import for_markdown, spreadsheet_safe
from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.labels import as_plain_text
from hdspectra.study.outputs.latex import Column, latex_table

ERRORS_NOTE = "Monte Carlo standard errors are in brackets."

_USUAL_DIGITS = 3
_MAX_DIGITS = 6
# In a table for readers, a number is written in scientific notation if its size, or its standard
# error where that is larger, lies outside this range. Zero and whole counts never are.
_SMALLEST_PLAIN = 1e-3
_LARGEST_PLAIN = 1e6


@dataclass(frozen=True)
class Layout:
    """A table as readers see it. With ``panels``, the first column holds headings of rows."""

    columns: list[Column]
    caption: str
    panels: bool = False


def write_table(
    frame: pd.DataFrame,
    stem: str | Path,
    caption: str,
    errors_note: str = ERRORS_NOTE,
    layout: Layout | None = None,
) -> None:
    """Write stem.csv, stem.md and stem.tex.

    Unless there is another ``layout``, readers see the frame's rows and its columns that are not
    empty, with a column ``x_se`` in brackets after x.
    """
    text = spreadsheet_safe(frame).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_atomically(f"{stem}.csv", text)
    layout = layout or _as_it_stands(frame, caption, errors_note)
    write_atomically(f"{stem}.md", as_markdown(layout))
    text = latex_table(layout.columns, layout.caption, Path(stem), panels=layout.panels)
    write_atomically(f"{stem}.tex", text)


def markdown_table(frame: pd.DataFrame, caption: str, errors_note: str = ERRORS_NOTE) -> str:
    """The caption as a paragraph, and then the table."""
    return as_markdown(_as_it_stands(frame, caption, errors_note))


def escaped(text: object) -> str:
    """Text for Markdown, with its formulas in Unicode."""
    return for_markdown(as_plain_text(str(text)))


def as_markdown(layout: Layout) -> str:
    texts = pd.DataFrame({k: each.cells for k, each in enumerate(layout.columns)}, dtype=object)
    titles = [each.full_title for each in layout.columns]
    alignments = ["right" if each.is_numeric else "left" for each in layout.columns]
    texts = texts.map(escaped).set_axis(list(map(escaped, titles)), axis=1)
    table = texts.to_markdown(index=False, disable_numparse=True, colalign=alignments)
    return f"{escaped(layout.caption)}\n\n{table}\n"


def _as_it_stands(frame: pd.DataFrame, caption: str, errors_note: str) -> Layout:
    columns = [
        Column(str(name).replace("_", " "), cell_texts(frame, name, None), is_numeric(frame[name]))
        for name in shown_columns(frame)
    ]
    return Layout(columns, with_errors_note(frame, caption, errors_note))


def shown_columns(frame: pd.DataFrame) -> list[str]:
    """All but the standard errors, which go into brackets, and the columns with nothing in them."""
    names = [name for name in frame if not (str(name).endswith("_se") and name[:-3] in frame)]
    return [name for name in names if frame[name].notna().any()] or names


def with_errors_note(frame: pd.DataFrame, caption: str, errors_note: str = ERRORS_NOTE) -> str:
    has_errors = any(f"{name}_se" in frame for name in frame)
    return f"{caption} {errors_note}" if has_errors else caption


def is_numeric(column: pd.Series) -> bool:
    """Whether the column holds numbers, even if they have been formatted as text."""
    return bool(pd.to_numeric(column.dropna(), errors="coerce").notna().all())


def cell_texts(frame: pd.DataFrame, name: str, by: Sequence[str] | None = ()) -> list[str]:
    """A column's cells as text.

    Rows that agree in the columns ``by`` get equally many decimals. With None, each has its own.
    """
    errors = frame.get(f"{name}_se", pd.Series(math.nan, frame.index)).astype(float)
    cells = list(zip(frame[name], errors, strict=True))
    if by is None:
        return [number_text(*cell) for cell in cells]
    blocks = [tuple(map(str, row)) for row in frame[list(by)].to_numpy()]
    members = defaultdict(list)
    for block, cell in zip(blocks, cells, strict=True):
        members[block].append(cell)
    decimals = {block: _common_decimals(own) for block, own in members.items()}
    return [number_text(*cell, decimals[block]) for block, cell in zip(blocks, cells, strict=True)]


def _common_decimals(cells: list[tuple[Any, float]]) -> int | None:
    """Enough decimals for the median cell and the least error. None if sizes differ too much."""
    known = [(value, error) for value, error in cells if error > 0 and math.isfinite(value + error)]
    sizes = [max(abs(value), error) for value, error in known]
    if not known or max(sizes) < _SMALLEST_PLAIN:
        return None
    usual = statistics.median_low(_last_digit(value, error) for value, error in known)
    last = min(usual, *(_exponent(error) for _, error in known))
    return max(-last, 0) if _exponent(max(sizes)) - min(last, 0) < _MAX_DIGITS else None


def number_text(value: object, error: float = math.nan, decimals: int | None = None) -> str:
    """A value in any units, with its standard error in brackets.

    Without ``decimals`` it has three significant digits, or as many as show one or two digits of
    the error.

    >>> [number_text(*each) for each in [(1.00134, 0.0001), (0.1234, 0.02), (6e-5, 1.2e-6)]]
    ['1.0013 (0.0001)', '0.123 (0.020)', '6.00e-05 (1.2e-06)']
    """
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if pd.isna(error) or math.isinf(error):
        return _alone(value)
    if decimals is not None:
        return f"{value:z.{decimals}f} ({error:.{decimals}f})"
    if error == 0:
        return f"{value:z.{_USUAL_DIGITS + 1}g} (0)"
    last = _last_digit(value, error)
    if _SMALLEST_PLAIN <= max(abs(value), error) < _LARGEST_PLAIN:
        return number_text(value, error, max(-last, 0))
    digits = [max(_exponent(each) - last, 0) for each in (value or error, error)]
    return f"{value:.{digits[0]}e} ({error:.{digits[1]}e})"


def _last_digit(value: float, error: float) -> int:
    """The power of ten of the last digit that is worth showing."""
    first, first_of_error = _exponent(value or error), _exponent(error)
    last = min(max(first - _USUAL_DIGITS + 1, first_of_error - 1), first_of_error)
    return max(last, first - _MAX_DIGITS + 1)


def _alone(value: float) -> str:
    if value and not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{value:.{_USUAL_DIGITS - 1}e}"
    return f"{value:.4f}" if abs(value) < 10 else f"{value:.1f}"


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))
