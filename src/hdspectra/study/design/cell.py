"""A cell of a study: one model at one size under one estimator.

A replicate's seed is a hash of the model's name, the size and its own number. So no result depends
on the order in which the jobs run.
"""

import hashlib
import json
import math
import re
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

Spec = dict[str, Any]
# The fields, and the columns of a table, that tell one cell from another.
CELL = ["model", "p", "n", "estimator"]
# A config may sweep these two parts of a cell: it lists several values of an option, and each value
# gives a variant of the model or the estimator.
SWEEPABLE = ("model", "estimator")
# A fit by a user's own estimator is stopped after this many seconds, unless the config sets a
# time_limit. No study could afford an hour for each fit, so such a fit is taken to hang.
DEFAULT_TIME_LIMIT = 3600
_MAX_FOLDER_NAME_LENGTH = 150


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def derive_seed(base: int, *names: str | int) -> int:
    """A seed of 48 bits, which a spreadsheet or a column of floats still holds exactly.

    >>> derive_seed(1, "case1.1", 400, 1600, 0) == derive_seed(1, "case1.1", 400, 1600, 1)
    False
    """
    return int(digest([base, *names])[:12], 16)


@dataclass(frozen=True)
class Cell:
    """Everything that decides a replicate's numbers.

    ``model_spec`` and ``estimator_spec`` are the entries of the config. Each has under "code" a
    hash of its own source and files, and ``code`` is that of the source which draws and measures a
    replicate. ``software`` has the versions of the libraries that these use.
    """

    model: str
    p: int
    n: int
    estimator: str
    kind: str
    base_seed: int
    model_spec: Spec
    estimator_spec: Spec
    settings: Spec
    code: str
    software: dict[str, str]

    @property
    def place(self) -> Spec:
        """Its model, size and estimator, as the first columns of a row of a table."""
        return {name: getattr(self, name) for name in CELL}

    def seed(self, replicate: int) -> int:
        """The replicate's seed.

        It ignores the estimator, so all estimators see the same panel. It also ignores a model's
        swept values, so a curve over those is drawn from common random numbers.
        """
        return derive_seed(self.base_seed, entry_name(self.model), self.p, self.n, replicate)

    @cached_property
    def grid(self) -> dict[str, list[float]] | None:
        """The estimator's candidate values of each parameter."""
        axes = self.estimator_spec["grid"]
        return axes and {name: axis_values(axis) for name, axis in axes.items()}

    @property
    def has_own_estimator(self) -> bool:
        """Whether the estimator is a function or a command of the user's."""
        return "function" in self.estimator_spec or "command" in self.estimator_spec

    @property
    def spline_count(self) -> int:
        """The estimator's number of splines, or else the default of the Stieltjes estimator."""
        return self.estimator_spec["options"].get("splines", 8)

    @property
    def spline_kind(self) -> str:
        return self.estimator_spec["options"].get("spline_kind", "periodic")

    @cached_property
    def definition(self) -> Spec:
        """All fields but those that the path of its batches already shows."""
        names = (field.name for field in fields(self))
        return {name: getattr(self, name) for name in names if name not in CELL}

    @cached_property
    def version(self) -> str:
        """A hash of all that decides its numbers, whatever the estimator is called."""
        return digest([entry_name(self.model), self.p, self.n, self.definition])[:12]

    @cached_property
    def folder(self) -> str:
        """Where its batches lie. Another version has another folder, so none is ever outdated."""
        model, estimator = folder_name(self.model), folder_name(self.estimator)
        return f"batches/{model}/p{self.p}_n{self.n}/{estimator}/{self.version}"


def entry_name(name: str) -> str:
    """The config's name for a model or an estimator, from that of a variant or of its folder."""
    return name.partition("[")[0].partition(",")[0]


def folder_name(name: str) -> str:
    """A variant's name, in characters that need no quotes in a shell.

    >>> folder_name("mine[shrinkage=0.1,band=[0,1/2]]")
    'mine,shrinkage=0.1,band=0,1_2'
    """
    plain = re.sub(r"[][]", "", name.replace("[", ",", 1))
    short = plain.encode()[:_MAX_FOLDER_NAME_LENGTH].decode(errors="ignore")
    return re.sub(r"[^\w.,=+-]+", "_", short)


def as_text(value: object) -> str:
    """A value of the config as a table or a command gets it: text as it is, the rest as JSON."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def axis_length(axis: list[float] | Spec) -> float:
    """The number of values on an axis of a grid, found without making them."""
    if isinstance(axis, list):
        return len(axis)
    return max(((axis["to"] - axis["from"]) / axis["step"] + 1e-9) // 1 + 1, 0)


def axis_values(axis: list[float] | Spec) -> list[float]:
    if isinstance(axis, list):
        return axis
    # Rounding puts -0.95 + 6 × 0.1 exactly on a true value of -0.35; adding 0.0 removes -0.0.
    digits = 9 - math.floor(math.log10(axis["step"]))
    steps = range(int(axis_length(axis)))
    return [round(axis["from"] + k * axis["step"], digits) + 0.0 for k in steps]
