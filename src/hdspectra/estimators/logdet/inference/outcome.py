"""A finished fit of one order, with its test and the means to draw from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdspectra.estimators.logdet.search.reweighting import Reweighted
from hdspectra.estimators.result import GoodnessOfFit, MarginalDraws
from hdspectra.process.law import Law

Draws = dict[str, MarginalDraws]


@dataclass(frozen=True)
class Outcome:
    """``law`` is in the sample's units, and ``penalty`` in χ². ``draws`` works only when called."""

    law: Law
    final: Reweighted[Any]
    penalty: float
    test: GoodnessOfFit
    descent_steps: int
    draws: Callable[[], Draws]
