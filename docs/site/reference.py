"""Publish finished runs: ``python docs/site/reference.py RUN ...``.

Each run gets a folder in results/reference, with its report as README.md and the files that the
report shows: every table once, in Markdown, and every figure once, as PNG. Runs that are not named
stay as they are. results/reference/README.md lists the paper's items and the runs.
"""

import shutil
import sys
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.outputs.index import Index, anchor, shown
from hdspectra.study.paper import MEANS_FIGURE, reference
from hdspectra.study.paper.page import template
from hdspectra.study.paper.report import Section, sections_in
from hdspectra.study.run.record import OUTDATED, RECORD

_PAGE = Path("README.md")
# Intermediate files, and copies of the input data.
_PRIVATE = {"batches", "logs", "work", "wheels"}


def publish(results: Path, runs: list[str]) -> None:
    for name in runs:
        if not (results / name / RECORD).is_file():
            raise InputError(f"{results / name} is not a run")
    kept = results / "reference"
    # The paper's report quotes other runs, so it comes after them.
    for name in sorted(runs, key=reference.RUNS.__contains__):
        index = Index(results / name, _shown(results / name))
        report = index.markdown(kept)
        shutil.rmtree(kept / name, ignore_errors=True)
        write_atomically(kept / name / _PAGE, report)
        for file in index.linked:
            write_atomically(kept / name / file, (index.run / file).read_bytes())
        if name in reference.RUNS:
            reference.keep(index.run, index.folders, kept / name)
    # The benchmarks write straight into the reference folder.
    if (benchmarks := kept / "benchmarks").is_dir():
        write_atomically(benchmarks / _PAGE, Index(benchmarks, _shown(benchmarks)).markdown(kept))
    _write_contents(kept)


def _write_contents(kept: Path) -> None:
    reports = {
        p.parent.name: p.read_text(encoding="utf-8") for p in sorted(kept.glob(f"*/{_PAGE}"))
    }
    items = [
        (run, Section(*pair))
        for run in reference.RUNS
        for pair in sections_in(reports.get(run, "")).items()
    ]
    figure = f"paper/{MEANS_FIGURE}.png"
    text = template(Path(__file__).with_name("reference.md.j2")).render(
        items=items, runs=reports, figure=(kept / figure).exists() and figure, anchor=anchor
    )
    write_atomically(kept / _PAGE, text)


def _shown(run: Path) -> list[str]:
    """From the folder and not the config, as several commands may have written to one run."""
    paths = [path.relative_to(run) for path in (*run.rglob("*.md"), *run.rglob("*.png"))]
    paths.sort(key=lambda path: (len(path.parts), path))
    public = [path for path in paths if not _PRIVATE.intersection(path.parts[:-1])]
    return shown(path for path in public if path != _PAGE and not _is_outdated(run, path))


def _is_outdated(run: Path, path: Path) -> bool:
    """The analysis of an earlier file of prices is as good as that of the last one."""
    listing = run / path.with_name(OUTDATED)
    is_listed = listing.exists() and path.stem in listing.read_text(encoding="utf-8").splitlines()
    return is_listed and path.parts[0] != "stocks"


if __name__ == "__main__":
    try:
        publish(Path("results"), sys.argv[1:])
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("Wrote results/reference/README.md")
