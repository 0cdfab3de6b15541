"""A cell of a study: one model at one size under one estimator."""

from dataclasses import dataclass
from typing import Any

from hdspectra.study.design.seeds import derive_seed

Spec = dict[str, Any]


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
        """The replicate's seed. It ignores the estimator, so all estimators see the same panel."""
        return derive_seed(self.base_seed, self.model, self.p, self.n, replicate)
