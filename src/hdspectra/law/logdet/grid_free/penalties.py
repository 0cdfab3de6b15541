"""Complexity penalties for choosing a mixture's components, and the terms that it may add.

    penalty = PER_POSITION × components × (D + 1) + PER_WIDTH × axes + PER_TERM × further terms

for D coordinates. All are in units of χ², where Akaike's criterion would charge 2 a parameter.
They were set by trial; the chances quoted are those of χ² with one degree of freedom.
"""

from itertools import product

import numpy as np

from hdspectra.law.logdet.mixtures import base_densities
from hdspectra.law.logdet.mixtures.mixture import Axis, Mixture, Term

PER_POSITION = 6.0
"""For a component's weight and each of its coordinates. A spurious atom may lie anywhere, so it
saves more than its number of parameters suggests."""
PER_WIDTH = 8.0
"""For a width in one direction. It is high, so that an atom gets one by chance under 0.5% of the
time."""
PER_BLURRED_WIDTH = 4.0
"""Added to that once volatility has been taken out. Doing so blurs an atom's variance by about 0.6
standard errors, and (√8 + 0.6)² is about 12."""
PER_TERM = 3.0
"""For a term of skewness, tails or correlation (8% by chance). It is low, so that a smooth law is
not passed over for the few atoms that match its moments."""
PER_LAG = 4.0
"""For each lag when the order is chosen, on top of the coordinate that it adds to each
component."""
_MAX_MIXED_DEGREE = 3
"""The highest degree of a term that couples coordinates. Their number grows fast with it."""
_U_SHAPED_KURTOSIS = 1.55
"""Kurtosis less squared skewness below which a density counts as two atoms. It is 1 for any two
atoms, 1.5 for the arcsine density and 1.8 for a uniform one."""
_MOMENT_NODES = 12
"""Gauss nodes that give the fourth moment of a polynomial of degree 5 exactly."""


def penalty(mixture: Mixture) -> float:
    """The mixture's complexity penalty, in units of χ²."""
    components = len(mixture.logits) + sum(
        _is_u_shaped(mixture, axis) for axis in mixture.exponents
    )
    positions, widths = components * (mixture.centres.shape[1] + 1), len(mixture.exponents)
    return PER_POSITION * positions + PER_WIDTH * widths + PER_TERM * (len(mixture.terms) - widths)


def further_terms(mixture: Mixture, max_degree: int = base_densities.MAX_DEGREE) -> list[Term]:
    """The absent terms in the axes that are in use. The map is kept triangular."""
    count, size = mixture.centres.shape
    terms = []
    for component, coordinate in product(range(count), range(size)):
        entries = [axis.entry for axis in mixture.axes(component) if axis.entry <= coordinate]
        ranges = (range(max_degree + 1 if entry in entries else 1) for entry in range(size))
        for degrees in product(*ranges):
            alone = degrees[coordinate] == sum(degrees)
            if 0 < sum(degrees) <= (max_degree if alone else min(max_degree, _MAX_MIXED_DEGREE)):
                terms.append(Term(component, coordinate, degrees))
    return [term for term in terms if term not in mixture.terms]


def _is_u_shaped(mixture: Mixture, axis: Axis) -> bool:
    """A density that piles up at both ends imitates two atoms, and is penalised as two."""
    polynomials, weights = base_densities.gauss_rule(mixture.exponents[axis], _MOMENT_NODES)
    values = np.zeros(len(weights))
    for term, coefficient in mixture.terms.items():
        if term.coordinate == axis.entry and term.degree_in(axis) == sum(term.degrees):
            values += coefficient * polynomials[term.degree_in(axis)]
    second, third, fourth = (weights @ values**power for power in (2, 3, 4))
    return bool(fourth * second - third**2 < _U_SHAPED_KURTOSIS * second**3)
