"""A family as plain numbers, so that a saved result opens without the user's code and runs none.

A built-in family is stored by its arguments. Of a user's, the file keeps the spectra of the shapes
that the result holds: their logarithms on a grid of frequencies, as a product of low rank.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.interpolate

from hdspectra.base.arrays import Array
from hdspectra.base.decoding import CONVERTER, require
from hdspectra.errors import InputError
from hdspectra.process.arma_family import as_family
from hdspectra.process.family import MAX_FREQUENCIES, NEAR_BOUNDS, BaseFamily, spread_and_extremes
from hdspectra.process.user_family import LOWEST_FREQUENCY, SeasonalAr, folded, seasonal_ar

# The low-rank form of the log spectra drops the trailing singular components that change no value
# by more than this. Interpolation between the frequencies may err by 10 times as much.
_TOLERANCE = 1e-7
# The grid of frequencies starts with this many intervals, and doubles until it is fine enough.
_FIRST_INTERVALS = 64
# A *shape* is one value for each parameter. The probes() of a loaded family are this many of its
# stored shapes, and also those with the least or the greatest value of a parameter.
_PROBED_SHAPES = 16
# A stored log spectrum above this is refused, since its exponential would nearly overflow.
_MAX_LOG_SPECTRUM = 700


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TabulatedFamily(BaseFamily):
    """log h of row j of ``shapes`` is ``loadings[j] @ curves`` at the frequencies ``theta``."""

    name: str
    parameters: dict[str, tuple[float, float]]
    is_singular: bool
    has_coefficients: bool
    shapes: Array
    theta: Array
    loadings: Array
    curves: Array

    def spectra(self, shapes: Array, theta: Array) -> Array:
        rows = [self._rows.get(tuple(shape), -1) for shape in shapes.tolist()]
        if -1 in rows:
            raise InputError(
                f"the family {self.name} was loaded from a file, which holds the spectra of its "
                "own atoms and no code; for other parameters, use the Family that you defined"
            )
        return np.exp(self.loadings[rows] @ self._spline(folded(theta, self.is_singular)))

    def probes(self, share: float = NEAR_BOUNDS) -> Array:
        return self.shapes[spread_and_extremes(self.shapes, _PROBED_SHAPES)]

    def innovation_variances(self, atoms: Array) -> Array:
        return atoms[:, -1] if self.has_coefficients else super().innovation_variances(atoms)

    @cached_property
    def _rows(self) -> dict[tuple[float, ...], int]:
        return {tuple(shape): row for row, shape in enumerate(self.shapes.tolist())}

    @cached_property
    def _spline(self) -> scipy.interpolate.BSpline:
        return scipy.interpolate.make_interp_spline(self.theta, self.curves, k=5, axis=1)


def family_record(family: BaseFamily, shapes: Array) -> Any:
    """Numbers, text and arrays from which :func:`from_record` gives these shapes' spectra."""
    if family.order is not None:
        return family.order
    if isinstance(family, SeasonalAr):
        return {"period": family.period, "with_ar1": family.with_ar1}
    table = family if isinstance(family, TabulatedFamily) else _tabulated(family, shapes)
    return {name: getattr(table, name) for name in TabulatedFamily.__dataclass_fields__}


def from_record(record: Any) -> BaseFamily:
    if not isinstance(record, dict):
        return as_family(record)
    if "period" in record:
        return seasonal_ar(record["period"], with_ar1=record["with_ar1"])
    table = CONVERTER.structure(record, TabulatedFamily)
    (count, rank), frequencies = table.loadings.shape, len(table.theta)
    sizes = table.shapes.shape, table.curves.shape
    require(sizes == ((count, len(table.parameters)), (rank, frequencies)), "its family is torn")
    largest = np.abs(table.loadings) @ np.abs(table.curves).max(axis=1)
    require(
        np.all(largest < _MAX_LOG_SPECTRUM) and table._spline is not None,
        "its spectra are not finite",
    )
    return table


def _tabulated(family: BaseFamily, shapes: Array) -> TabulatedFamily:
    shapes, intervals = np.unique(shapes, axis=0), _FIRST_INTERVALS
    lowest = LOWEST_FREQUENCY if family.is_singular else 0.0
    probes = shapes[np.r_[shapes.argmin(axis=0), shapes.argmax(axis=0)]]
    while True:
        # The points crowd towards 0 and π, where spectra most often have their peaks.
        fine = lowest + (np.pi - lowest) * np.sin(np.linspace(0, np.pi / 2, 2 * intervals + 1)) ** 2
        logs = np.log(family.spectra(probes, fine))
        spline = scipy.interpolate.make_interp_spline(fine[::2], logs[:, ::2], k=5, axis=1)
        if np.abs(spline(fine) - logs).max() < 10 * _TOLERANCE or intervals >= MAX_FREQUENCIES // 2:
            break
        intervals *= 2
    left, sizes, curves = np.linalg.svd(np.log(family.spectra(shapes, fine)), full_matrices=False)
    loadings = left * sizes
    matters = np.abs(loadings).max(axis=0) * np.abs(curves).max(axis=1) > _TOLERANCE
    rank = max(len(np.trim_zeros(matters, "b")), 1)
    return TabulatedFamily(
        name=family.name,
        parameters=dict(family.parameters),
        is_singular=family.is_singular,
        has_coefficients=getattr(family, "has_coefficients", False),
        shapes=shapes,
        theta=fine,
        loadings=loadings[:, :rank],
        curves=curves[:rank],
    )
