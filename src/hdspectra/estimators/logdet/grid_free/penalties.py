"""What a mixture pays for its parameters, and which terms it may buy."""

from itertools import product

import numpy as np

from hdspectra.estimators.logdet.mixtures import base_densities
from hdspectra.estimators.logdet.mixtures.mixture import Axis, Mixture, Term

# Prices in units of chi-squared. A width is dear, so that an atom rarely gets one by chance.
# Shape is cheap, so that a smooth law is not passed over for the few atoms that match its moments.
PER_POSITION = 6.0
PER_WIDTH = 8.0
PER_TERM = 3.0
PER_LAG = 4.0

_MAX_MIXED_DEGREE = 3
# Kurtosis less squared skewness is 1 for any two atoms, and 1.8 for a flat density.
_U_SHAPED_KURTOSIS = 1.55


def penalty(mixture: Mixture) -> float:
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
    """A density that piles up at both ends imitates two atoms, and pays as two atoms."""
    polynomials, weights = base_densities.gauss_rule(mixture.exponents[axis], 12)
    values = np.zeros(len(weights))
    for term, coefficient in mixture.terms.items():
        if term.coordinate == axis.entry and term.degree_in(axis) == sum(term.degrees):
            values += coefficient * polynomials[term.degree_in(axis)]
    second, third, fourth = (weights @ values**power for power in (2, 3, 4))
    return bool(fourth * second - third**2 < _U_SHAPED_KURTOSIS * second**3)
