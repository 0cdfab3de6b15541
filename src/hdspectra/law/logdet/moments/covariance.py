"""The covariance of the log-determinants for complex Gaussian data; real data have twice it.

For two windows, with primes for the second and the notation of :mod:`deterministic_equivalent`,

    C_gg′ = −log det(I − A),    A_jk = c ω_j avg(r r′ h_j h_k) / ((1 + K_j)(1 + K′_j)).

For g = g′ this is the central limit theorem of Hachem, Loubaton and Najim, "A CLT for
information-theoretic statistics of Gram random matrices with a given variance profile" (Annals of
Applied Probability 18, 2008). For flat windows and independent rows it is that of Bai and
Silverstein (Annals of Probability 32, 2004). The form for two different windows is not proved.
"""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments.boundary_bias import End
from hdspectra.law.logdet.moments.deterministic_equivalent import Equivalent

_RANK_TOLERANCE, _MAX_RANK = 1e-4, 20
"""The spectra's span keeps singular values above this share of the largest, and at most so many.
The error in C is about the square of the share, and the cost the cube of the rank."""


def gaussian_covariance(
    limit: Equivalent, spectra: Array, shares: Array, end: End | None = None, ends: float = 0.0
) -> Array:
    """−log det(I − A) for every pair of windows.

    ``spectra`` (atoms, nodes) has ``shares`` times n coordinates on each row: first the law's, with
    shares c·ω, and then any others. ``ends`` is the number of copies of ``end``, divided by n.
    The spectra span few dimensions, so A is taken in a basis of that span, not atom by atom.
    """
    typical = np.exp(np.log(limit.r).mean(axis=0))
    r, unit = limit.r / typical, typical * np.sqrt(limit.rule.weights)
    others = (limit.r * limit.rule.weights) @ spectra[len(limit.law) :].T
    damping = 1 / (1 + np.hstack([limit.kernel, others]))
    rows = spectra * unit
    if end:
        # An atom's Hankel term lengthens its row, in units that make the two parts comparable.
        end_unit = np.sqrt(ends) * np.linalg.norm(end.basis.T * typical @ end.basis)
        hankels = end_unit * end.hankels.reshape(len(limit.law), -1)
        rows = np.hstack([rows, np.pad(hankels, ((0, others.shape[1]), (0, 0)))])
    basis = _span(rows, shares)
    in_basis, (basis, hankels) = basis @ rows.T, np.hsplit(basis, [len(unit)])
    size = len(basis)
    by_frequency = scipy.linalg.khatri_rao(basis, basis).T
    by_atom = shares[:, None] * scipy.linalg.khatri_rao(in_basis, in_basis).T
    if end:
        hankels = hankels.reshape(size, *end.hankels.shape[1:]) / end_unit
        at_ends = end.product_traces(limit, basis / unit, hankels)

    covariance = np.empty((len(r), len(r)))
    for row in range(len(r)):
        frequency_sums = ((r[row] * r[row:]) @ by_frequency).reshape(-1, size, size)
        if end:
            frequency_sums += ends * next(at_ends)
        atom_sums = ((damping[row] * damping[row:]) @ by_atom).reshape(-1, size, size)
        values = -np.linalg.slogdet(np.eye(size) - atom_sums @ frequency_sums)[1]
        covariance[row, row:] = covariance[row:, row] = values
    return covariance


def _span(rows: Array, weight: Array) -> Array:
    """Orthonormal rows that span ``rows``, each judged at unit length and by its weight."""
    scaled = rows * (np.sqrt(weight) / np.linalg.norm(rows, axis=1))[:, None]
    _, values, vectors = np.linalg.svd(scaled, full_matrices=False)
    return vectors[values > _RANK_TOLERANCE * values[0]][:_MAX_RANK]
