"""A cell of a study: one model at one size under one estimator."""

from dataclasses import dataclass
from typing import Any

from hdspectra.study.design.seeds import derive_seed

Spec = dict[str, Any]
SWEEPABLE = ("model", "estimator")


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
