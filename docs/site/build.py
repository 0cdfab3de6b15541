"""Build the manual as a site: ``python docs/site/build.py [FOLDER]``.

The pages are plain Markdown, whose links also work in a repository browser. So they are copied,
with all that they may link to, into a temporary folder, where the site's own pages are added:
the navigation, one reference page for each export, and a listing for each linked folder.
"""

import inspect
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

import hdspectra

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
FOLDERS = ["benchmarks", "config", "docs", "results/reference", "src", "tests", "workflow"]
LINK_TARGET = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def copy_sources(stage: Path) -> None:
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, stage / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(file, stage)
    (stage / "README.md").rename(stage / "index.md")


def mend_links(page: Path, stage: Path) -> None:
    """Point links to the README at the home page, and links to a folder at its listing."""

    def mended(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        if target == stage / "README.md":
            return link[0].replace("README.md", "index.md")
        if target.is_dir():
            write_listing(target, stage)
            return f"{link[0].rstrip('/')}/index.md"
        return link[0]

    text = LINK_TARGET.sub(mended, page.read_text(encoding="utf-8"))
    if not re.search("^# ", text, re.MULTILINE):
        text = f"# {page.relative_to(stage).with_suffix('').as_posix()}\n\n{text}"
    page.write_text(text, encoding="utf-8")


def write_listing(folder: Path, stage: Path) -> None:
    if (folder / "index.md").exists():
        return
    files = [file.relative_to(folder) for file in sorted(folder.rglob("*")) if file.is_file()]
    links = "".join(f"- [{file}]({file})\n" for file in files if file.name != "index.md")
    (folder / "index.md").write_text(f"# {folder.relative_to(stage)}\n\n{links}", encoding="utf-8")


def write_reference(stage: Path) -> None:
    (stage / "reference").mkdir()
    for name in hdspectra.__all__:
        export = getattr(hdspectra, name)
        if not inspect.isclass(export):
            directive = f".. autofunction:: {name}"
        elif issubclass(export, Exception):
            directive = f".. autoexception:: {name}"
        else:
            directive = f".. autoclass:: {name}\n   :members:\n   :inherited-members:"
        text = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: hdspectra\n\n{directive}\n"
        (stage / "reference" / f"{name}.rst").write_text(text, encoding="utf-8")

    # Its inherited members are scikit-learn's, and are documented there.
    (stage / "reference/SpectralCovariance.rst").write_text(
        "SpectralCovariance\n==================\n\n"
        ".. autoclass:: hdspectra.sklearn.SpectralCovariance\n   :members: fit\n"
    )

    # Each name in the overview's tables links to its own page.
    overview = stage / "docs/api.md"
    names = re.compile(rf"(?<!\[)`({'|'.join(hdspectra.__all__)})(\([^`]*)?`")
    text = names.sub(r"{py:obj}`\1\2 <hdspectra.\1>`", overview.read_text(encoding="utf-8"))
    pages = sorted((f"/reference/{page.stem}" for page in stage.glob("reference/*")), key=str.lower)
    overview.write_text(text + table_of_contents(pages), encoding="utf-8")


def write_navigation(stage: Path) -> None:
    """Each heading of the manual's index is a section, with the pages that it links to."""
    _, *sections = (stage / "docs/README.md").read_text(encoding="utf-8").split("\n## ")
    with (stage / "index.md").open("a", encoding="utf-8") as home:
        for section in sections:
            pages = [f"docs/{link.removesuffix('.md')}" for link in LINK_TARGET.findall(section)]
            home.write(table_of_contents(pages, f":caption: {section.splitlines()[0]}"))


def table_of_contents(pages: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *pages, "```", ""])


def main(site: str = "site") -> int:
    with TemporaryDirectory() as folder:
        stage = Path(folder).resolve()
        copy_sources(stage)
        for page in list(stage.rglob("*.md")):
            mend_links(page, stage)
        write_reference(stage)
        write_navigation(stage)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE)]
        return build_main([*options, "--doctree-dir", f"{stage}/.doctrees", str(stage), site])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
