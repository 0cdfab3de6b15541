"""The index of a run: the paper's items by number, and then all other tables and figures."""

import re
from collections.abc import Iterable
from html import escape
from itertools import groupby
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from markdown_it import MarkdownIt

from hdspectra.base.escaping import for_markdown
from hdspectra.base.writing import write_atomically
from hdspectra.study.paper import ITEMS, heading

_SAME_AS = re.compile(r"\n*<!-- same as (.+) -->\n*")
_VERDICT = re.compile(r"^### (.+)\n\n\*\*(.+?)\.\*\*", re.MULTILINE)
_REAL_PRICES = (
    "Table 1 and Figures 7 and 8 need real prices, which only `make stocks` fetches. It runs "
    "`snakemake --cores all --configfile config/stocks.yaml`."
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; background: white;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #9aa5b1 }
h3 { margin-top: 2.5rem }
img { max-width: 100%; max-height: 40rem }
table { display: block; overflow-x: auto; border-collapse: collapse; font-size: 14px;
        font-variant-numeric: tabular-nums }
th, td { padding: 0.15rem 0.6rem; border-bottom: 1px solid #e9edf1 }
"""


def write_index(files: list[Path], out: Path) -> None:
    """Write a run's page in HTML, from the Markdown and PNG files of its outputs."""
    run = out.parent
    names = [file.relative_to(run).as_posix() for file in files]
    text, _ = index_markdown(run, names, embed_tables=True)
    text = f"{contents(text)}\n{text}"
    body = MarkdownIt("js-default").render(
        f"# Results of the run {for_markdown(run.name)}\n\n{text}"
    )
    # The anchors that GitHub gives to headings, so that one set of links serves both pages.
    body = re.sub(r"<h3>(.*?)</h3>", lambda m: f'<h3 id="{_anchor(m[1])}">{m[1]}</h3>', body)
    head = f'<meta charset="utf-8"><title>{escape(run.name)}</title><style>{_STYLE}</style>'
    write_atomically(out, f'<!DOCTYPE html>\n<html lang="en">\n{head}\n{body}</html>\n')


def index_markdown(
    run: Path, files: Iterable[str], *, prefix: str = "", embed_tables: bool = False
) -> tuple[str, list[str]]:
    """The index of those ``files`` of a run that are Markdown or PNG, and the files that it links.

    Links start with ``prefix``. The paper's tables are always in the page itself.
    """
    shown = [name for name in dict.fromkeys(files) if name.endswith((".md", ".png"))]
    items = [name for name in ITEMS if f"{name}.md" in shown]
    sections = [(run / f"{name}.md").read_text(encoding="utf-8") for name in items]
    covered = {*items, *(stem for text in sections for stem in _SAME_AS.findall(text))}
    others = [PurePosixPath(name) for name in shown if name.rpartition(".")[0] not in covered]
    linked = [f"{name}.png" for name in items if f"{name}.png" in shown]

    parts = []
    if items:
        parts.append("## The paper, item by item")
        parts += [_SAME_AS.sub("", text).replace("](", f"]({quote(prefix)}") for text in sections]
    if others:
        parts.append("## Our additions" if items else f"## Studies of {for_markdown(run.name)}")
    folders = list(dict.fromkeys(path.parent for path in others))
    others.sort(key=lambda path: (folders.index(path.parent), path.suffix))
    for folder, paths in groupby(others, key=lambda path: path.parent):
        parts.append(f"### {for_markdown(PurePosixPath(run.name) / folder)}")
        for path in paths:
            parts.append(_entry(run, path, prefix, embed_tables))
            linked.append(str(path))
    return "\n\n".join(part.strip() for part in parts) + "\n", linked


def contents(text: str) -> str:
    """A table of the paper's items in this Markdown, with their verdicts. Empty if it has none."""
    found = dict(_VERDICT.findall(text))
    rows = [
        f"| [{title}](#{_anchor(title)}) | `{name}` | {found[title]} |"
        for name in ITEMS
        if (title := heading(name)) in found
    ]
    lines = ["| Item | Target | Against the paper |", "|:--|:--|:--|", *rows, "", _REAL_PRICES, ""]
    return "\n".join(lines) if rows else ""


def _entry(run: Path, path: PurePosixPath, prefix: str, embed_tables: bool) -> str:
    name, address = for_markdown(path.stem), quote(f"{prefix}{path}")
    if path.suffix == ".png":
        return f"![{name}]({address})"
    text = (run / path).read_text(encoding="utf-8")
    if not embed_tables:
        return f"[{name}]({address}): {text.splitlines()[0]}"
    formats = [each for each in ("csv", "tex") if (run / path).with_suffix(f".{each}").exists()]
    links = "".join(f" [{each}]({address[:-2]}{each})" for each in formats)
    return f"**{name}**{links}. {text}"


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
