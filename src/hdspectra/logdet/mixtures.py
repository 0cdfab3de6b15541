"""A law made of components, each an atom or a smooth distribution, and what it costs in χ².

The penalties are in units of χ², where Akaike's criterion would charge 2 a parameter. They were set
by trial; the chances quoted are those of χ² with one degree of freedom.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

# The penalty for a component's weight, and again for each coordinate of its location. A spurious
# atom may lie anywhere, so it lowers the loss by more than its number of parameters suggests.
PENALTY_PER_PARAMETER = 6.0
# The penalty for giving a component a width (a nonzero variance) in one coordinate. If the truth is
# a single atom, a width lowers the loss by this much less than 0.5% of the time.
PENALTY_PER_WIDTH = 8.0
# For the correlation of each pair of coordinates in which a component has a width.
_PENALTY_PER_CORRELATION = 3.0
# For each of the two edges that a flat (uniform) component has in a coordinate.
_PENALTY_PER_EDGE = 3.0
# The penalty for each component after the first, if any component is smooth. One smooth component
# can take most shapes, and its fit is unique, whereas a fit of several has local minima that differ
# by about this much.
PENALTY_PER_SMOOTH_PARTNER = 25.0
# A point with less weight changes no statistic, and is left out of the law.
_MIN_WEIGHT = 1e-9


@dataclass(frozen=True)
class Mixture:
    """Weighted ``points`` in the coordinates, each of which belongs to a ``component``.

    ``wide`` (components, coordinates) says where a component has a width; an atom has none, and is
    a single point. Components with a width are uniform if ``flat``, and otherwise normal.

    A fit (see :mod:`smooth`) fills in the rest: the ``loss``, the ``roughness`` in χ² by which the
    components depart from that form, the ``concentration`` of the prior that holds them to it, and
    in ``width_statistics`` the Wald statistic of each width.
    """

    family: BaseFamily
    points: Array
    weights: Array
    component: Array
    wide: Array
    flat: bool = False
    loss: float = np.inf
    roughness: float = 0.0
    concentration: float = 10.0
    width_statistics: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_atoms(cls, family: BaseFamily, points: Array, weights: Array) -> "Mixture":
        return cls(family, points, weights, np.arange(len(points)), np.zeros(points.shape, bool))

    @property
    def penalty(self) -> float:
        components, coordinates = self.wide.shape
        widths = self.wide.sum(axis=1)
        per_width = PENALTY_PER_WIDTH + (2 * _PENALTY_PER_EDGE if self.flat else 0)
        return float(
            PENALTY_PER_PARAMETER * components * (coordinates + 1)
            + per_width * widths.sum()
            + _PENALTY_PER_CORRELATION * (widths * (widths - 1) // 2).sum()
            + (PENALTY_PER_SMOOTH_PARTNER * (components - 1) if widths.any() else 0)
            + self.roughness
        )

    def law(self) -> Law:
        kept = self.weights > _MIN_WEIGHT
        atoms, weights = to_atoms(self.points[kept], self.family), self.weights[kept]
        return Law.from_atoms(self.family, atoms, weights / weights.sum())

    def moments(self, component: int) -> tuple[float, Array, Array]:
        """One component's weight, and the mean and covariance of its coordinates."""
        members = self.component == component
        weights = self.weights[members] + np.finfo(float).tiny
        mean = np.average(self.points[members], axis=0, weights=weights)
        centred = self.points[members] - mean
        return float(weights.sum()), mean, centred.T * (weights / weights.sum()) @ centred

    def towards(self, other: "Mixture", step: float) -> "Mixture":
        """Part of the way to a mixture with the same components."""
        return replace(
            other,
            points=(1 - step) * self.points + step * other.points,
            weights=(1 - step) * self.weights + step * other.weights,
        )
