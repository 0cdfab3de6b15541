"""A finished fit of one order, with its test and the means to draw from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdspectra.law.logdet.inference.quantities import Quantities
from hdspectra.law.logdet.search.reweighting import Reweighted
from hdspectra.law.result import GoodnessOfFit, MarginalDraws
from hdspectra.process.law import Law

Draws = dict[str, MarginalDraws]


@dataclass(frozen=True)
class Outcome:
    """``law`` is in the sample's units, and ``penalty`` in χ².

    ``draws`` is a function, so that an order which loses the choice costs no draws.
    """

    law: Law
    final: Reweighted[Any]
    penalty: float
    test: GoodnessOfFit
    descent_steps: int
    draws: Callable[[Quantities], Draws]
