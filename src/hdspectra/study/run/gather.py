"""Gather a study's batches into one tidy table, checking each on the way.

The user's metrics are applied here, to the laws that the batches keep, so a new one needs no fit.
"""

import csv
import io
import json
import math
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stdout
from numbers import Real
from pathlib import Path

import numpy as np

from hdspectra.base.escaping import for_spreadsheet
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.design.cell import SWEEPABLE, Cell, Spec, digest, entry_name
from hdspectra.study.design.files import UndeclaredFileError
from hdspectra.study.design.functions import call_function, describe
from hdspectra.study.design.plan import Study, read_plan
from hdspectra.study.design.sweeps import swept_columns
from hdspectra.study.generate.isolation import check_machine
from hdspectra.study.run.checksummed import DamagedFileError, read_checksummed, write_checksummed

# The version of the layout of the table of replicates. Version 2 has columns for the values of
# swept options, which a reader needs to tell the variants of a model or an estimator apart.
TABLE_FORMAT = 2
LAWS_FORMAT = 1
# The file with the computing time of each row of the table. The times are stored apart so that the
# table itself is the same on every machine.
SECONDS = "seconds.json"
# These columns hold lists of numbers. They are not escaped for spreadsheets, though they may begin
# with a minus sign, since programs parse them.
_LISTS_OF_NUMBERS = ("values", "weights")


def gather(plan: Path, out: Path) -> None:
    """Write a study's table of replicates, with its checksum and each fit's law and truth.

    Failed replicates and metrics without a value get a warning.
    """
    study, rows, laws, seconds = read_plan(plan), [], [], []
    # Each key is the text of one warning, and its value lists the occurrences. The warning is
    # printed once, after their number.
    troubles: dict[str, list[str]] = defaultdict(list)
    for cell, record, log in _records(study, plan.parents[1]):
        place, number = _place(cell, study), record["replicate"]
        where = f"{cell.estimator} on {cell.model} at ({cell.p},{cell.n})"
        own_rows, own_laws = record.pop("rows"), record.pop("laws", None)
        seconds += record.pop("seconds", [None] * len(own_rows))
        if taken := study.metrics.keys() & own_rows[0].keys():
            name = min(taken)
            raise InputError(f"metrics.{name}: the table has a column of this name; choose another")
        if record["status"] == "failed":
            troubles[f"of {study.replicates} replicates failed for {where}"].append(
                f"{' '.join(record['cause'].split())}\n  Log: {log}\n"
                f"  To repeat it: {_replay_command(plan.parent, cell, number)}"
            )
        measured: Spec = dict.fromkeys(study.metrics)
        if own_laws:
            fit = {"format": LAWS_FORMAT, **place, "replicate": number, **own_laws}
            laws.append(json.dumps(fit, separators=(",", ":")) + "\n")
            for name, metric in study.metrics.items():
                measured[name], cause = _measure(metric, own_laws, cell, record["seed"])
                if cause:
                    record["notes"] = f"{record['notes']}; metric {name}: {cause}".lstrip("; ")
                    summary = f"fits have no value of the metric {name}, and are left out of it"
                    troubles[summary].append(f"{cause}, for {where} in replicate {number}")
        rows += [{"format": TABLE_FORMAT, **place, **record, **row, **measured} for row in own_rows]
    for summary, cases in troubles.items():
        print(f"Warning: {len(cases)} {summary}. The first cause is {cases[0]}", file=sys.stderr)

    text = _csv(rows, study)
    write_atomically(out.with_name("laws.jsonl"), "".join(laws))
    write_checksummed(out.with_name(SECONDS), seconds)
    write_atomically(out, text)
    write_checksummed(out.with_suffix(".seal"), digest(text))


def _records(study: Study, results: Path) -> Iterator[tuple[Cell, Spec, Path]]:
    """Every replicate's record and log. A damaged batch is set aside, and reported at the end."""
    faults = []
    for cell, replicates, name in study.batches:
        path, log = results / name, (results / "logs" / name).with_suffix(".log")
        # Batches from earlier settings and code stay on disk, so the log lists the batch files that
        # this table is made from.
        print(f"{path}, with the log {log}", file=sys.stderr)
        try:
            records = read_checksummed(path)["records"]
            if [record["seed"] for record in records] != [cell.seed(k) for k in replicates]:
                raise DamagedFileError(f"{path} holds other replicates than its name says")
        except DamagedFileError as error:
            faults.append(str(error))
            if path.exists():
                path.replace(path.with_suffix(".damaged"))
        else:
            yield from ((cell, record, log) for record in records)
    if faults:
        raise DamagedFileError("\n".join([*faults, "Run the same command again to recompute."]))


def _measure(metric: Spec, laws: Spec, cell: Cell, seed: int) -> tuple[float | None, str]:
    """A metric's value on one fit, or else why it has none."""
    # These load SciPy, which most studies can spare.
    from hdspectra.study.generate.trial import stored_laws
    from hdspectra.study.generate.user import seed_global_generators

    try:
        with redirect_stdout(sys.stderr):
            law, truth = stored_laws(laws, cell)
            seed_global_generators(np.random.default_rng(seed))
            value = call_function(metric, law, truth)
        value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    except UndeclaredFileError:
        raise
    except (Exception, SystemExit) as error:
        check_machine(error)
        return None, " ".join(describe(error).split())
    if isinstance(value, Real) and math.isfinite(value):
        return float(value), ""
    return None, f"it returned {value!r:.40}, not a finite number"


def _replay_command(study_folder: Path, cell: Cell, replicate: int) -> str:
    words = ["hdspectra", "replay", str(study_folder), "--model", cell.model]
    words += ["--size", f"{cell.p},{cell.n}", "--estimator", cell.estimator]
    return shlex.join([*words, "--replicate", str(replicate)])


def _place(cell: Cell, study: Study) -> Spec:
    """The columns that name a cell: its entries' own names, and those of any variants."""
    place = cell.place
    for part in SWEEPABLE:
        if place[part] in study.swept:
            place[f"{part}_variant"] = place[part]
        place[part] = entry_name(place[part])
    return place


def _csv(rows: list[Spec], study: Study) -> str:
    """The table as text, with a column for each swept option after that of the estimator."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    names = {part: [getattr(cell, part) for cell in study.cells] for part in SWEEPABLE}
    swept = swept_columns(names, study.swept, columns)
    for row in rows:
        for part, own in swept.items():
            values = study.swept.get(row.get(f"{part}_variant", ""), {})
            row |= {own[option]: value for option, value in values.items()}
    after = columns.index("estimator") + 1
    columns[after:after] = [column for own in swept.values() for column in own.values()]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: v if k in _LISTS_OF_NUMBERS else for_spreadsheet(v) for k, v in row.items()}
        )
    return text.getvalue()


def checked_text(table: str | Path) -> str:
    """The text of a table that :func:`gather` wrote, provided that it matches its checksum."""
    text = Path(table).read_bytes().decode(errors="replace")
    if digest(text) != read_checksummed(Path(table).with_suffix(".seal")):
        raise DamagedFileError(f"{table} is cut short or altered; delete it and run again")
    return text
