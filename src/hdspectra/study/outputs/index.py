"""The report of a run: the paper's items by number, and then all other tables and figures."""

import base64
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from markdown_it import MarkdownIt

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.cell import Spec
from hdspectra.study.outputs import CAPTION
from hdspectra.study.paper import ITEMS, MEANS_FIGURE, reference
from hdspectra.study.paper.page import template
from hdspectra.study.paper.report import Section, agreement, design, sections_in, timings
from hdspectra.study.run.record import RECORD

_MARKDOWN = Path(__file__).with_name("index.md.j2")
_HTML = Path(__file__).with_name("index.html.j2")
_GUIDE = Path(__file__).with_name("guide.txt.j2")
_SAME_AS = re.compile(r"\n*<!-- same as (.+) -->")


@dataclass(frozen=True)
class Index:
    """What a run's report shows. ``files`` are its Markdown and PNG files, from ``run``."""

    run: Path
    files: list[str]

    @cached_property
    def pages(self) -> dict[str, str]:
        names = (name for name in ITEMS if f"{name}.md" in self.files)
        return {name: (self.run / f"{name}.md").read_text(encoding="utf-8") for name in names}

    @cached_property
    def others(self) -> list[PurePosixPath]:
        """The tables and figures that no item shows: folder by folder, and the tables first."""
        covered = {MEANS_FIGURE, *self.pages, *_SAME_AS.findall("\n".join(self.pages.values()))}
        files = (file for file in self.files if not file.endswith(f"{CAPTION}.md"))
        paths = [PurePosixPath(f) for f in files if f.rpartition(".")[0] not in covered]
        folders = [PurePosixPath(), *(path.parent for path in paths)]
        return sorted(paths, key=lambda path: (folders.index(path.parent), path.suffix))

    @property
    def linked(self) -> list[str]:
        """The files that the report in Markdown needs beside it."""
        images = (f"{name}.png" for name in (MEANS_FIGURE, *self.pages))
        return [*filter(self.files.__contains__, images), *map(str, self.others)]

    @property
    def folders(self) -> list[str]:
        """Those of the run's studies and panels."""
        sources = (ITEMS[name].source for name in self.pages)
        return list(dict.fromkeys([*sources, *(str(Path(f).parent) for f in self.files)]))

    @property
    def studies(self) -> list[str]:
        return [name for name in self.folders if (self.run / name / "plan.json").exists()]

    def markdown(self, kept: Path, *, is_web_page: bool = False) -> str:
        """The report. ``kept`` is the folder of reference runs.

        The web page holds every table, and sets the run beside the reference runs. The other form
        links to the tables that are not the paper's.
        """
        sections = {k: Section(k, _SAME_AS.sub("", text)) for k, text in self.pages.items()}
        simulations = design(self.run, sections)
        has_stocks = any(ITEMS[name].source == "stocks" for name in sections)
        if is_web_page and simulations and not has_stocks:
            sections |= {each.name: each for each in _borrowed(kept / "stocks")}
        distance = None
        if is_web_page and sections:
            distance = reference.compare(reference.means(self.run, self.folders), kept)
        return template(_MARKDOWN).render(
            name=self.run.name,
            is_web_page=is_web_page,
            origin=reference.origin(self.run) if (self.run / RECORD).exists() else None,
            kept=reference.origins(kept),
            readings=reference.readings(kept),
            distance=distance,
            sections=sections,
            design=simulations,
            timings=timings(self.run, self.studies) if simulations else None,
            agreement=agreement(self.run) if "table2" in sections else None,
            means_figure=f"{MEANS_FIGURE}.png" if f"{MEANS_FIGURE}.png" in self.files else None,
            others=list(map(self._entry, self.others)),
            formats=self._formats,
            guide=self.guide,
            anchor=anchor,
        )

    @property
    def guide(self) -> str:
        """What the run's folder holds."""
        return template(_GUIDE).render(
            items=list(self.pages),
            studies=self.studies,
            panels=[name for name in self.folders if name.startswith("stocks/")],
            has_checks="checks.md" in self.files,
        )

    def _entry(self, path: PurePosixPath) -> Spec:
        """A table's ``text`` is its caption and itself, and a figure's is its caption."""
        stem, is_figure = str(path.with_suffix("")), path.suffix == ".png"
        words = self.run / (f"{stem}{CAPTION}.md" if is_figure else path)
        suffixes = [".pdf", f"{CAPTION}.tex"] if is_figure else [".csv", ".tex"]
        return {
            "folder": str(path.parent),
            "name": path.stem,
            "address": quote(str(path)),
            "is_figure": is_figure,
            "text": words.read_text(encoding="utf-8") if words.exists() else "",
            "formats": self._formats(stem, suffixes),
        }

    def _formats(self, stem: str, suffixes: Iterable[str] = (".csv", ".tex", ".pdf")) -> list[str]:
        return [stem + suffix for suffix in suffixes if (self.run / (stem + suffix)).exists()]


def write_index(files: list[Path], kept: Path, out: Path) -> None:
    """Write a run's web page, and beside it README.txt. ``kept`` holds the reference runs."""
    run = out.parent
    index = Index(run, shown(file.relative_to(run) for file in files))
    body = MarkdownIt("js-default").render(index.markdown(kept, is_web_page=True))

    def embedded(match: re.Match[str]) -> str:
        content = (run / unquote(match[1])).read_bytes()
        return f'<img src="data:image/png;base64,{base64.b64encode(content).decode()}"'

    # Each heading gets the anchor that GitHub would give it, so that the same links work in the
    # Markdown report and in the web page.
    body = re.sub(r"<(h[23])>(.*?)</\1>", lambda m: f'<{m[1]} id="{anchor(m[2])}">{m[0][4:]}', body)
    folded = r"<details><summary>\1</summary>\2</details>\n"
    body = re.sub(r"<h4>Details: (.*?)</h4>(.*?)(?=<h\d|\Z)", folded, body, flags=re.DOTALL)
    # No line is to break inside a size (p, n), or a name such as Case 1.1.
    body = re.sub(r"(\(\d+,|\bCase|\bTable|\bFigure) (?=\d)", "\\1\N{NO-BREAK SPACE}", body)
    # With its images inside it, the page can be sent by itself.
    body = re.sub(r'<img src="(.*?)"', embedded, body)
    title = re.findall("<h1>(.*?)</h1>", body)[0]
    write_atomically(out, template(_HTML).render(title=title, body=body) + "\n")
    write_atomically(out.with_name("README.txt"), index.guide + "\n")


def shown(paths: Iterable[Path]) -> list[str]:
    """The files among these that a report can show: its tables and its figures."""
    return list(dict.fromkeys(path.as_posix() for path in paths if path.suffix in (".md", ".png")))


def anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _borrowed(folder: Path) -> Iterator[Section]:
    """The items of a reference run, if it is there."""
    if (page := folder / "README.md").exists():
        for name, text in sections_in(page.read_text(encoding="utf-8")).items():
            text = text.replace(f"]({name}.png", f"]({quote(str(folder.absolute()))}/{name}.png")
            yield Section(name, text, is_borrowed=True)
