"""The limits on what a user may ask for, which ``docs/limits.md`` states in one table.

Each is checked where the input enters, on a count, before anything of that size is made.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from hdspectra.errors import InputError

Item = TypeVar("Item")


@dataclass(frozen=True)
class Limit:
    """The largest number of some thing that is accepted. ``things`` names it, in the plural."""

    things: str
    most: int

    def check(self, count: float, subject: str, remedy: str = "") -> None:
        """Refuse a larger ``count``. ``subject`` is the option, key or file that asks for it."""
        if count > self.most:
            shown = f"{count:,.0f}" if count < 10**15 else "far more"
            cause = f"{subject} has {shown} {self.things}, and the limit is {self.most:,}"
            raise InputError(cause, remedy=remedy)

    def take(self, items: Iterable[Item], subject: str) -> list[Item]:
        """The items as a list. No more than the limit are read, so they may be endless."""
        taken = list(islice(items, self.most + 1))
        if len(taken) > self.most:
            raise InputError(f"{subject} has more {self.things} than the limit of {self.most:,}")
        return taken


def size_of(values: Any) -> int:
    """How many numbers an array of ``values`` would hold, found without making that array.

    >>> size_of(0.5), size_of([range(10**9), range(10**9)])
    (1, 2000000000)
    """
    if hasattr(values, "shape"):
        return math.prod(values.shape)
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return len(values) and len(values) * size_of(values[0])
    return 1


# Limits on the size of an input file or a panel.
BYTES = Limit("bytes after unpacking", 2_000_000_000)
CELLS = Limit("cells", 250_000_000)
COLUMNS = Limit("columns", 500_000)

# Limits on the size of a model, and on the options of estimators and other computations.
ORDER = Limit("AR and MA coefficients", 20)
FAMILY_PARAMETERS = Limit("parameters", 6)
SEASON = Limit("rows in a season", 100)
LAW_ORDER = Limit("coefficients in an atom", 400)
ORDERS = Limit("orders", 100)
LAW_ATOMS = Limit("atoms", 1_000_000)
GRID_ATOMS = Limit("candidate atoms", 200_000)
FREE_WEIGHTS = Limit("weights to fit", 20_000)
DIAGNOSED_ATOMS = Limit("atoms to tell apart", 2_000)
WINDOWS = Limit("windows", 100)
POINTS = Limit("points z", 1_000)
ITERATIONS = Limit("fixed-point steps", 1_000)
EVALUATIONS = Limit("values to evaluate", 1_000_000)
LAGS = Limit("lags", 1_000)
TIME_STEPS = Limit("time steps", 100_000)
PERIODS = Limit("periods", 100)
DRAWS = Limit("draws", 100_000)
SEGMENTS = Limit("segments", 100_000)

# Limits on the files that commands write, and on the saved models that they read.
SHEET_TIMES = Limit("times for an Excel sheet", 1_048_575)
SHEET_SERIES = Limit("series for an Excel sheet", 16_383)
PACKED_BYTES = Limit("bytes more after unpacking", 100_000_000)

# Limits on a simulation study's config, and on the work that it asks for.
CONFIG_BYTES = Limit("bytes of YAML", 1_000_000)
CONFIG_VALUES = Limit("values in YAML", 500_000)
VARIANTS = Limit("variants", 10_000)
JOBS = Limit("batches", 100_000)
REPLICATES = Limit("replicates", 10_000_000)
