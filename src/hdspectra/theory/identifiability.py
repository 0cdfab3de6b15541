"""Whether a grid and a set of windows identify the weights (the paper's section 5).

For J atoms with spectra h_j, the J × J matrices are

    G_jk = ⨍ h_j(θ) h_k(θ) dθ,      M = mean over g and z of v vᴴ,
    v_j  = ⨍ g(θ) h_j(θ) r(z, θ)² dθ / (1 + K_j(z)),

with r and K from :mod:`hdspectra.theory.equations`. The estimator with the L² loss is consistent
if BᵀMB is positive definite, where the columns of B span the vectors that sum to zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.linalg
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.base.memory import check_result_size
from hdspectra.process.grid import Grid, GridLike
from hdspectra.process.law import Law
from hdspectra.theory.equations import LimitEquations, adapted_rule
from hdspectra.theory.limit import check_law_and_ratio
from hdspectra.theory.periodogram import real_times_complex
from hdspectra.theory.windows_and_points import (
    Window,
    as_points,
    as_windows,
    default_splines,
    natural_unit,
    paper_points,
    spline_windows,
)

# An eigenvalue of G or of M counts as zero if it is below this share of the matrix's largest.
_RANK_TOLERANCE = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Identifiability:
    """What :func:`identifiability` finds for J candidate atoms.

    Attributes
    ----------
    atoms : DataFrame with J rows
        The candidates. The column "weakest" is the change of weights, of length 1, that moves the
        transforms least.
    c : float
        The ratio p/n.
    gram : ndarray of shape (J, J)
        The paper's matrix G of inner products of the atoms' spectra, in the law's units.
    gram_eigenvalues : ndarray of shape (J,)
        Its eigenvalues, ascending.
    gram_rank : int
        Its numerical rank. It is J if the spectra are linearly independent.
    information : ndarray of shape (J - 1, J - 1)
        The real part of the paper's BᵀMB. The columns of B are orthonormal and sum to zero.
    information_eigenvalues : ndarray of shape (J - 1,)
        Its eigenvalues, ascending.
    rank : int
        Its numerical rank: the number of directions of change that move the transforms.

    Examples
    --------
    >>> result = identifiability(Law(ar1=[-0.5, 0.0, 0.8], variance=1.0), c=0.25)
    >>> result.rank, result.free
    (2, 2)
    """

    atoms: pd.DataFrame
    c: float
    gram: Array
    gram_eigenvalues: Array
    gram_rank: int
    information: Array
    information_eigenvalues: Array
    rank: int

    @property
    def free(self) -> int:
        """The number of free weights, J − 1."""
        return len(self.atoms) - 1

    @property
    def identifiable(self) -> bool:
        """Whether BᵀMB is positive definite, the paper's sufficient condition for consistency."""
        return self.rank == self.free

    def summary(self) -> str:
        """Give the verdict in words.

        Returns
        -------
        str
            The verdict, the rank of G, and the atoms that are hardest to tell apart.
        """
        count = len(self.atoms)
        if count == 1:
            return "Identifiable: there is one atom, so its weight is 1."
        if self.identifiable:
            change = self.c * np.sqrt(self.information_eigenvalues[0])
            verdict = (
                f"Identifiable: the transforms see all {self.free} directions in which the "
                f"weights can change. A step of 0.1 in the weakest moves them by about "
                f"{0.1 * change:.1e}; sampling noise is of the order of 1/n, so that step "
                f"shows only in a panel of more than about {10 / change:.0e} times."
            )
        else:
            verdict = (
                f"Not identifiable: the transforms see only {self.rank} of the {self.free} "
                "directions in which the weights can change. Do not read single weights; "
                "to identify them, drop atoms that look alike or add windows."
            )
        spectra = "linearly independent" if self.gram_rank == count else "linearly dependent"
        largest = self.atoms["weakest"].abs().nlargest(4).index
        return (
            f"{verdict}\nG has rank {self.gram_rank} of {count}: the atoms' spectra are {spectra}."
            f"\nThe atoms that are hardest to tell apart:\n"
            + self.atoms.loc[largest]
            .round({"weakest": 3})
            .to_string(index=False, float_format="{:.4g}".format)
        )

    def __repr__(self) -> str:
        return f"Identifiability(identifiable={self.identifiable}, rank={self.rank}/{self.free})"


def identifiability(
    law: Law,
    c: float,
    grid: GridLike | None = None,
    *,
    splines: int | None = None,
    spline_kind: str = "periodic",
    windows: Sequence[Window] | None = None,
    points: ArrayLike | None = None,
) -> Identifiability:
    """Check whether the Stieltjes estimator can tell the weights on a grid apart.

    This evaluates the sufficient condition for consistency in section 5 of Namdari, Aue and Paul
    (arXiv:2504.10257): that the matrix BᵀMB, built from the derivatives of the limiting Stieltjes
    transforms in the weights, is positive definite. It needs no data.

    Parameters
    ----------
    law : Law
        The true law.
    c : float
        The ratio p/n.
    grid : mapping of str to array-like or Law, default=None
        The candidates, as for :func:`estimate`. Without it the
        candidates are the law's own atoms.
    splines : int, default=None
        The number of cubic B-spline windows, as for :func:`estimate`.
    spline_kind : {"periodic", "clamped", "interior"}, default="periodic"
        The B-spline basis on [0, 2π].
    windows : sequence of callables, default=None
        Non-negative functions of an array of frequencies in [0, 2π], in place of the splines.
    points : array-like of complex, default=None
        Points z in the upper half-plane, in place of the paper's 60, as for :func:`estimate`.

    Returns
    -------
    Identifiability
        The verdict, with the matrices and their eigenvalues.

    Raises
    ------
    InputError
        If an argument is not valid, or the grid has no admissible atom or more than 2000.

    Examples
    --------
    >>> identifiability(Law(ar1=[-0.5, 0.8], variance=1.0), c=0.25).identifiable
    True
    """
    check_law_and_ratio(law, c)
    atoms = law.atoms if grid is None else Grid.of(law.family, grid).atoms
    limits.DIAGNOSED_ATOMS.check(len(atoms), "the law" if grid is None else "grid")
    splines = default_splines(law.family) if splines is None else splines
    chosen = spline_windows(splines, spline_kind) if windows is None else as_windows(windows)
    z = paper_points() if points is None else as_points(points)
    check_result_size(
        2 * len(atoms) * len(chosen) * len(z), "the table of atoms by windows and points"
    )
    candidates = Law.from_atoms(law.family, atoms)
    rule = adapted_rule(candidates, None, c=1)
    gram_root = (candidates.spectra(rule.theta) * np.sqrt(2 * rule.weight)).T
    gram_eigenvalues, _ = _eigenvalues_from_root(gram_root)

    root = _information_root(law, candidates, c, chosen, z)
    contrasts = scipy.linalg.helmert(len(atoms)).T
    reduced = root @ contrasts
    eigenvalues, weakest = _eigenvalues_from_root(reduced)
    return Identifiability(
        atoms=pd.DataFrame(atoms, columns=list(law.names)).assign(weakest=contrasts @ weakest),
        c=float(c),
        gram=gram_root.T @ gram_root,
        gram_eigenvalues=gram_eigenvalues,
        gram_rank=int((gram_eigenvalues > _RANK_TOLERANCE * gram_eigenvalues[-1]).sum()),
        information=reduced.T @ reduced,
        information_eigenvalues=eigenvalues,
        rank=int((eigenvalues > _RANK_TOLERANCE * np.linalg.norm(root, 2) ** 2).sum()),
    )


def _information_root(
    law: Law, candidates: Law, c: float, windows: list[Window], z: Array
) -> Array:
    """A real R with RᵀR = Re M, at the points z and in the units that the fit would use."""
    unit = natural_unit(law.weight @ law.spectra(fourier_frequencies(1024)))
    # The candidate atoms are added to the true law with weight zero. That leaves the solution of
    # the limit equations as it is, and makes the solver return the candidates' K_j too.
    both = Law.from_atoms(
        law.family,
        np.vstack([law.atoms, candidates.atoms]),
        np.append(law.weight, np.zeros(len(candidates))),
    ).scaled(1 / unit)
    columns = []
    for window in windows:
        equations = LimitEquations(both, c, window)
        kernel = equations.solve(z)
        measure = (equations.weight * equations.g * equations.resolvent(kernel, z) ** 2).sum(axis=0)
        by_shape = real_times_complex(equations.spectra, measure)
        columns.append(
            (by_shape[equations.atoms.shape] * equations.atoms.damped(kernel))[len(law) :]
        )
    vectors = np.hstack(columns).T / np.sqrt(len(windows) * len(z))
    return np.vstack([vectors.real, vectors.imag])


def _eigenvalues_from_root(root: Array) -> tuple[Array, Array]:
    """The ascending eigenvalues of rootᵀ·root, and the eigenvector of the smallest.

    They come from the singular values of ``root``, since forming the product would lose digits.
    """
    rows, size = root.shape
    if not size:
        return np.zeros(0), np.zeros(0)
    _, values, vectors = np.linalg.svd(root, full_matrices=rows < size)
    return np.pad(values[::-1] ** 2, (size - len(values), 0)), vectors[-1]
