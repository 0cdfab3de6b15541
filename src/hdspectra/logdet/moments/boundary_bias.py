"""Boundary correction to the expected log-determinants.

A Toeplitz covariance matrix is one that the cosine transform diagonalises, less the Hankel
matrix γ(s + t + 1) at each end of the sample. With S(θ) = Σ γ(l) sin(lθ), its transform is

    H(θ, θ') = (S(θ) − S(θ')) / (4 sin((θ − θ')/2)) + (S(θ) + S(θ')) / (4 sin((θ + θ')/2)).

Each end adds log det(I − H diag(r)) to E L_g, where H mixes the atoms with weights
c ω_j / (1 + K_j). For one stretch that is all that matters. Many short segments have so many ends
that they also move K and the covariance, through the traces of T R_j and of T R_j T′ R_k. Here

    R_j = diag(h_j) − B A_j Bᵀ,    T = diag(r) + U X Uᵀ,    U = diag(r) B,    X = (I − A BᵀU)⁻¹ A,

are atom j's covariance and the resolvent near an end, and H = B A Bᵀ has low rank. The derivation
is this package's own, and tests compare it with dense Toeplitz matrices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.process.law import Law

# The step in radians of the difference quotient for dS/dθ, which the diagonal of H needs. Any
# spectral peak is far wider.
_STEP = 1e-6
# The low-rank form H = B A Bᵀ drops singular values below this share of the largest. The boundary
# correction is of order one, so the error is far below the log-determinants' sampling noise.
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class End:
    """One end of a segment: ``basis`` is B (nodes, rank), and ``hankels`` the A_j of each atom."""

    basis: Array
    hankels: Array

    @classmethod
    def of(cls, limit: Equivalent, pilot: Pilot, tolerance: float = _RANK_TOLERANCE) -> "End":
        theta = limit.rule.theta
        sines = _sine_sums(limit.law, pilot, np.concatenate([theta, theta + _STEP]))
        # Every window's mixture of the atoms' S(θ) lies in the span of a few functions, so H is
        # computed for those alone.
        mixing = np.linalg.qr(limit.mixing, mode="r")
        _, values, functions = np.linalg.svd(mixing @ sines, full_matrices=False)
        keep = values > tolerance * values[0]
        scale = np.sqrt(2 * limit.rule.weights)
        here, ahead = np.split(functions[keep], 2, axis=1)
        hankels = _hankel_transforms(here, ahead, theta) * np.outer(scale, scale)
        # These matrices have low rank and nearly the same range, so one basis B serves them all.
        stacked = (values[keep, None, None] * hankels).reshape(-1, len(theta))
        basis = _range_of(stacked.T @ stacked, tolerance**2)
        by_atom = np.tensordot(sines @ functions[keep].T, basis.T @ hankels @ basis, axes=1)
        return cls(basis * np.sqrt(pilot.spectrum(theta))[:, None], by_atom)

    def __bool__(self) -> bool:
        """False for white noise, whose ends change nothing."""
        return bool(self.hankels.size)

    def bias(self, limit: Equivalent) -> Array:
        """What the end adds to each window's log-determinant."""
        return np.linalg.slogdet(self._system(limit)[2])[1]

    def traces(self, limit: Equivalent) -> Array:
        """What the end adds to tr T R_j, shape (windows, atoms)."""
        left, inner, response = self._response(limit)
        by_spectrum = ((left @ response) * left).sum(axis=2) @ limit.spectra.T
        whole = inner + inner @ response @ inner
        return by_spectrum - np.tensordot(whole, self.hankels, axes=((1, 2), (1, 2)))

    def product_traces(self, limit: Equivalent, spectra: Array, hankels: Array) -> Iterator[Array]:
        """What the end adds to tr T R_a T′ R_b, for covariances R with these spectra and A_j.

        For each window it yields an array (windows, a, b) of its pairs with itself and later ones.
        """
        left, inner, response = self._response(limit)
        # T R_a = diag(r h_a) + U V_a, and ``right`` (windows, a, rank, nodes) holds V.
        right = (response @ left.mT)[:, None] * spectra[:, None]
        right -= (np.eye(len(inner.T)) + response @ inner)[:, None] @ hankels @ self.basis.T
        diagonals, plain = np.einsum("gnk,gakn->gan", left, right), limit.r[:, None] * spectra
        right = right.reshape(len(right), -1, right.shape[-1])
        for g in range(len(left)):
            shape = len(left) - g, len(spectra), *inner.shape[1:]
            there, back = (right[g] @ left[g:]).reshape(shape), (right[g:] @ left[g]).reshape(shape)
            pairs = there.reshape(*shape[:2], -1) @ back.mT.reshape(*shape[:2], -1).mT
            yield pairs + plain[g] @ diagonals[g:].mT + diagonals[g] @ plain[g:].mT

    def _system(self, limit: Equivalent) -> tuple[Array, Array, Array]:
        """U, A and I − A BᵀU for each window."""
        left, mixed = limit.r[:, :, None] * self.basis, np.tensordot(limit.mixing, self.hankels, 1)
        return left, mixed, np.eye(self.basis.shape[1]) - mixed @ (self.basis.T @ left)

    def _response(self, limit: Equivalent) -> tuple[Array, Array, Array]:
        """U, BᵀU and X for each window."""
        left, mixed, system = self._system(limit)
        return left, self.basis.T @ left, np.linalg.solve(system, mixed)


def _range_of(matrix: Array, tolerance: float) -> Array:
    """An orthonormal basis for the range of a positive semidefinite matrix of low rank."""
    floor = tolerance * matrix.diagonal().max()
    root, pivots, rank, _ = scipy.linalg.lapack.dpstrf(matrix, tol=floor, lower=True)
    return np.linalg.qr(np.tril(root[:, :rank])[np.argsort(pivots)])[0]


def _sine_sums(law: Law, pilot: Pilot, theta: Array) -> Array:
    """S(θ) of each atom after the pilot's filter, shape (atoms, len(theta))."""
    sums = law.family.sine_sums(law.shapes, pilot.polynomial, theta)
    return sums * (law.variance / pilot.variance)[:, None]


def _hankel_transforms(sines: Array, ahead: Array, theta: Array) -> Array:
    """H for each row S(θ) of ``sines``. ``ahead`` holds S(θ + step), for the diagonal of H."""
    halves = np.outer(np.sin(theta / 2), np.cos(theta / 2))
    apart, together = halves - halves.T + np.eye(len(theta)), halves + halves.T
    differences = (sines[:, :, None] - sines[:, None, :]) / apart
    differences[:, *np.diag_indices(len(theta))] = 2 * (ahead - sines) / _STEP
    sums = (sines[:, :, None] + sines[:, None, :]) / together
    return (differences + sums) / 4
