"""The memory limit, which every entry point checks before it allocates anything large."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from hdspectra.base.messages import option
from hdspectra.errors import InputError

MEMORY_VARIABLE = "HDSPECTRA_MAX_MEMORY_GB"
DEFAULT_MAX_MEMORY_GB = 8.0

_callers_limit: ContextVar[float | None] = ContextVar("max_memory_gb", default=None)


def limit_gb(max_memory_gb: float | None = None) -> float:
    """The limit that is given, or else a caller's, the environment's or the default."""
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
    """Let a function's ``max_memory_gb`` hold for all that it calls, such as a simulation."""
    token = _callers_limit.set(limit_gb(max_memory_gb))
    try:
        yield
    finally:
        _callers_limit.reset(token)


def refuse_over_limit(needed_gb: float, subject: str, max_memory_gb: float | None) -> None:
    """``subject`` starts the message, as in "reading the file needs about"."""
    limit = limit_gb(max_memory_gb)
    if needed_gb > container_gb() and limit < math.inf:
        raise InputError(
            f"{subject} {needed_gb:.3g} GB of memory, over the limit of {container_gb():.3g} GB "
            "that this container or job has; give it more memory"
        )
    if needed_gb > limit:
        raise InputError(
            f"{subject} {needed_gb:.3g} GB of memory, over the limit of {limit:g} GB; "
            f"raise {option('max_memory_gb')} or set {MEMORY_VARIABLE}"
        )


@cache
def container_gb(root: Path = Path("/")) -> float:
    """The least memory limit of this process's Linux control groups and of those above them."""
    limits = [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            # Version 2 names no controllers. A container may see its own group as the top one.
            if not controllers or "memory" in controllers.split(","):
                mount, name = ("memory", "limit_in_bytes") if controllers else ("", "max")
                for folder in (path := Path(group.lstrip("/")), *path.parents):
                    with suppress(OSError, ValueError):
                        file = root / "sys/fs/cgroup" / mount / folder / f"memory.{name}"
                        limits.append(int(file.read_text()) / 1e9)
    return min(limits)


def gigabytes(entries: float, *, complex_valued: bool = False) -> float:
    """The size of so many numbers in double precision."""
    return entries * (16 if complex_valued else 8) / 1e9
