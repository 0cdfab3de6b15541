"""Atoms grouped by ARMA shape.

The kernel is linear in the variance, K_j = variance_j · K(shape_j), so every sum over frequency is
needed once per shape. Arrays run over J atoms, S shapes and L points z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from hdspectra.base.arrays import Array
from hdspectra.process.law import Law
from hdspectra.theory.periodogram import real_times_complex


@dataclass(frozen=True)
class Atoms:
    """J atoms: atom j has the shape in row ``shape[j]`` of some table of S shapes, all in use."""

    shape: Array
    variance: Array
    weight: Array

    def damped(self, kernel: Array) -> Array:
        """variance / (1 + K) per atom, (J, L), from the kernels at unit variance, (S, L)."""
        result = kernel[self.shape]
        result += 1 / self.variance[:, None]
        return np.reciprocal(result, out=result)

    def total(self, values: Array) -> Array:
        """Weighted sums of (J, L) values over the atoms of each shape, (S, L)."""
        return real_times_complex(self._summation, values)

    @cached_property
    def _summation(self) -> scipy.sparse.csc_array:
        return scipy.sparse.csc_array((self.weight, self.shape, np.arange(len(self.shape) + 1)))


def group_by_shape(law: Law, unit: float = 1.0) -> tuple[Array, Atoms]:
    """The distinct rows of ar1.., ma1.., and the atoms with variances in multiples of ``unit``."""
    shapes, index = np.unique(law.atoms[:, :-1], axis=0, return_inverse=True)
    return shapes, Atoms(index.ravel(), law.variance / unit, law.weight)
