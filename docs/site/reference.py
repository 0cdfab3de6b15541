"""Publish finished runs: ``python docs/site/reference.py RUN ...``.

results/reference/README.md gets the index of each run, and the folder gets the files that the
index shows: every table once, in Markdown, and every figure once, as PNG. Runs that are not named
stay as they are.
"""

import re
import shutil
import sys
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.outputs.index import contents, index_markdown
from hdspectra.study.run.record import OUTDATED, RECORD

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
        sections[name], linked = _index(results / name)
        shutil.rmtree(reference / name, ignore_errors=True)
        for file in linked:
            write_atomically(reference / name / file, (results / name / file).read_bytes())
    # The benchmarks write straight into the reference folder.
    if (reference / _BENCHMARKS).is_dir():
        sections[_BENCHMARKS], _ = _index(reference / _BENCHMARKS)
    names = sorted(sections, key=lambda name: (_PLACES.get(name, 0), name))
    parts = [f"<!-- run {name} -->\n{sections[name].strip()}\n" for name in names]
    write_atomically(page, "\n".join([_INTRODUCTION, contents("\n".join(parts)), *parts]))


def _shown(run: Path) -> list[str]:
    """From the folder and not the config, as several commands may have written to one run."""
    paths = [path.relative_to(run) for path in (*run.rglob("*.md"), *run.rglob("*.png"))]
    paths.sort(key=lambda path: (len(path.parts), path))
    public = [path for path in paths if not _PRIVATE.intersection(path.parts[:-1])]
    return [path.as_posix() for path in public if not _is_outdated(run, path)]


def _is_outdated(run: Path, path: Path) -> bool:
    """The analysis of an earlier file of prices is as good as that of the last one."""
    listing = run / path.with_name(OUTDATED)
    is_listed = listing.exists() and path.stem in listing.read_text(encoding="utf-8").splitlines()
    return is_listed and path.parts[0] != "stocks"


def _index(run: Path) -> tuple[str, list[str]]:
    return index_markdown(run, _shown(run), prefix=f"{run.name}/")


if __name__ == "__main__":
    try:
        publish(Path("results"), sys.argv[1:])
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("Wrote results/reference/README.md")
