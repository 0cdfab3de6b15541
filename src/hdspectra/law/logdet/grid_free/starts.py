"""Starting mixtures, from clusters of the unpenalised law's many small atoms.

Ward's method merges the two clusters with the least ‖a − b‖² / (1/w_a + 1/w_b), where a and b are
their mean log spectra and w their weights (Ward, JASA 58, 1963).
"""

from dataclasses import replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.least_squares import Linearisation
from hdspectra.law.logdet.mixtures import (
    DOME,
    Axis,
    Mixture,
    Term,
    to_atoms,
)
from hdspectra.law.logdet.search import LinearForm, Support

_LEAST_WIDTH, _RIDGE = 0.012, 1e-6
"""A cluster whose standard deviation in a coordinate is below the first starts as a point in it,
since no sample resolves less. The second, a variance, keeps Cholesky's method from failing."""
_LEAST_SERIES = 0.5
"""The least weight of a component, in series: a lighter one rounds to no eigenvector at all."""
_NEW_WEIGHTS = (1e-4, 0.2)
"""The range of a new atom's starting weight: positive, and within reach of the linearisation."""


class Clusters:
    """Ward's hierarchy of a support, with atoms compared by their log spectra."""

    def __init__(self, form: LinearForm, support: Support) -> None:
        self.form, self.support = form, support
        centres = np.log(form.spectra(to_atoms(support.points, form.order)))
        weights, labels = support.weights.copy(), np.arange(len(centres))
        self.labels = {len(centres): labels.copy()}
        # SciPy's linkage takes no weights.
        for count in range(len(centres) - 1, 0, -1):
            alive = np.unique(labels)
            inner = centres[alive] @ centres[alive].T
            cost = inner.diagonal()[:, None] + inner.diagonal() - 2 * inner
            cost /= np.add.outer(1 / weights[alive], 1 / weights[alive])
            np.fill_diagonal(cost, np.inf)
            pair = alive[list(np.unravel_index(cost.argmin(), cost.shape))]
            centres[pair[0]] = np.average(centres[pair], axis=0, weights=weights[pair])
            weights[pair[0]] = weights[pair].sum()
            labels[labels == pair[1]] = pair[0]
            self.labels[count] = labels.copy()

    def atoms(self, count: int) -> Mixture:
        """An atom at the mean of each of ``count`` clusters."""
        groups = self._groups(count)
        logits = np.log([weights.sum() for _, weights in groups])
        centres = np.array([np.average(x, axis=0, weights=weights) for x, weights in groups])
        floor = _LEAST_SERIES / max(self.form.p, 2 * count)
        return Mixture(self.form.order, floor, logits - logits.mean(), centres)

    def smooth_components(self, count: int) -> Mixture:
        """A smooth component with the mean and covariance of each of ``count`` clusters."""
        terms, exponents = {}, {}
        for component, (points, weights) in enumerate(self._groups(count)):
            centred = points - np.average(points, axis=0, weights=weights)
            covariance = (centred.T * weights) @ centred / weights.sum()
            factor = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(covariance)))
            for coordinate, entry in np.argwhere(np.abs(factor) > _LEAST_WIDTH).tolist():
                if factor[entry, entry] > _LEAST_WIDTH:
                    axis = Axis(component, entry)
                    exponents[axis] = DOME
                    terms[Term.along(axis, coordinate, len(factor))] = factor[coordinate, entry]
        return replace(self.atoms(count), terms=terms, exponents=exponents)

    def with_new_atom(self, mixture: Mixture) -> Mixture:
        """The mixture and the one atom of the support that promises the most beside it."""
        linearised = Linearisation(self.form, mixture)
        residual = linearised.residual
        features = self.form.features(to_atoms(self.support.points, mixture.order))
        current = residual[: len(features)] + self.form.target
        moves = linearised.unexplained(features - current[:, None])
        slopes, lengths = np.maximum(-residual @ moves, 0), (moves**2).sum(axis=0) + 1e-12
        best = (slopes**2 / lengths).argmax()
        weight = np.clip(slopes[best] / lengths[best], *_NEW_WEIGHTS)
        logits = np.append(mixture.logits, np.logaddexp.reduce(mixture.logits) + np.log(weight))
        return replace(
            mixture,
            floor=min(mixture.floor, _LEAST_SERIES / (2 * len(logits))),
            logits=logits - logits.mean(),
            centres=np.vstack([mixture.centres, self.support.points[best]]),
        )

    def _groups(self, count: int) -> list[tuple[Array, Array]]:
        labels = self.labels[count]
        members = (labels == label for label in np.unique(labels))
        return [(self.support.points[each], self.support.weights[each]) for each in members]
