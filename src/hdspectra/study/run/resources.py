"""The memory and time that a job requests from a scheduler.

A first attempt asks for little, since a short job starts sooner. Each retry asks for much more.
"""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.study.design.cell import DEFAULT_TIME_LIMIT, Cell
from hdspectra.study.kinds import KINDS
from hdspectra.study.run.checksummed import read_checksummed

# A job asks for this multiple of its expected time, in case its node is slow or busy.
_TIME_MARGIN = 2.5
# The seconds allowed for a job's start-up, in which it starts Snakemake up to twice and then loads
# SciPy.
_START_SECONDS = 15
# A guess of how many times longer a fit's optimisation takes when the config names a family of
# spectra in place of ARMA.
_FAMILY_SLOWDOWN = 10
# Each retry doubles the time limit and also adds this many minutes, since doubling alone would not
# help a short job on a slow disk.
_RETRY_MINUTES = 10


def memory_mb(cell: Cell, attempt: int = 1) -> int:
    """Megabytes for the libraries, copies of the panel, square matrices and frequency arrays."""
    p, n, complex_valued = cell.p, cell.n, cell.model_spec.get("complex")
    entries = 6 * n * p + 16 * min(p, n) ** 2 + 4 * p**2
    needed = 600 + entries * (16 if complex_valued else 8) / 1e6 + 0.04 * n
    return math.ceil(needed) * 2 ** (attempt - 1)


def minutes(seconds: float, attempt: int = 1) -> int:
    """The time limit for work that is expected to take this many seconds."""
    first = math.ceil((_START_SECONDS + _TIME_MARGIN * seconds) / 60)
    return first * 2 ** (attempt - 1) + _RETRY_MINUTES * (attempt - 1)


def batch_minutes(cell: Cell, replicates: int, folder: Path, attempt: int = 1) -> int:
    """The time limit for a batch. ``folder`` holds the cell's finished batches, if it has any."""
    if not cell.has_own_estimator:
        return minutes(replicates * _expected_seconds(cell), attempt)
    # A retry gets extra time for one fit to hang until its own time limit. That replicate is then
    # recorded as failed, and the scheduler does not kill the whole batch.
    limit = cell.estimator_spec.get("time_limit", DEFAULT_TIME_LIMIT)
    hang = math.ceil(limit / 60) * (attempt - 1)
    seconds = _measured_seconds(folder) or _expected_seconds(cell)
    return minutes(replicates * seconds, attempt) + hang


def _expected_seconds(cell: Cell) -> float:
    """The time of one replicate, fitted to timings on an x86-64 core from p = 24 to 1500."""
    spec = cell.estimator_spec
    # The multiplications, in billions, that form a cross-product matrix of the n × p panel.
    products = 1e-9 * cell.n * cell.p * min(cell.p, cell.n)
    if spec["method"] == "stieltjes":
        search, per_product = 0.11, 0.15 + 0.095 * cell.spline_count
    elif spec["method"] == "logdet":
        search, per_product = 0.16 if spec["grid"] else 0.5, 0.7
    else:
        search, per_product = 2, 2  # A guess, for a method that has not been timed.
    orders = 5 if spec["order"] == "auto" else 1
    if "family" in spec or "family" in cell.model_spec:
        search *= _FAMILY_SLOWDOWN
    one_fit = search + per_product * products + 1e-5 * cell.n
    return KINDS[cell.kind].cost * orders * one_fit


@cache
def _measured_seconds(folder: Path) -> float | None:
    """The time of one replicate in the first of these batches that computed any."""
    for path in sorted(folder.glob("[0-9]*.json")):
        with suppress(InputError, FileNotFoundError):
            if (cost := read_checksummed(path)["cost"])["computed"]:
                return cost["seconds"] / cost["computed"]
    return None
