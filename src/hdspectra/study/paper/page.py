"""Write an item's Markdown file, which is its section of the report. The words are in templates."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from hdspectra.base.writing import write_atomically
from hdspectra.study.outputs.tables import escaped
from hdspectra.study.paper import ITEMS, ItemVerdict, heading


@cache
def template(path: Path) -> jinja2.Template:
    """Text from a config or a user's file must go through the filter ``text``."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(path.parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=escaped, number=number)
    return environment.get_template(path.name)


def number(value: float, style: str = "g") -> str:
    return format(value, style).replace("-", "−")


def say(macro: str, **facts: Any) -> str:
    """The words of one macro in the items' template."""
    macros = template(Path(__file__).with_name("items.md.j2")).module
    return str(getattr(macros, macro)(**facts)).strip()


def write_item(page: Path, verdict: ItemVerdict, body: str, *same_as: str) -> None:
    """``same_as`` are the outputs of the run that the report can then leave out."""
    parts = [
        f"### {heading(page.stem)}",
        f"**{verdict[0]}.** {' '.join(verdict[1].split())}",
        *([f"![{ITEMS[page.stem].title}]({page.stem}.png)"] if "figure" in page.stem else []),
        body,
        *(f"<!-- same as {name} -->" for name in same_as),
    ]
    write_atomically(page, "\n\n".join(parts) + "\n")
