"""The record of a run: its config, its software versions and its cost."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.plan import Study
from hdspectra.study.run.batches import peak_memory_mb
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.version import __version__

FORMAT = 1
RECORD = "run.json"
OUTDATED = "OUTDATED.txt"

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "snakemake")
_WORK_FOLDERS = ("batches", "logs", "runs")
_WARNING = re.compile(r"^Warning: .*(?:\n  .*)*", re.MULTILINE)
_MAX_WARNINGS = 5


@contextmanager
def locked(results: Path) -> Iterator[None]:
    """Keep other runs out of this folder. The lock ends with the process, however that ends."""
    if os.name != "posix":
        sys.exit("Error: the workflow needs Linux or macOS; on Windows, use WSL")
    try:
        lock = FileLock(results / ".lock").acquire(blocking=False)
    except Timeout:
        sys.exit(f"Error: another run is writing to {results}")
    except OSError as error:
        sys.exit(f"Error: cannot write to {results} ({error.strerror}); use --directory")
    with lock:
        yield


def mark_outdated(results: Path, current: Iterable[Path]) -> list[Path]:
    """List in each folder the tables and figures that are not ``current``. Returns the lists.

    They are from a study or an output that the config no longer has. Nothing is deleted.
    """
    stems = {file.with_suffix("") for file in (*current, results / "costs.md")}
    lists = []
    inner = [p for p in results.iterdir() if p.is_dir() and p.name not in _WORK_FOLDERS]
    for folder in [results, *inner, *results.glob("stocks/*/")]:
        shown = (*folder.glob("*.md"), *folder.glob("*.png"), *folder.glob("replicates.csv"))
        if names := sorted({file.stem for file in shown if file.with_suffix("") not in stems}):
            heading = "These are from an earlier config. That of the last run does not make them."
            write_atomically(folder / OUTDATED, "\n".join([heading, *names, ""]))
            lists.append(folder / OUTDATED)
        else:
            (folder / OUTDATED).unlink(missing_ok=True)
    return lists


def failure_warnings(results: Path, studies: Iterable[str]) -> list[str]:
    """The first few warnings that the jobs which gathered these studies left in their logs."""
    logs = [results / "logs" / study / "gather.log" for study in studies]
    found = [w for log in logs if log.exists() for w in _WARNING.findall(log.read_text("utf-8"))]
    if len(found) > _MAX_WARNINGS:
        found[_MAX_WARNINGS:] = [f"Warning: there are more in {results}/logs/*/gather.log."]
    return found


def write_record(
    results: Path, config: Spec, studies: Collection[Study], conda: Path | None = None
) -> None:
    """Write run.json, and keep a dated copy under runs/. ``conda`` is the jobs' environment."""
    now = datetime.now(UTC)
    code = {}
    for study in studies:
        code[study.kind] = study.code
        code |= {k: each["code"] for k, each in (study.models | study.estimators).items()}
    record = {
        "format": FORMAT,
        "started": now.isoformat(timespec="seconds"),
        "arguments": sys.argv[1:],
        "commit": _commit(),
        "versions": {
            "hdspectra": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
        "conda": conda and yaml.safe_load(conda.read_bytes())["dependencies"],
        "machine": f"{platform.system()} {platform.machine()}",
        "code": {name: value for name, value in code.items() if value},
        "software": {study.name: study.software for study in studies},
        # The config's paths to the user's functions are relative to the working folder, so the path
        # from the results to that folder is recorded.
        "working_folder": os.path.relpath(Path.cwd(), results.resolve()),
        "config": config,
    }
    for name in (RECORD, f"runs/{now:%Y%m%dT%H%M%S.%f}.json"):
        write_atomically(results / name, json.dumps(record, indent=2) + "\n")


def write_costs(results: Path, studies: Iterable[Study], cores: int | None) -> None:
    """Write costs.*, if this run computed replicates. ``cores`` is None on a cluster."""
    import psutil

    started = psutil.Process().create_time()
    wall = time.time() - started
    paths = {results / name for study in studies for _, _, name in study.batches}
    began = (results / RECORD).stat().st_mtime
    costs = [
        read_checksummed(p)["cost"] for p in paths if p.exists() and p.stat().st_mtime >= began
    ]
    if not any(cost["computed"] for cost in costs):
        return
    computing = sum(cost["seconds"] for cost in costs)
    row = {
        "cores": cores,
        "replicates_computed": sum(cost["computed"] for cost in costs),
        "wall_seconds": wall,
        "computing_seconds": computing,
        "share_of_core_time": computing / (wall * cores) if cores else None,
        "share_of_processor_time": computing / sum(os.times()[:4]) if cores else None,
        "peak_job_memory_mb": max(peak_memory_mb(), *(cost["memory_mb"] for cost in costs)),
    }
    import pandas as pd  # Cluster jobs import this module too, and never get here.

    from hdspectra.study.outputs.tables import write_table

    caption = (
        "Cost of the last run that computed replicates. Computing is the processor time spent "
        "inside replicates; core time is wall time times cores; processor time is that of "
        "Snakemake and all its jobs."
    )
    write_table(pd.DataFrame([row]), results / "costs", caption)


def _commit() -> str | None:
    """The commit of the package's source: its checkout's, or the one that it was installed from."""
    source = Path(__file__)
    commands = (
        ["ls-files", "--error-unmatch", source.name],
        ["describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"],
    )
    try:
        answers = [
            subprocess.run(["git", *each], cwd=source.parent, capture_output=True, check=True)
            for each in commands
        ]
    except (OSError, subprocess.CalledProcessError):
        origin = json.loads(distribution("hdspectra").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return answers[-1].stdout.decode().strip()
