"""Candidate atoms: a product of values for each parameter, or a list."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

GridLike = Mapping[str, ArrayLike] | Law


@dataclass(frozen=True)
class Grid:
    """S ``shapes``, each with its own row of V ``variances`` (S, V) in the data's units.

    Atom ``s * V + v`` has shape s and its variance v. A grid is one of two kinds:

    - A *product* has ``axes``: the values of each parameter, and last those of the variance. Its
      shapes are their admissible combinations, and ``shape_index`` (S, parameters) holds each
      shape's places on the axes.
    - A *list* of atoms has no axes, and V = 1.
    """

    family: BaseFamily
    shapes: Array
    variances: Array
    axes: tuple[Array, ...] = ()
    shape_index: Array | None = None

    @classmethod
    def of(cls, family: BaseFamily, given: GridLike) -> "Grid":
        names = family.names
        if isinstance(given, Law):
            if given.names != names:
                raise InputError(f"the grid is a law of {given.family.name}, not of {family.name}")
            limits.GRID_ATOMS.check(len(given), "grid")
            atoms = np.unique(given.atoms, axis=0)
            return cls(family, atoms[:, :-1], atoms[:, -1:])
        if not isinstance(given, Mapping) or set(given) != set(names):
            got = ", ".join(map(str, given)) if isinstance(given, Mapping) else type(given).__name__
            raise InputError(
                f"grid must be a Law, or map exactly {', '.join(names)} to values for "
                f"{family.name}; got {got}"
            )
        *axes, variances = (_checked_axis(name, given[name]) for name in names)
        limits.GRID_ATOMS.check(math.prod(map(len, axes)) * len(variances), "grid")
        index = np.array(list(itertools.product(*(range(len(axis)) for axis in axes))), int)
        shapes = np.array(list(itertools.product(*axes)))
        keep = family.admits(shapes)
        if not keep.any():
            kind = "within the bounds" if family.order is None else "both causal and invertible"
            raise InputError(f"grid has no point that is {kind}")
        table = np.broadcast_to(variances, (keep.sum(), len(variances)))
        return cls(family, shapes[keep], table, (*axes, variances), index[keep])

    @cached_property
    def atoms(self) -> Array:
        """All S·V atoms as rows."""
        shapes = np.repeat(self.shapes, self.variances.shape[1], axis=0)
        return np.column_stack([shapes, self.variances.ravel()])

    def law(self, weights: Array) -> Law:
        """The law with these S·V weights, less the atoms that have none."""
        flat = weights.ravel()
        keep = flat > 1e-12
        return Law.from_atoms(self.family, self.atoms[keep], flat[keep] / flat[keep].sum())


def _checked_axis(name: str, values: ArrayLike) -> Array:
    limits.GRID_ATOMS.check(limits.size_of(values), f"grid[{name!r}]")
    try:
        axis = np.unique(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"grid[{name!r}] must be a list of numbers") from error
    if axis.size == 0 or not np.all(np.isfinite(axis)):
        raise InputError(f"grid[{name!r}] must hold at least one value, all finite")
    if name == "variance" and axis[0] <= 0:
        raise InputError("grid['variance'] must be positive")
    return axis
