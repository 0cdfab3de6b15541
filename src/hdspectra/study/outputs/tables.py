"""Write a table as CSV for programs, and as Markdown and LaTeX for readers."""

from pathlib import Path

import pandas as pd

from hdspectra.escaping import for_latex, for_markdown, spreadsheet_safe
from hdspectra.writing import write_atomically

_ERRORS_NOTE = "Monte Carlo standard errors are in brackets."
_MATHEMATICS = str.maketrans({"²": "$^2$", "Σ": r"$\Sigma$", "≤": r"$\le$", "θ": r"$\theta$"})


def write_table(
    frame: pd.DataFrame, stem: str | Path, caption: str, errors_note: str = _ERRORS_NOTE
) -> None:
    """Write stem.csv, stem.md and stem.tex. Readers see a column ``x_se`` in brackets after x."""
    text = spreadsheet_safe(frame).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_atomically(f"{stem}.csv", text)
    errors = [name for name in frame if str(name).endswith("_se") and name[:-3] in frame]
    if errors:
        caption += f" {errors_note}"
    shown = frame.drop(columns=errors)
    right = [pd.api.types.is_numeric_dtype(dtype) for dtype in shown.dtypes]
    columns = [[str(name).replace("_", " "), *_texts(frame, name)] for name in shown]
    rows = [list(row) for row in zip(*columns, strict=True)]
    write_atomically(f"{stem}.md", _markdown(rows, right, caption))
    write_atomically(f"{stem}.tex", _latex(rows, right, caption))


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


def _markdown(rows: list[list[str]], right: list[bool], caption: str) -> str:
    header, *body = ([for_markdown(text) for text in row] for row in rows)
    rule = ["--:" if flush else ":--" for flush in right]
    lines = ["| " + " | ".join(row) + " |" for row in (header, rule, *body)]
    return "\n".join([for_markdown(caption), "", *lines, ""])


def _latex(rows: list[list[str]], right: list[bool], caption: str) -> str:
    header, *body = (" & ".join(for_latex(text) for text in row) + r" \\" for row in rows)
    alignment = "".join("r" if flush else "l" for flush in right)
    return "\n".join(
        [
            "% Needs the packages booktabs and adjustbox.",
            r"\begin{table}\centering",
            rf"\caption{{{for_latex(caption)}}}",
            r"\begin{adjustbox}{max width=\textwidth, max totalheight=0.9\textheight}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}\end{adjustbox}\end{table}",
            "",
        ]
    ).translate(_MATHEMATICS)
