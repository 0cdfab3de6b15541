"""Gather a study's batches into one tidy table, checking each on the way."""

import csv
import io
import sys
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.plan import Study
from hdspectra.study.design.seeds import digest
from hdspectra.study.run.checksummed import DamagedFileError, read_checksummed, write_checksummed

TABLE_FORMAT = 1


def gather(study: Study, results: Path, table: str | Path) -> None:
    """Write the table, and its checksum beside it. A damaged batch is set aside, and reported."""
    rows, faults = [], []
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
            place = {"model": cell.model, "p": cell.p, "n": cell.n, "estimator": cell.estimator}
            for record in records:
                own_rows = record.pop("rows")
                rows += [{"format": TABLE_FORMAT, **place, **record, **row} for row in own_rows]
    if faults:
        raise DamagedFileError("\n".join([*faults, "Run the same command again to recompute."]))

    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(table, text.getvalue())
    write_checksummed(Path(table).with_suffix(".seal"), digest(text.getvalue()))


def checked_text(table: str | Path) -> str:
    """The text of a table that :func:`gather` wrote, provided that it matches its checksum."""
    text = Path(table).read_bytes().decode(errors="replace")
    if digest(text) != read_checksummed(Path(table).with_suffix(".seal")):
        raise DamagedFileError(f"{table} is cut short or altered; delete it and run again")
    return text
