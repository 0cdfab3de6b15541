"""Gather a study's batches into one tidy table, checking each on the way."""

import csv
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.design.cell import SWEEPABLE, Cell, Spec, digest, entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.design.sweeps import swept_columns
from hdspectra.study.run.checksummed import DamagedFileError, read_checksummed, write_checksummed

# Format 2 may have columns of swept values, without which two rows can look like one cell's.
TABLE_FORMAT = 2
LAWS_FORMAT = 1


def gather(study: Study, results: Path, table: str | Path) -> None:
    """Write the table, and beside it its checksum and each fit's joint law and truth."""
    rows, laws, metrics = [], [], None
    if study.metrics:
        from hdspectra.study.run.metrics import Metrics  # Loads SciPy, so only if needed.

        metrics = Metrics(study.metrics)
    for cell, record in _records(study, results):
        place = _place(cell, study)
        own_rows, own_laws = record.pop("rows"), record.pop("laws", None)
        for name in study.metrics.keys() & own_rows[0].keys():
            raise InputError(f"metrics.{name}: the table has a column of this name; choose another")
        measured = dict.fromkeys(study.metrics)
        if own_laws:
            fit = {"format": LAWS_FORMAT, **place, "replicate": record["replicate"]}
            laws.append(json.dumps(fit | own_laws, separators=(",", ":")) + "\n")
            if metrics:
                where = f"{cell.estimator} on {cell.model} at ({cell.p},{cell.n})"
                measured |= metrics.measure(record, own_laws, where)
        rows += [{"format": TABLE_FORMAT, **place, **record, **row, **measured} for row in own_rows]
    for warning in metrics.warnings() if metrics else []:
        print(warning, file=sys.stderr)

    text = _csv(rows, study)
    write_atomically(Path(table).with_name("laws.jsonl"), "".join(laws))
    write_atomically(table, text)
    write_checksummed(Path(table).with_suffix(".seal"), digest(text))


def _records(study: Study, results: Path) -> Iterator[tuple[Cell, Spec]]:
    """Every replicate's record. A damaged batch is set aside, and reported at the end."""
    faults = []
    for cell, replicates, name in study.batches:
        path = results / name
        # The folders of earlier settings and code stay on disk, so say which are the current ones.
        print(
            f"{path}, with the log {(results / 'logs' / name).with_suffix('.log')}", file=sys.stderr
        )
        try:
            records = read_checksummed(path)["records"]
            if [record["seed"] for record in records] != [cell.seed(k) for k in replicates]:
                raise DamagedFileError(f"{path} holds other replicates than its name says")
        except DamagedFileError as error:
            faults.append(str(error))
            if path.exists():
                path.replace(path.with_suffix(".damaged"))
        else:
            yield from ((cell, record) for record in records)
    if faults:
        raise DamagedFileError("\n".join([*faults, "Run the same command again to recompute."]))


def _place(cell: Cell, study: Study) -> Spec:
    model, estimator = entry_name(cell.model), entry_name(cell.estimator)
    names = {f"{part}_variant": getattr(cell, part) for part in SWEEPABLE}
    variants = {column: name for column, name in names.items() if name in study.swept}
    return {"model": model, "p": cell.p, "n": cell.n, "estimator": estimator, **variants}


def _csv(rows: list[Spec], study: Study) -> str:
    """With a column for each swept option, after that of the estimator."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    names = {part: [getattr(cell, part) for cell in study.cells] for part in SWEEPABLE}
    swept = swept_columns(names, study.swept, columns)
    for row in rows if study.swept else []:
        for part, own in swept.items():
            values = study.swept.get(row.get(f"{part}_variant", ""), {})
            row |= {own[option]: value for option, value in values.items()}
    after = columns.index("estimator") + 1
    columns[after:after] = [column for own in swept.values() for column in own.values()]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def checked_text(table: str | Path) -> str:
    """The text of a table that :func:`gather` wrote, provided that it matches its checksum."""
    text = Path(table).read_bytes().decode(errors="replace")
    if digest(text) != read_checksummed(Path(table).with_suffix(".seal")):
        raise DamagedFileError(f"{table} is cut short or altered; delete it and run again")
    return text
