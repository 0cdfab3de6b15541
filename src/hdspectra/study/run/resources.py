"""The memory and time that a job requests from a scheduler. Each retry doubles both."""

import math


def memory_mb(p: int, n: int, attempt: int = 1, *, complex_valued: bool = False) -> int:
    """Megabytes for the libraries, copies of the panel, square matrices and frequency arrays."""
    entries = 6 * n * p + 16 * min(p, n) ** 2 + 4 * p**2
    needed = 600 + entries * (16 if complex_valued else 8) / 1e6 + 0.04 * n
    return math.ceil(needed) * 2 ** (attempt - 1)


def minutes(p: int, n: int, fits: float, attempt: int = 1) -> int:
    """The time limit for this many fits, with room for a slow or busy node."""
    seconds_per_fit = 5 + 4e-9 * n * p * min(p, n) + 5e-4 * n
    return math.ceil(5 + fits * seconds_per_fit / 60) * 2 ** (attempt - 1)
