"""A cell of a study: one model at one size under one estimator.

Its seeds follow from names, so that no number depends on the order of the work.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

Spec = dict[str, Any]
SWEEPABLE = ("model", "estimator")


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def derive_seed(base: int, *names: str | int) -> int:
    """A seed of 48 bits: a spreadsheet, or a float column, still holds it exactly.

    >>> derive_seed(1, "case1.1", 400, 1600, 0) == derive_seed(1, "case1.1", 400, 1600, 1)
    False
    """
    return int(digest([base, *names])[:12], 16)


@dataclass(frozen=True)
class Cell:
    """Everything that decides a replicate's numbers.

    ``model_spec`` and ``estimator_spec`` are the entries of the config, and ``code`` is a hash of
    the source that a replicate runs.
    """

    kind: str
    model: str
    p: int
    n: int
    estimator: str
    model_spec: Spec
    estimator_spec: Spec
    settings: Spec
    base_seed: int
    code: str

    def seed(self, replicate: int) -> int:
        """The replicate's seed.

        It ignores the estimator, so all estimators see the same panel, and a model's swept values,
        so a curve over these is drawn from common random numbers.
        """
        return derive_seed(self.base_seed, entry_name(self.model), self.p, self.n, replicate)

    def for_job(self) -> Spec:
        """Its fields, under its entries' names: a swept value counts as the same option would."""
        return vars(self) | {part: entry_name(getattr(self, part)) for part in SWEEPABLE}


def entry_name(name: str) -> str:
    """The config's name for a model or an estimator: "mine" for "mine[shrinkage=0.1]"."""
    return name.partition("[")[0]
