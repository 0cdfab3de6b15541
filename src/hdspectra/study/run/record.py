"""The record of a run: its config, its software versions and its cost."""

import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path
from tempfile import TemporaryFile

import yaml

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.design.plan import Study
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.version import __version__

FORMAT = 1
RECORD = "run.json"

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "snakemake")
_MAX_RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e3


def lock(results: Path) -> None:
    """Keep other runs out of this folder until this process ends, in whatever way it ends."""
    try:
        import fcntl  # A replay reads the record on any system.

        results.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(results / ".lock", os.O_CREAT | os.O_WRONLY, 0o666)
        TemporaryFile(dir=results).close()
    except ImportError:
        raise InputError("the workflow needs Linux or macOS; on Windows, use WSL") from None
    except OSError as error:
        raise InputError(
            f"cannot write to {results} ({error.strerror}); choose another folder with --directory"
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is writing to {results}") from None
    except OSError as error:
        print(f"{results} cannot be locked ({error}); start one run at a time.", file=sys.stderr)


def write_record(
    results: Path, config: Spec, studies: Iterable[Study], conda: Path | None = None
) -> None:
    """Write run.json, and keep a dated copy under runs/. ``conda`` is the jobs' environment."""
    now = datetime.now(UTC)
    cells = [cell for study in studies for cell in study.cells]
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
        "code": {_code_key(cell): cell.code for cell in cells},
        # The config names the user's functions from here.
        "working_folder": os.path.relpath(Path.cwd(), results.resolve()),
        "config": config,
    }
    for name in (RECORD, f"runs/{now:%Y%m%dT%H%M%S.%f}.json"):
        write_atomically(results / name, json.dumps(record, indent=2) + "\n")


def _code_key(cell: Cell) -> str:
    model = f"/{cell.model}" if "function" in cell.model_spec else ""
    return f"{cell.kind}/{cell.estimator_spec['method']}{model}"


def write_costs(results: Path, studies: Iterable[Study], cores: int | None) -> None:
    """Write costs.*, if this run computed replicates. ``cores`` is None on a cluster."""
    import resource  # Not on Windows.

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
    peak = max(
        resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, *(c["max_rss"] for c in costs)
    )
    row = {
        "cores": cores,
        "replicates_computed": sum(cost["computed"] for cost in costs),
        "wall_seconds": wall,
        "computing_seconds": computing,
        "share_of_core_time": computing / (wall * cores) if cores else None,
        "share_of_processor_time": computing / sum(os.times()[:4]) if cores else None,
        "peak_job_memory_mb": round(peak / _MAX_RSS_PER_MB),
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
