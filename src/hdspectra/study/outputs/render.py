"""Make a study's tables and figures from its replicates."""

from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from hdspectra.study.design.plan import OutputFile, Study
from hdspectra.study.outputs.summary import read_replicates, with_swept_columns
from hdspectra.study.outputs.tables import write_table


def make(study: Study, outputs: list[OutputFile], table: str) -> Iterator[tuple[Any, Path, str]]:
    """Each table or figure, with its path beside the table of replicates, and its caption."""
    replicates = read_replicates(table)
    for each in outputs:
        made = resolve_name(each.output.maker)(replicates, study, **each.part)
        part = "".join(f"{key.title()}: {study.label(v)}. " for key, v in each.part.items())
        yield made, Path(table).parent / each.stem, part + each.output.caption


def write_tables(study: Study, table: str) -> None:
    for frame, stem, caption in make(study, study.tables, table):
        write_table(with_swept_columns(frame, study), stem, caption, labels=study.labels)
