"""The orthonormal basis that maximises the Whittle likelihood, given the atoms.

With u_k on an atom of spectrum h_k, that is to minimise ``sum_k u_kᴴ M_k u_k``, where M_k is the
periodogram weighted by 1/h_k. All 1/h_k lie in or near a space of few dimensions (P + 1 for
AR(P)), so M_k = sum_r loadings[r, k] · matrices[r] for a few fixed matrices. Here ``loadings`` is
(R, p) and ``matrices`` is (R, p, p). The method is described in docs/panel/density-given-law.md.
"""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.process.law import Law
from hdspectra.theory.periodogram import Periodogram

# The most matrices (R in the module's docstring) that are used, unless an AR(P) needs more: P + 1.
_MAX_MATRICES = 8
_MAX_STEPS = 500
# L-BFGS remembers this many steps.
_MEMORY = 8
# For p series, the search stops when a step raises the log-likelihood by less than this for each of
# the roughly p²/2 pairs of vectors. For comparison, fitting one pair's angle to pure noise gains
# about 1/2.
TOLERANCE = 2e-5


@dataclass(frozen=True, eq=False)
class LikelihoodBasis:
    """Column k of ``vectors`` follows atom ``atom[k]``."""

    vectors: Array
    atom: Array
    converged: bool


def likelihood_basis(values: Array, law: Law, tolerance: float = TOLERANCE) -> LikelihoodBasis:
    """Fit the basis of a panel (n, p) that has full column rank."""
    n, p = values.shape
    atom = np.repeat(np.arange(len(law)), law.multiplicities(p))
    objective = _Whittle(values, law, atom)
    vectors, converged = minimise(objective, tolerance * p * p / n)
    return LikelihoodBasis(objective.settle_ties(vectors, atom), atom, converged)


class BasisObjective(ABC):
    """A loss of the form above, from n rows. Its loadings may follow the vectors."""

    def __init__(self, matrices: Array, n: int) -> None:
        self.matrices = matrices
        # This is added to the curvature for each pair of vectors. Where the loss is nearly flat in
        # a pair's angle, the step would otherwise overshoot.
        self.damping = 0.05 * matrices.shape[1] / n

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def loadings_and_value(self, moments: Array) -> tuple[Array, float]:
        """Entry (r, k) of the ``moments`` is u_kᴴ matrices[r] u_k."""

    def reassign(self, vectors: Array) -> Array:
        """The best permutation of the columns, which small rotations cannot reach."""
        return vectors

    def evaluate(self, vectors: Array) -> tuple[float, Array, Array]:
        """The value, its gradient in the rotation's generator, and each pair's curvature."""
        images = self.matrices @ vectors
        moments = np.einsum("ik,rik->rk", vectors.conj(), images).real
        loadings, value = self.loadings_and_value(moments)
        # Entry (k, l) is u_lᴴ M_k u_l.
        costs = loadings.T @ moments
        own = costs.diagonal()
        pull = vectors.conj().T @ np.einsum("rik,rk->ik", images, loadings)
        gradient = pull - pull.conj().T
        # Rotating vectors k and l by an angle t changes the loss by a sinusoid in 2t. The square
        # root below is twice its amplitude, and serves as that pair's curvature.
        exchange = costs + costs.T - own - own[:, None]
        return value, gradient, np.sqrt(exchange**2 + 4 * np.abs(gradient) ** 2) + self.damping


class _Whittle(BasisObjective):
    def __init__(self, values: Array, law: Law, atom: Array) -> None:
        n = len(values)
        spectra = law.family.atom_spectra(law.atoms[atom], fourier_frequencies(n))
        # The periodogram is of about the size of the atoms' mean spectrum, ``level``. An error in
        # 1/h_k changes the loss in proportion to that, so 1/h_k is multiplied by it before the
        # low-rank approximation.
        level = spectra.mean(axis=0)
        targets = level / spectra
        lengths = np.linalg.norm(targets, axis=1, keepdims=True)
        left, sizes, right = np.linalg.svd(targets / lengths, full_matrices=False)
        limit = max(_MAX_MATRICES, (law.order or [0])[0] + 1)
        count = min(int((sizes > 1e-5 * sizes[0]).sum()), limit)
        self.loadings = (lengths * left[:, :count] * sizes[:count]).T
        periodogram = Periodogram(values)
        matrices = [_signed_matrix(periodogram, weights / level) for weights in right[:count]]
        super().__init__(np.stack(matrices), n)

    def start(self) -> Array:
        """Eigenvectors of the matrix that separates the atoms best: exact for two atoms."""
        contrasts = self.loadings - self.loadings.mean(axis=1, keepdims=True)
        direction = np.linalg.svd(contrasts, full_matrices=False)[0][:, 0]
        vectors = np.linalg.eigh(np.tensordot(direction, self.matrices, 1))[1]
        return self.reassign(vectors)

    def loadings_and_value(self, moments: Array) -> tuple[Array, float]:
        return self.loadings, float(np.vdot(self.loadings, moments))

    def reassign(self, vectors: Array) -> Array:
        moments = np.einsum("ik,rik->rk", vectors.conj(), self.matrices @ vectors).real
        return vectors[:, scipy.optimize.linear_sum_assignment(self.loadings.T @ moments)[1]]

    def settle_ties(self, vectors: Array, atom: Array) -> Array:
        """Within an atom the likelihood is flat: order its vectors by how well they fit it."""
        average = self.loadings.mean(axis=1)
        for label in np.flatnonzero(np.bincount(atom) > 1):
            columns = np.flatnonzero(atom == label)
            block = vectors[:, columns]
            contrast = np.tensordot(self.loadings[:, columns[0]] - average, self.matrices, 1)
            vectors[:, columns] = block @ np.linalg.eigh(block.conj().T @ contrast @ block)[1]
        return vectors


def _signed_matrix(periodogram: Periodogram, even_weights: Array) -> Array:
    positive, negative = (periodogram.matrix((s * even_weights).clip(min=0)) for s in (1, -1))
    return (positive - negative).real if periodogram.is_real else positive - negative


def minimise(objective: BasisObjective, tolerance: float) -> tuple[Array, bool]:
    """L-BFGS on the orthogonal or unitary group, preconditioned pair by pair."""
    vectors = objective.start()
    value, gradient, curvature = objective.evaluate(vectors)
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    for _ in range(_MAX_STEPS):
        step = -_apply_inverse_hessian(gradient, curvature, history)
        for _ in range(20):
            trial = _rotate(vectors, step)
            trial_value, trial_gradient, trial_curvature = objective.evaluate(trial)
            if trial_value <= value + 0.1 * _inner(gradient, step) + 1e-12 * abs(value):
                break
            step /= 2
        if _inner(step, trial_gradient - gradient) > 0:
            history.append((step, trial_gradient - gradient))
        gain = value - trial_value
        vectors, value, gradient, curvature = trial, trial_value, trial_gradient, trial_curvature
        if gain < tolerance:
            permuted = objective.reassign(vectors)
            outcome = objective.evaluate(permuted)
            if value - outcome[0] < tolerance:
                return vectors, True
            vectors, (value, gradient, curvature) = permuted, outcome
            history.clear()
    return vectors, False


def _apply_inverse_hessian(
    gradient: Array, curvature: Array, history: deque[tuple[Array, Array]]
) -> Array:
    result, coefficients = gradient.copy(), []
    for step, change in reversed(history):
        coefficients.append(_inner(step, result) / _inner(step, change))
        result -= coefficients[-1] * change
    result /= curvature
    for (step, change), coefficient in zip(history, reversed(coefficients), strict=True):
        result += (coefficient - _inner(change, result) / _inner(step, change)) * step
    return result


def _rotate(vectors: Array, generator: Array) -> Array:
    """``vectors`` times the Cayley transform of a skew-Hermitian generator."""
    system = np.eye(len(generator)) - generator / 2
    return 2 * np.linalg.solve(system.T, vectors.T).T - vectors


def _inner(a: Array, b: Array) -> float:
    return float(np.vdot(a, b).real)
