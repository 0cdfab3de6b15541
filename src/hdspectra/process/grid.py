"""Candidate atoms on a product grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process import arma
from hdspectra.process.law import Law


@dataclass(frozen=True)
class Grid:
    """Every admissible ARMA shape crossed with every variance, in the data's units.

    ``shapes`` (S, P + Q) holds the causal and invertible combinations of the coefficient axes,
    and ``shape_index`` (S, P + Q) their positions on those axes. Atom ``s * V + v`` has shape s
    and variance v.
    """

    order: arma.Order
    axes: tuple[Array, ...]
    shapes: Array
    shape_index: Array

    @classmethod
    def from_axes(cls, order: arma.Order, axes: Mapping[str, ArrayLike]) -> "Grid":
        names = arma.parameter_names(order)
        if not isinstance(axes, Mapping) or set(axes) != set(names):
            given = ", ".join(map(str, axes)) if isinstance(axes, Mapping) else type(axes).__name__
            raise InputError(
                f"grid must map exactly {', '.join(names)} to values for order {order}; got {given}"
            )
        values = tuple(_checked_axis(name, axes[name]) for name in names)
        limits.GRID_ATOMS.check(math.prod(map(len, values)), "grid")
        return cls(order, values, *arma.admissible_combinations(order, values[:-1]))

    @property
    def variances(self) -> Array:
        return self.axes[-1]

    @cached_property
    def atoms(self) -> Array:
        """All S·V atoms as rows of ar1.., ma1.., variance."""
        shapes = np.repeat(self.shapes, len(self.variances), axis=0)
        return np.column_stack([shapes, np.tile(self.variances, len(self.shapes))])

    def law(self, weights: Array) -> Law:
        """The law with these S·V weights, less the atoms that have none."""
        flat = weights.ravel()
        keep = flat > 1e-12
        return Law.from_atoms(self.order, self.atoms[keep], flat[keep] / flat[keep].sum())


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
