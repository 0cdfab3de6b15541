"""Laws made of components, each an atom or a smooth patch.

A component is the image of a uniform point u of the cube [−1, 1]^D under a polynomial map into
the coordinates of :mod:`coordinates`. An atom is a constant map. A term of degree 1 gives a
width, or a correlation between coordinates; terms of higher degree shape the density.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.special

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.coordinates import to_atoms
from hdspectra.estimators.logdet.sequences import spread_points
from hdspectra.process.arma import Order
from hdspectra.process.law import Law, cartesian

_MAX_NODES = 160


class Term(NamedTuple):
    """Adds a multiple of the Legendre polynomial P_degree(u[axis]) to one coordinate."""

    component: int
    coordinate: int
    axis: int
    degree: int


@dataclass(frozen=True)
class Nodes:
    """Points that stand for a mixture: ``(design @ parameters)`` reshaped to (nodes, D)."""

    design: Array
    component: Array
    share: Array


@dataclass(frozen=True)
class Mixture:
    """``centres`` is (components, D). No component weighs less than ``floor``."""

    order: Order
    floor: float
    logits: Array
    centres: Array
    terms: tuple[Term, ...] = ()
    coefficients: tuple[float, ...] = ()

    @property
    def parameters(self) -> Array:
        return np.concatenate([self.logits, self.centres.ravel(), self.coefficients])

    @property
    def free_parameters(self) -> int:
        return len(self.parameters) - 1

    @property
    def weights(self) -> Array:
        odds = np.exp(self.logits - self.logits.max())
        return self.floor + (1 - len(odds) * self.floor) * odds / odds.sum()

    def with_parameters(self, parameters: Array) -> "Mixture":
        count, end = len(self.logits), len(self.logits) + self.centres.size
        centres = parameters[count:end].reshape(count, -1)
        return Mixture(
            self.order, self.floor, parameters[:count], centres, self.terms, tuple(parameters[end:])
        )

    def with_terms(self, terms: list[Term]) -> "Mixture":
        """Terms that it has keep their coefficients, and new ones start at zero."""
        known = dict(zip(self.terms, self.coefficients, strict=True))
        coefficients = tuple(known.get(term, 0.0) for term in terms)
        return replace(self, terms=tuple(terms), coefficients=coefficients)

    def axes(self, component: int) -> list[int]:
        return sorted({term.axis for term in self.terms if term.component == component})

    def gauss_nodes(self) -> Nodes:
        """Few nodes that integrate smooth functions well, for fitting."""
        return self._nodes(self._gauss_rule)

    def even_nodes(self, count: int) -> Nodes:
        """``count`` nodes of equal weight per patch, which trace its CDFs well."""
        return self._nodes(
            lambda _, axes: (2 * spread_points(count, len(axes)) - 1, np.full(count, 1 / count))
        )

    def points(self, nodes: Nodes) -> Array:
        return (nodes.design @ self.parameters).reshape(len(nodes.share), -1)

    def node_weights(self, nodes: Nodes) -> Array:
        return self.weights[nodes.component] * nodes.share

    def law(self, nodes: Nodes) -> Law:
        atoms = to_atoms(self.points(nodes), self.order)
        return Law.from_atoms(self.order, atoms, self.node_weights(nodes))

    def _gauss_rule(self, component: int, axes: list[int]) -> tuple[Array, Array]:
        counts = []
        for axis in axes:
            own = [
                (term.degree, abs(value))
                for term, value in zip(self.terms, self.coefficients, strict=True)
                if (term.component, term.axis) == (component, axis)
            ]
            reach = sum(degree * size for degree, size in own)
            counts.append(min(2 + max(own)[0] + round(4 * reach), 24))
        while np.prod(counts) > _MAX_NODES and max(counts) > 2:
            counts[int(np.argmax(counts))] -= 1
        rules = [_legendre_rule(count) for count in counts]
        return cartesian([u for u, _ in rules]), cartesian([w for _, w in rules]).prod(axis=1)

    def _nodes(self, rule: Callable[[int, list[int]], tuple[Array, Array]]) -> Nodes:
        count, size = self.centres.shape
        first_term = count + self.centres.size
        designs, shares = [], []
        for component in range(count):
            axes = self.axes(component)
            cube, share = rule(component, axes) if axes else (np.zeros((1, 0)), np.ones(1))
            design = np.zeros((len(share), size, first_term + len(self.terms)))
            design[:, np.arange(size), count + component * size + np.arange(size)] = 1
            for column, term in enumerate(self.terms, start=first_term):
                if term.component == component:
                    u = cube[:, axes.index(term.axis)]
                    design[:, term.coordinate, column] = scipy.special.eval_legendre(term.degree, u)
            designs.append(design.reshape(-1, design.shape[2]))
            shares.append(share)
        component_of = np.repeat(np.arange(count), [len(share) for share in shares])
        return Nodes(np.vstack(designs), component_of, np.concatenate(shares))


@cache
def _legendre_rule(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes, weights / 2
