"""Compute one replicate of a recorded run again, and compare it with what the run stored."""

import json
import sys
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.config import settings_of
from hdspectra.study.design.plan import Study, plan_studies
from hdspectra.study.generate.trial import Trial
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.run.record import FORMAT, RECORD
from hdspectra.study.run.replicates import run_replicates


@dataclass(frozen=True)
class Replay:
    """``stored`` is the run's own record, or None if the present code has not produced one."""

    cell: Cell
    record: Spec
    stored: Spec | None
    working_folder: Path

    def panel(self) -> Array:
        """The replicate's sample, shape (n, p)."""
        with chdir(self.working_folder), redirect_stdout(sys.stderr):
            return Trial(self.cell, self.record["replicate"]).x


def replay(
    study_folder: Path, replicate: int, model: str | None, size: str | None, estimator: str | None
) -> Replay:
    """``size`` is "p,n". A choice may be None where the study offers only one."""
    study_folder = study_folder.resolve()
    results = study_folder.parent
    record = _read_record(results / RECORD)
    working = (results / record.get("working_folder", ".")).resolve()
    working = working if working.is_dir() else Path.cwd()
    with chdir(working), redirect_stdout(sys.stderr):
        study = _recorded_study(record, study_folder.name)
        if not 0 <= replicate < study.replicates:
            raise InputError(f"the replicates of {study.name} run from 0 to {study.replicates - 1}")
        cell = _choose(study.cells, {"model": model, "size": size, "estimator": estimator})
        [again] = run_replicates(cell, [replicate])
    stored = None
    for other, span, name in study.batches:
        if other is cell and replicate in span and (results / name).exists():
            stored = read_checksummed(results / name)["records"][span.index(replicate)]
            stored.pop("seconds", None)
    again.pop("seconds", None)
    return Replay(cell, again, stored, working)


def _read_record(source: Path) -> Spec:
    try:
        record = json.loads(source.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(
            f"no readable {source}; give a study's folder, such as results/paper/case1"
        ) from error
    if record.get("format") != FORMAT:
        raise InputError(f"{source} is not a run's record of format {FORMAT}")
    return record


def _recorded_study(record: Spec, name: str) -> Study:
    config = record["config"]
    if name not in config["studies"]:
        raise InputError(f"the run has no study {name}; it has {', '.join(config['studies'])}")
    study = config["studies"][name]
    # An older record may lack newer settings.
    study["settings"] = settings_of(study, f"studies.{name}")
    # A batch's path contains a hash of the library versions. A run under conda used those of its
    # conda environment, so the recorded versions replace the ones installed here.
    software = record.get("software", {}).get(name) if record.get("conda") else None
    return plan_studies({**config, "studies": {name: study}}, software)[name]


def _choose(cells: list[Cell], choices: dict[str, str | None]) -> Cell:
    for key, choice in choices.items():
        values = [f"{c.p},{c.n}" if key == "size" else getattr(c, key) for c in cells]
        offered = list(dict.fromkeys(values))
        wanted = offered[0] if choice is None and len(offered) == 1 else choice
        if wanted not in offered:
            raise InputError(f"--{key} must be one of {'; '.join(offered)}")
        cells = [cell for cell, value in zip(cells, values, strict=True) if value == wanted]
    return cells[0]
