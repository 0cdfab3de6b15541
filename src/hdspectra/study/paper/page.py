"""Write an item's files. Its Markdown file is its section of the index page."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hdspectra.base.escaping import for_markdown
from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.paper import ITEMS, Verdict, heading

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_table_item(
    page: Path, table: pd.DataFrame, caption: str, verdict: Verdict, same_as: str = ""
) -> None:
    write_table(table, page.with_suffix(""), caption)
    _write_section(page, verdict, page.read_text(encoding="utf-8"), same_as)


def write_figure_item(
    page: Path, figure: "Figure", caption: str, verdict: Verdict, same_as: str
) -> None:
    """``caption`` is Markdown."""
    write_figure(figure, page.with_suffix(""))
    image = f"![{ITEMS[page.stem].title}]({page.stem}.png)"
    _write_section(page, verdict, f"{image}\n\n{caption}", same_as)


def _write_section(page: Path, verdict: Verdict, body: str, same_as: str) -> None:
    """``same_as`` is the output of the run that the index can then leave out."""
    parts = [
        f"### {heading(page.stem)}",
        f"**{verdict[0]}.** {for_markdown(verdict[1])}",
        body.rstrip(),
        *([f"<!-- same as {same_as} -->"] if same_as else []),
    ]
    write_atomically(page, "\n\n".join(parts) + "\n")
