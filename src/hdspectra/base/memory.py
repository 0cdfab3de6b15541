"""The memory limit, against which each estimator sets its own estimate before it starts."""

import math
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from hdspectra.base.limits import CELLS
from hdspectra.base.messages import option
from hdspectra.errors import InputError, OutOfMemory

MEMORY_VARIABLE = "HDSPECTRA_MAX_MEMORY_GB"
DEFAULT_MAX_MEMORY_GB = 8.0
# The memory that Python takes with NumPy, SciPy and pandas loaded.
INTERPRETER_GB = 0.2
# Computing an array is taken to need this many times its own size.
_COPIES_OF_A_RESULT = 4
_MORE_MEMORY = "give it more memory, or a smaller problem"

_callers_limit: ContextVar[float | None] = ContextVar("max_memory_gb", default=None)


def limit_gb(max_memory_gb: float | None = None) -> float:
    """``max_memory_gb``, or else that of an enclosing :func:`memory_limit`, the variable or 8."""
    setting = _callers_limit.get() or os.environ.get(MEMORY_VARIABLE, DEFAULT_MAX_MEMORY_GB)
    try:
        limit = float(setting if max_memory_gb is None else max_memory_gb)
    except (TypeError, ValueError):
        limit = 0.0
    if not limit > 0:
        raise InputError(f"max_memory_gb and {MEMORY_VARIABLE} must be positive numbers")
    return limit


@contextmanager
def memory_limit(max_memory_gb: float | None) -> Iterator[None]:
    """Let ``max_memory_gb`` hold for all that a function calls, and say so if memory runs out."""
    token = _callers_limit.set(limit_gb(max_memory_gb))
    try:
        yield
    except OutOfMemory:
        raise
    except MemoryError as error:
        # LAPACK's wrappers raise it with no message at all.
        raise OutOfMemory("the computation ran out of memory", remedy=_MORE_MEMORY) from error
    finally:
        _callers_limit.reset(token)


def refuse_over_limit(work_gb: float, subject: str, max_memory_gb: float | None = None) -> None:
    """Refuse work whose arrays take ``work_gb``, if that is over the limit or cannot be had.

    ``subject`` opens the message, as in "the fit needs about".
    """
    limit, needed = limit_gb(max_memory_gb), INTERPRETER_GB + work_gb
    if needed > limit:
        raise OutOfMemory(
            f"{subject} {needed:.3g} GB of memory, over the limit of {limit:g} GB",
            remedy=f"raise {option('max_memory_gb')} or set {MEMORY_VARIABLE}",
        )
    if limit < math.inf:
        _refuse_over_machine(work_gb, subject)


def check_result_size(cells: float, subject: str) -> None:
    """Refuse to compute an array of ``cells`` numbers, if it is over the limit or too large."""
    CELLS.check(cells, subject)
    _refuse_over_machine(gigabytes(_COPIES_OF_A_RESULT * cells), f"{subject} needs about")


def _refuse_over_machine(work_gb: float, subject: str) -> None:
    needed = INTERPRETER_GB + work_gb
    cause = f"{subject} {needed:.3g} GB of memory"
    # A container kills a process that goes over its limit, so that limit must be read beforehand.
    if needed > container_gb():
        cause += f", over the limit of {container_gb():.3g} GB that this container or job has"
        raise OutOfMemory(cause, remedy=_MORE_MEMORY)
    try:
        # Reserve the memory without using it. That is free, but fails under a cap such as ulimit's.
        mmap.mmap(-1, 1 + int(work_gb * 1e9), access=mmap.ACCESS_COPY).close()
    except (OSError, OverflowError):
        raise OutOfMemory(f"{cause}, more than this process can get", remedy=_MORE_MEMORY) from None


@cache
def container_gb(root: Path = Path("/")) -> float:
    """The least memory limit of this process's Linux control groups and of those above them."""
    limits = [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            # Each line names this process's control group. A line with no controllers is of cgroups
            # version 2, which keeps its memory limit in another file than version 1. The group's
            # parents are read too: their limits also apply, and a container may see its own group
            # at the root.
            if not controllers or "memory" in controllers.split(","):
                mount, name = ("memory", "limit_in_bytes") if controllers else ("", "max")
                for folder in (path := Path(group.lstrip("/")), *path.parents):
                    with suppress(OSError, ValueError):
                        file = root / "sys/fs/cgroup" / mount / folder / f"memory.{name}"
                        limits.append(int(file.read_text()) / 1e9)
    return min(limits)


def gigabytes(entries: float, *, complex_valued: bool = False) -> float:
    """The size in GB of ``entries`` numbers in double precision."""
    return entries * (16 if complex_valued else 8) / 1e9
