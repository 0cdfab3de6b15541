"""Laws made of components, each an atom or a smooth distribution.

A component is the image of a random point u, whose entries are independent, under a polynomial map
into the D = P + Q + 1 coordinates of an atom:

    coordinate d = centre_d + Σ_terms coefficient × Π_e polynomial_degree(u_e).

An atom is a constant map. Linear terms give widths and correlations, and terms of higher degree
give skewness and tails. This is a polynomial chaos expansion. Each entry of u has a base density
(1 − u²)^exponent on [−1, 1], whose orthogonal polynomials are Jacobi's.

The coordinates make every point admissible. They are atanh of the AR and MA partial
autocorrelations (Barndorff-Nielsen and Schou, Journal of Multivariate Analysis 3, 1973), and the
logarithm of the variance.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.process.arma import Order, shapes_from_partials
from hdspectra.process.law import Law, cartesian

_MAX_NODES, _MAX_NODES_PER_AXIS = 160, 24
"""Gauss nodes for one component, and along one axis. Every step of a fit costs in proportion."""
MAX_AXES = int(np.log2(_MAX_NODES))
"""The most directions in which a component has a width, since each takes two nodes at least."""
_NODES_PER_WIDTH = 7
"""Further nodes for each unit of standard deviation in the coordinates, since a wider component
spans more curvature. Set by trial."""
_LARGEST_PARTIAL = 0.999
"""A memory of a thousand rows, beyond which no panel of usual length tells a root from 1."""
_ROOT_MARGIN = 1e-7
"""Roots can come as near the unit circle as the partials' margin to the power of the degree. This
keeps that distance well above rounding error."""
_LARGEST_LOG_VARIANCE = 40.0
"""The panel has unit power, so this only keeps a wild trial step from overflowing."""
EXPONENTS = FLAT, DOME, BELL = (0, 2, 20)
"""The base densities on offer: uniform, dome-shaped, and all but Gaussian."""
MAX_DEGREE = 5
"""The highest degree of a polynomial term. The statistics resolve no finer detail of a density."""


def to_atoms(points: Array, order: Order) -> Array:
    """Rows of ar1.., ma1.., variance, from rows of coordinates."""
    atoms = np.empty_like(points)
    largest = 1 - max(1 - _LARGEST_PARTIAL, _ROOT_MARGIN ** (1 / max(*order, 1)))
    atoms[:, :-1] = shapes_from_partials(order, largest * np.tanh(points[:, :-1]))
    atoms[:, -1] = np.exp(points[:, -1].clip(-_LARGEST_LOG_VARIANCE, _LARGEST_LOG_VARIANCE))
    return atoms


class Axis(NamedTuple):
    """One entry of one component's u."""

    component: int
    entry: int


class Term(NamedTuple):
    """Adds a multiple of a product of polynomials, one per entry of u, to one coordinate."""

    component: int
    coordinate: int
    degrees: tuple[int, ...]

    @classmethod
    def along(cls, axis: Axis, coordinate: int, size: int) -> "Term":
        """The term that is linear in one axis."""
        return cls(axis.component, coordinate, tuple(int(k == axis.entry) for k in range(size)))

    def degree_in(self, axis: Axis) -> int:
        return self.degrees[axis.entry] if axis.component == self.component else 0


@dataclass(frozen=True)
class Nodes:
    """Points that stand for a mixture: ``(design @ parameters)`` reshaped to (nodes, D)."""

    design: Array
    component: Array
    share: Array


@dataclass(frozen=True)
class Mixture:
    """``centres`` is (components, D), and no component weighs less than ``floor``.

    ``terms`` maps each term to its coefficient, and ``exponents`` each axis in use to the
    exponent of its base density.
    """

    order: Order
    floor: float
    logits: Array
    centres: Array
    terms: Mapping[Term, float] = field(default_factory=dict)
    exponents: Mapping[Axis, int] = field(default_factory=dict)

    @property
    def parameters(self) -> Array:
        return np.concatenate([self.logits, self.centres.ravel(), list(self.terms.values())])

    @property
    def weights(self) -> Array:
        odds = np.exp(self.logits - self.logits.max())
        return self.floor + (1 - len(odds) * self.floor) * odds / odds.sum()

    def with_parameters(self, parameters: Array) -> "Mixture":
        count, end = len(self.logits), len(self.logits) + self.centres.size
        centres = parameters[count:end].reshape(count, -1)
        terms = dict(zip(self.terms, parameters[end:].tolist(), strict=True))
        return Mixture(self.order, self.floor, parameters[:count], centres, terms, self.exponents)

    def towards(self, other: "Mixture", step: float) -> "Mixture":
        return self.with_parameters((1 - step) * self.parameters + step * other.parameters)

    def adding(self, terms: list[Term]) -> "Mixture":
        return replace(self, terms={**self.terms, **dict.fromkeys(terms, 0.0)})

    def dropping(self, dropped: list[Term]) -> "Mixture":
        terms = {term: value for term, value in self.terms.items() if term not in dropped}
        used = (axis for axis in self.exponents if any(term.degree_in(axis) for term in terms))
        return replace(self, terms=terms, exponents={axis: self.exponents[axis] for axis in used})

    def axes(self, component: int) -> list[Axis]:
        return sorted(axis for axis in self.exponents if axis.component == component)

    def gauss_nodes(self) -> Nodes:
        """Few nodes that integrate smooth functions well, for fitting."""
        return self._nodes(self._product_rule)

    def even_nodes(self, count: int) -> Nodes:
        """``count`` nodes of equal weight per smooth component, which trace its CDFs well."""

        def rule(axes: list[Axis]) -> tuple[list[Array], Array]:
            ranks = (spread_points(count, len(axes)) * count).astype(int).T
            tables = (_even_rule(self.exponents[axis], count) for axis in axes)
            return [t[:, k] for t, k in zip(tables, ranks, strict=True)], np.full(count, 1 / count)

        return self._nodes(rule)

    def points(self, nodes: Nodes) -> Array:
        return (nodes.design @ self.parameters).reshape(len(nodes.share), -1)

    def node_weights(self, nodes: Nodes) -> Array:
        return self.weights[nodes.component] * nodes.share

    def law(self, nodes: Nodes) -> Law:
        atoms = to_atoms(self.points(nodes), self.order)
        return Law.from_atoms(self.order, atoms, self.node_weights(nodes))

    def _product_rule(self, axes: list[Axis]) -> tuple[list[Array], Array]:
        counts = []
        for axis in axes:
            width = sum(term.degree_in(axis) * abs(value) for term, value in self.terms.items())
            degree = max(term.degree_in(axis) for term in self.terms)
            counts.append(min(2 + degree + round(_NODES_PER_WIDTH * width), _MAX_NODES_PER_AXIS))
        while np.prod(counts) > _MAX_NODES and max(counts) > 2:
            counts[int(np.argmax(counts))] -= 1
        rules = [gauss_rule(self.exponents[a], k) for a, k in zip(axes, counts, strict=True)]
        index = cartesian([np.arange(count) for count in counts]).T
        values = [rule[0][:, k] for rule, k in zip(rules, index, strict=True)]
        return values, np.prod([rule[1][k] for rule, k in zip(rules, index, strict=True)], axis=0)

    def _nodes(self, rule: Callable[[list[Axis]], tuple[list[Array], Array]]) -> Nodes:
        """``rule`` gives each axis's polynomials (degree, node), and the nodes' weights."""
        count, size = self.centres.shape
        first_term = count + self.centres.size
        designs, shares = [], []
        for component in range(count):
            axes = self.axes(component)
            tables, share = rule(axes) if axes else ([], np.ones(1))
            design = np.zeros((len(share), size, first_term + len(self.terms)))
            design[:, np.arange(size), count + component * size + np.arange(size)] = 1
            for column, term in enumerate(self.terms, start=first_term):
                if term.component == component:
                    factors = [t[term.degree_in(a)] for a, t in zip(axes, tables, strict=True)]
                    design[:, term.coordinate, column] = np.prod(factors, axis=0)
            designs.append(design.reshape(-1, design.shape[2]))
            shares.append(share)
        component_of = np.repeat(np.arange(count), [len(share) for share in shares])
        return Nodes(np.vstack(designs), component_of, np.concatenate(shares))


@cache
def gauss_rule(exponent: int, count: int) -> tuple[Array, Array]:
    """The polynomials (degree, node) at the nodes of the Gauss rule, and its weights."""
    nodes, weights = scipy.special.roots_jacobi(count, exponent, exponent)
    return _polynomials(exponent, nodes), weights / weights.sum()


@cache
def _even_rule(exponent: int, count: int) -> Array:
    """The polynomials (degree, node) at ``count`` evenly spaced quantiles."""
    levels = (np.arange(count) + 0.5) / count
    quantiles = 2 * scipy.special.betaincinv(exponent + 1, exponent + 1, levels) - 1
    # Quantiles cut the tails short. Making the rows orthonormal again keeps mean and variance.
    basis, root = np.linalg.qr(_polynomials(exponent, quantiles).T)
    return (basis * np.sign(root.diagonal())).T * np.sqrt(count)


def _polynomials(exponent: int, u: Array) -> Array:
    """Orthonormal under the base density, so a coefficient is a standard deviation."""
    degrees = np.arange(MAX_DEGREE + 1)[:, None]
    nodes, weights = scipy.special.roots_jacobi(MAX_DEGREE + 1, exponent, exponent)
    squares = scipy.special.eval_jacobi(degrees, exponent, exponent, nodes) ** 2
    norms = squares @ weights / weights.sum()
    return scipy.special.eval_jacobi(degrees, exponent, exponent, u) / np.sqrt(norms)[:, None]
