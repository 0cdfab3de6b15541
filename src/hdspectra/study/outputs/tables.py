"""Write a table as CSV for programs, and as Markdown and LaTeX for readers."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from hdspectra.base.escaping import for_markdown, spreadsheet_safe
from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.latex import Column, latex_table

_ERRORS_NOTE = "Monte Carlo standard errors are in brackets."
_LABELLED = ("model", "estimator", "against")


def write_table(
    frame: pd.DataFrame,
    stem: str | Path,
    caption: str,
    errors_note: str = _ERRORS_NOTE,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write stem.csv, stem.md and stem.tex.

    Readers see a column ``x_se`` in brackets after x, and models and estimators by their
    ``labels``. The CSV keeps the config's names.
    """
    text = spreadsheet_safe(frame).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_atomically(f"{stem}.csv", text)
    if labels:
        frame = frame.replace({name: dict(labels) for name in _LABELLED})
    write_atomically(f"{stem}.md", markdown_table(frame, caption, errors_note))
    label = re.sub(r"[^A-Za-z0-9.]+", "-", "-".join(Path(stem).parts[-2:]))
    columns, caption = _for_readers(frame, caption, errors_note)
    write_atomically(f"{stem}.tex", latex_table(columns, caption, f"tab:{label}"))


def markdown_table(frame: pd.DataFrame, caption: str, errors_note: str = _ERRORS_NOTE) -> str:
    """The caption as a paragraph, and then the table."""
    columns, caption = _for_readers(frame, caption, errors_note)
    texts = (
        [for_markdown(each.title), "--:" if each.numeric else ":--", *map(for_markdown, each.cells)]
        for each in columns
    )
    lines = ["| " + " | ".join(row) + " |" for row in zip(*texts, strict=True)]
    return "\n".join([for_markdown(caption), "", *lines, ""])


def _for_readers(frame: pd.DataFrame, caption: str, errors_note: str) -> tuple[list[Column], str]:
    errors = [name for name in frame if str(name).endswith("_se") and name[:-3] in frame]
    columns = [
        Column(str(name).replace("_", " "), _texts(frame, name), _is_numeric(frame[name]))
        for name in frame.drop(columns=errors)
    ]
    return columns, f"{caption} {errors_note}" if errors else caption


def _is_numeric(column: pd.Series) -> bool:
    """Also numbers that were formatted in advance."""
    return bool(pd.to_numeric(column.dropna(), errors="coerce").notna().all())


def _texts(frame: pd.DataFrame, name: str) -> list[str]:
    errors = frame.get(f"{name}_se", [None] * len(frame))
    return [
        _text(value) + ("" if pd.isna(error) else f" ({_text(error)})")
        for value, error in zip(frame[name], errors, strict=True)
    ]


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    size = abs(value)
    if 0 < size < 5e-5:
        return f"{value:.0e}" if size > 1e-12 else "0.0000"
    return f"{value:.4f}" if size < 10 else f"{value:.1f}"
