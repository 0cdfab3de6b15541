"""The covariance of the log-determinants for complex Gaussian data; real data have twice it."""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.moments.equivalent import Equivalent

_RANK_TOLERANCE = 1e-4
_MAX_RANK = 20


def gaussian_covariance(limit: Equivalent, spectra: Array, shares: Array) -> Array:
    """−log det(I − A) for every pair of windows.

    ``spectra`` (atoms, nodes) has ``shares`` times n coordinates on each row, c·ω for a law.
    The spectra span few dimensions, so A is taken in a basis of that span, not atom by atom.
    """
    typical = np.exp(np.log(limit.r).mean(axis=0))
    r = limit.r / typical
    damping = 1 / (1 + (limit.r * limit.rule.weights) @ spectra.T)
    spectra = spectra * typical * np.sqrt(limit.rule.weights)
    basis = _span(spectra, shares)
    size = len(basis)
    by_frequency = _outer_rows(basis.T)
    by_atom = shares[:, None] * _outer_rows(spectra @ basis.T)

    covariance = np.empty((len(r), len(r)))
    for row in range(len(r)):
        frequency_sums = ((r[row] * r[row:]) @ by_frequency).reshape(-1, size, size)
        atom_sums = ((damping[row] * damping[row:]) @ by_atom).reshape(-1, size, size)
        values = -np.linalg.slogdet(np.eye(size) - atom_sums @ frequency_sums)[1]
        covariance[row, row:] = covariance[row:, row] = values
    return covariance


def _span(rows: Array, weight: Array) -> Array:
    """Orthonormal rows that span ``rows``, each judged at unit length and by its weight."""
    scaled = rows * (np.sqrt(weight) / np.linalg.norm(rows, axis=1))[:, None]
    _, values, vectors = np.linalg.svd(scaled, full_matrices=False)
    return vectors[values > _RANK_TOLERANCE * values[0]][:_MAX_RANK]


def _outer_rows(rows: Array) -> Array:
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
