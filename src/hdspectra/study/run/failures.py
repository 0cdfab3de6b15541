"""Tell the user, at the end of a run, of the cells in which replicates failed."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.plan import Study
from hdspectra.study.run.checksummed import read_checksummed

_MOST_SHOWN = 5


def failure_warnings(results: Path, studies: Collection[Study]) -> list[str]:
    """For each such cell: the count, the first cause, its log, and the command to replay it."""
    warnings = {}
    for study in studies:
        failures: dict[tuple[str, str, str], list[tuple[str, Spec]]] = {}
        for cell, _, name in study.batches:
            for record in _failed(results / name):
                place = cell.model, f"{cell.p},{cell.n}", cell.estimator
                failures.setdefault(place, []).append((name, record))
        for (model, size, estimator), found in failures.items():
            name, first = found[0]
            command = ["hdspectra", "replay", str(results / study.name), "--model", model]
            command += ["--size", size, "--estimator", estimator, "--replicate", first["replicate"]]
            warnings[study.kind, model, size, estimator] = (
                f"Warning: {len(found)} of {study.replicates} replicates failed for {estimator} on "
                f"{model} at ({size}). The first cause is {first['cause']}\n"
                f"  Log: {(results / 'logs' / name).with_suffix('.log')}\n"
                f"  To repeat it: {shlex.join(map(str, command))}"
            )
    shown = list(warnings.values())[:_MOST_SHOWN]
    if further := len(warnings) - len(shown):
        shown.append(
            f"Warning: replicates failed in {further} more cells; see the column `failed`."
        )
    return shown + [line for study in studies for line in _metric_warnings(results, study)]


def _metric_warnings(results: Path, study: Study) -> list[str]:
    """The job that applies the metrics leaves these in its log."""
    log = results / "logs" / study.name / "gather.log"
    lines = log.read_text(errors="replace").splitlines() if study.metrics and log.exists() else []
    return [line for line in lines if line.startswith("Warning: metric")]


def _failed(batch: Path) -> Iterator[Spec]:
    with suppress(InputError):  # A run for one target leaves other batches uncomputed.
        yield from (r for r in read_checksummed(batch)["records"] if r["status"] == "failed")
