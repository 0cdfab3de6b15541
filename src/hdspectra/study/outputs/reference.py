"""Publish finished runs: ``python -m hdspectra.study.outputs.reference RUN ...``.

results/reference/README.md gets the index of each run, and the folder gets the files that the
index shows: every table once, in Markdown, and every figure once, as PNG. Runs that are not named
stay as they are. So do results on prices that a run did not have, since no prices are shipped.
"""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.outputs.index import contents, index_markdown
from hdspectra.study.paper import ITEMS, NOT_COMPARABLE
from hdspectra.study.run.record import RECORD

_INTRODUCTION = """# Reference results

`make reference` writes this page from finished runs. A run's own folder also has each table as CSV
and LaTeX, and each figure as PDF. The paper is Namdari, Aue and Paul, *Spectral estimation for
high-dimensional linear processes* (arXiv:2504.10257). `snakemake --cores 2 TARGET` builds one item.
The items use [our reading](../../docs/study/interpretation.md) of the paper, whose splines were
chosen among 16 bases by their agreement with its Tables 2 and 3.
"""
_SECTION = re.compile(r"^<!-- run (\S+) -->\n(.*?)(?=^<!-- run |\Z)", re.MULTILINE | re.DOTALL)
# Intermediate files, and copies of the input data.
_PRIVATE = {"batches", "logs", "work", "wheels"}
_ITEM = re.compile(r"^### (\w+) (\d+)\. .*?(?=^##|\Z)", re.MULTILINE | re.DOTALL)
_NO_VERDICT = f"**{NOT_COMPARABLE}.**"
_BENCHMARKS = "benchmarks"
_PLACES = {"paper": -2, "stocks": -1, _BENCHMARKS: 1}


def publish(results: Path, runs: list[str]) -> None:
    for name in runs:
        if not (results / name / RECORD).is_file():
            raise InputError(f"{results / name} is not a run")
    reference = results / "reference"
    page = reference / "README.md"
    sections = dict(_SECTION.findall(page.read_text(encoding="utf-8"))) if page.exists() else {}
    for name in runs:
        files = _shown(results / name)
        for item in ITEMS:  # On simulated prices an item only tests the code.
            if (
                ITEMS[item].source == "stocks"
                and _NO_VERDICT in files.get(f"{item}.md", b"").decode()
            ):
                files = {file: each for file, each in files.items() if file.split(".")[0] != item}
        files |= _on_other_prices(files, reference / name, sections.get(name, ""))
        with TemporaryDirectory() as scratch:
            for file, content in files.items():
                write_atomically(Path(scratch, name, file), content)
            sections[name], linked = _index(Path(scratch, name))
        shutil.rmtree(reference / name, ignore_errors=True)
        for file in linked:
            write_atomically(reference / name / file, files[file])
    # The benchmarks write straight into the reference folder.
    if (reference / _BENCHMARKS).is_dir():
        sections[_BENCHMARKS], _ = _index(reference / _BENCHMARKS)
    names = sorted(sections, key=lambda name: (_PLACES.get(name, 0), name))
    parts = [f"<!-- run {name} -->\n{sections[name].strip()}\n" for name in names]
    write_atomically(page, "\n".join([_INTRODUCTION, contents("\n".join(parts)), *parts]))


def _shown(run: Path) -> dict[str, bytes]:
    """From the folder and not the config, as several commands may have written to one run."""
    paths = [path.relative_to(run) for path in (*run.rglob("*.md"), *run.rglob("*.png"))]
    paths.sort(key=lambda path: (len(path.parts), path))
    public = [path for path in paths if not _PRIVATE.intersection(path.parts[:-1])]
    return {path.as_posix(): (run / path).read_bytes() for path in public}


def _on_other_prices(fresh: dict[str, bytes], published: Path, section: str) -> dict[str, bytes]:
    """The published price panels that the run lacks, and the paper's items on real prices."""
    before, folders = _shown(published), {Path(file).parent for file in fresh}
    kept = [f for f in before if f.startswith("stocks/") and Path(f).parent not in folders]
    pages = {}
    for item in _ITEM.finditer(section):
        name, text = f"{item[1].lower()}{item[2]}", item[0]
        if name in ITEMS and ITEMS[name].source == "stocks" and f"{name}.md" not in fresh:
            pages[f"{name}.md"] = text.replace(f"]({quote(published.name)}/", "](").encode()
            kept.append(f"{name}.png")
    return pages | {file: before[file] for file in kept if file in before}


def _index(run: Path) -> tuple[str, list[str]]:
    return index_markdown(run, _shown(run), prefix=f"{run.name}/")


if __name__ == "__main__":
    try:
        publish(Path("results"), sys.argv[1:])
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("Wrote results/reference/README.md")
