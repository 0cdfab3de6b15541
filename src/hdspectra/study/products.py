"""Make a study's tables and figures from its replicates."""

from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from hdspectra.study.formats import write_table
from hdspectra.study.plan import Product, Study
from hdspectra.study.summary import read_replicates


def make(study: Study, products: list[Product], table: str) -> Iterator[tuple[Any, Path, str]]:
    """Each table or figure, with its path beside the table of replicates, and its caption."""
    replicates = read_replicates(table)
    for product in products:
        made = resolve_name(product.output.maker)(replicates, study, **product.part)
        part = "".join(f"{key.title()}: {study.label(v)}. " for key, v in product.part.items())
        yield made, Path(table).parent / product.stem, part + product.output.caption


def write_tables(study: Study, table: str) -> None:
    for frame, stem, caption in make(study, study.tables, table):
        write_table(frame, stem, caption)
