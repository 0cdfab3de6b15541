"""The covariance of a panel's rows: the blend, and Γ(0) of the paper's model, weighted by score."""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.contest import Announce, Completion
from hdspectra.matrices.covariance.candidates import SMALLEST_VARIANCE
from hdspectra.matrices.covariance.weighting import BlendedCovariance, with_strong_pairs
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.common_basis import units_of_basis
from hdspectra.matrices.models.with_law import WithLaw, with_law
from hdspectra.matrices.rows import Rows, as_complex, complex_rows
from hdspectra.matrices.scores import best_weights, own_scores


@dataclass(frozen=True)
class _OfRows:
    """A model that takes the rows themselves for its errors. The law's units are ``scale``."""

    estimator: BlendedCovariance | WithLaw
    scale: Array
    name = "covariance"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        counted, p = rows.weights > 0, values.shape[1]
        # The training rows are centred on their own mean, since the mean of all rows would leak
        # information about the held-out ones.
        training = values[counted] - values[counted].mean(axis=0)
        if isinstance(self.estimator, WithLaw):
            covariance = with_strong_pairs(self.estimator.covariance_of(training), training)
        else:
            ratios = self._known_ratios(values, training)
            covariance = self.estimator.fit(training) * np.outer(ratios, ratios)
        return Fitted(np.zeros((0, p, p)), covariance, values, counted, 0.0)

    def _known_ratios(self, values: Array, training: Array) -> Array:
        """The deviations of all rows over the training rows', as far as the law knows them.

        Deviations that differ less than chance makes them were evened out with all rows. That tells
        the law the held-out variances, and the contest is fair only if the blend is told too.
        """
        ratios = training.var(axis=0) / (values.var(axis=0) + 1e-300)
        logs = np.log(ratios.clip(min=SMALLEST_VARIANCE)) / -2
        return np.exp(logs * max(1 - np.log(self.scale).var() / (logs.var() + 1e-300), 0))


def fit_covariance(completion: Completion, announce: Announce) -> Array:
    """The matrix in the panel's units."""
    panel, (contest, _, deviations) = completion.panel, completion.contest()
    is_complex = contest.values.shape[1] > len(deviations)
    standard = complex_rows(contest.values) if is_complex else contest.values
    announce("Blending estimates of the covariance")
    blend = BlendedCovariance.choose(contest.values)
    scale = units_of_basis(standard, deviations)
    models, weights = [_OfRows(blend, scale)], np.ones(1)
    # Fitting the paper's model with a law is the slowest step. It is skipped if a sparse or a
    # factor matrix clearly improves the blend (``is_generic`` is false), since a law cannot use
    # such structure and would not catch up.
    if len(deviations) > 1 and blend.is_generic:
        announce("Fitting the law of the paper's model")
        if laws := with_law(contest.values, panel, scale, 0, independent=True):
            models += [_OfRows(law, scale) for law in laws]
            blocks = contest.blocks([contest.forecasts(model) for model in models], 0)
            scores = own_scores(blocks, dynamic=False)
            weights = best_weights(blocks, scores, scores[1:].min(), dynamic=False)
    rows = Rows.of(panel.positions, len(deviations))
    sides = [contest, contest.opposite] if contest.opposite else [contest]
    parts = [
        w * m.fit(side.values, rows).covariance / len(sides)
        for side in sides
        for w, m in zip(weights, models, strict=True)
        if w
    ]
    matrix = np.sum(parts, axis=0)
    return (as_complex(matrix) if is_complex else matrix) * np.outer(deviations, deviations)
