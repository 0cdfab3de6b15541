"""A finished fit of one order, with its test and the means to draw from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdspectra.law.logdet.search.reweighting import Reweighted
from hdspectra.law.result import GoodnessOfFit, MarginalDraws
from hdspectra.panel.passband import Band
from hdspectra.process.law import Law

Draws = dict[str, MarginalDraws]


@dataclass(frozen=True)
class Outcome:
    """``law`` is in the sample's units, and ``penalty`` in χ².

    ``draws`` works only when it is called, with the band of frequencies that was fitted.
    """

    law: Law
    final: Reweighted[Any]
    penalty: float
    test: GoodnessOfFit
    descent_steps: int
    draws: Callable[[Band | None], Draws]
