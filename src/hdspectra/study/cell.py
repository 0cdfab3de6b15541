"""One model at one size under one estimator: all that decides a replicate's numbers."""

from dataclasses import dataclass
from typing import Any

from hdspectra.study.seeds import derive_seed

Spec = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """``model_spec`` and ``estimator_spec`` are config entries; ``code`` is a hash of the code."""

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
        """The estimator plays no part, so all estimators see the same samples."""
        return derive_seed(self.base_seed, self.model, self.p, self.n, replicate)
