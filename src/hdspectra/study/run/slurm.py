"""Choose how Snakemake's Slurm executor asks for the states of its jobs."""

import re
import subprocess

from hdspectra.errors import InputError

# The executor may wait 180 s between two queries, and never gives up on a job that it cannot find.
_SHORTEST_SAFE_AGE = 200


def status_command(wanted: str) -> str:
    """``wanted``, or "sacct" if squeue forgets a finished job too soon to be of use."""
    found = re.search(r"^MinJobAge\s*=\s*(\d+)", _answer("scontrol", "show", "config") or "", re.M)
    # An age of 0 means that finished jobs are never forgotten.
    if wanted != "squeue" or not found or not 0 < int(found[1]) < _SHORTEST_SAFE_AGE:
        return wanted
    if _answer("sacct", "--noheader", "--starttime=now") is not None:
        return "sacct"
    raise InputError(
        f"this Slurm forgets a finished job after {found[1]} s (MinJobAge) and has no accounting, "
        "so Snakemake could wait for ever. Use --profile workflow/profiles/generic instead."
    )


def _answer(*command: str) -> str | None:
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, timeout=30)
    except (OSError, subprocess.SubprocessError):
        return None
