"""Candidate atoms when no grid is given: a wide scatter, and neighbours of the atoms in use."""

import numpy as np
import scipy.special

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.low_discrepancy import spread_points
from hdspectra.estimators.logdet.mixtures.coordinates import to_atoms
from hdspectra.estimators.logdet.search.criterion import LinearForm
from hdspectra.estimators.logdet.search.descent import Support
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.estimators.simplex import simplex_least_squares
from hdspectra.process import arma
from hdspectra.process.law import Law

_REACHES = (0.2, 0.06, 0.02, 0.005)
_THETA = np.pi * (np.arange(128) + 0.5) / 128


class FreeCandidates:
    """Points are in the coordinates of :mod:`coordinates`."""

    def __init__(self, statistics: Statistics, order: arma.Order) -> None:
        self.order, self.statistics = order, statistics
        size = sum(order) + 1
        cube = spread_points(min(40 * 3 ** (size - 1) + 8 * size, 500), size)
        self.scatter = np.zeros_like(cube)
        self.scatter[:, :-1] = 0.9 * scipy.special.ndtri(cube[:, 1:])
        # Population eigenvalues lie within the sample's range, or below it when p is above n.
        lowest = np.quantile(statistics.eigenvalues, 0.01) / (4 * max(1, statistics.ratio) ** 2)
        low, high = np.log([lowest, 1.5 * statistics.eigenvalues[0]])
        self.whitened = self._whitened_shapes(self.scatter)
        self.scatter[:, -1] = low + (high - low) * cube[:, 0] - np.log(self.whitened.mean(axis=1))

    def start(self) -> Support:
        """The shape that is most like the pilot, at the sizes of the sample's eigenvalues."""
        parts = np.array_split(
            self.statistics.eigenvalues, min(8, len(self.statistics.eigenvalues))
        )
        sizes = np.array([part.mean() for part in parts])
        flattest = np.log(self.whitened).std(axis=1).argmin()
        points = np.tile(self.scatter[flattest], (len(sizes), 1))
        points[:, -1] = np.log(sizes / sizes.mean() / self.whitened[flattest].mean())
        return Support(points, np.full(len(sizes), 1 / len(sizes)))

    def law(self, support: Support) -> Law:
        return Law.from_atoms(self.order, to_atoms(support.points, self.order), support.weights)

    def solve(self, form: LinearForm, near: Support) -> Support:
        support = self._best(form, np.vstack([near.points, self.scatter]))
        size = support.points.shape[1]
        moves = np.vstack([np.eye(size), -np.eye(size)])
        for reach in _REACHES:
            neighbours = (support.points[:, None, :] + reach * moves).reshape(-1, size)
            support = self._best(form, np.vstack([support.points, neighbours]))
        return support

    def _best(self, form: LinearForm, points: Array) -> Support:
        weights = simplex_least_squares(form.features(to_atoms(points, self.order)), form.target)
        return Support(points[weights > 0], weights[weights > 0])

    def _whitened_shapes(self, points: Array) -> Array:
        shapes = arma.shape_spectra(self.order, to_atoms(points, self.order)[:, :-1], _THETA)
        return shapes / self.statistics.windows.pilot.spectrum(_THETA)
