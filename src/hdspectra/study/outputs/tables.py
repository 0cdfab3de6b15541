"""Write a table as CSV for programs, and as Markdown and LaTeX for readers."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from hdspectra.base.escaping import for_markdown, spreadsheet_safe
from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.latex import latex_table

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
    texts, alignments, caption = _for_readers(frame, caption, errors_note)
    write_atomically(f"{stem}.tex", latex_table(texts, alignments, caption, f"tab:{label}"))


def markdown_table(frame: pd.DataFrame, caption: str, errors_note: str = _ERRORS_NOTE) -> str:
    """The caption as a paragraph, and then the table."""
    texts, alignments, caption = _for_readers(frame, caption, errors_note)
    escaped = texts.map(for_markdown).rename(columns=for_markdown)
    table = escaped.to_markdown(index=False, disable_numparse=True, colalign=alignments)
    return f"{for_markdown(caption)}\n\n{table}\n"


def _for_readers(
    frame: pd.DataFrame, caption: str, errors_note: str
) -> tuple[pd.DataFrame, list[str], str]:
    """The table as plain text, each column's alignment ("left" or "right"), and the caption."""
    errors = [name for name in frame if str(name).endswith("_se") and name[:-3] in frame]
    shown = frame.columns.drop(errors)
    texts = pd.DataFrame({name: _texts(frame, name) for name in shown}, dtype=object)
    texts.columns = [str(name).replace("_", " ") for name in shown]
    alignments = ["right" if _is_numeric(frame[name]) else "left" for name in shown]
    return texts, alignments, f"{caption} {errors_note}" if errors else caption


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
