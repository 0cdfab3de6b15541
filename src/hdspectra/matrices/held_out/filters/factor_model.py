"""A dynamic factor model: autoregressions for a few components, and for each series' remainder.

With U (p, k) the leading eigenvectors, the factors are f = Uᵀx and the remainders r = x − U f. The
prediction error is U a(L) f + D(L) r for diagonal filters a and D (Stock and Watson, Journal of the
American Statistical Association 97, 2002, for the components as factors). A filter that is diagonal
in one basis cannot give a persistent factor and each series their own dynamics at once.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.held_out.filters.series import LaggedMoments, SeriesFilter

_MOST_FACTORS = 8


@dataclass(frozen=True)
class FactorFilter:
    """``factors`` acts along ``vectors`` (p, k), and ``remainders`` on what those leave."""

    vectors: Array
    factors: SeriesFilter
    remainders: SeriesFilter

    @classmethod
    def fit(cls, values: Array, vectors: Array, lags: int, weights: Array) -> "FactorFilter":
        scores = values @ vectors
        remainders = LaggedMoments.of(values - scores @ vectors.T, lags, weights).shrunk()
        return cls(vectors, LaggedMoments.of(scores, lags, weights).own(), remainders)

    def errors(self, values: Array) -> Array:
        """For values (times, .., p), with zeros before the first time."""
        scores = values @ self.vectors
        remainders = self.remainders.errors(values - scores @ self.vectors.T)
        return remainders + self.factors.errors(scores) @ self.vectors.T


def leading_vectors(values: Array, vectors: Array) -> tuple[Array, Array]:
    """Of eigenvectors in ascending order, the few that stand out most, and a generous number.

    The few end at the largest ratio of successive variances (Ahn and Horenstein, Econometrica 81,
    2013).
    """
    leading = vectors[:, ::-1][:, : _MOST_FACTORS + 1]
    variances = np.mean((values @ leading) ** 2, axis=0)
    few = 1 + np.argmax(variances[:-1] / variances[1:]) if len(variances) > 1 else 1
    return leading[:, :few], leading[:, :_MOST_FACTORS]
