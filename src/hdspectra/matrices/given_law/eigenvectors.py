"""The spectral density matrix of a panel whose law is known or fitted.

The law gives the eigenvalues of H(θ) = U diag(d(θ)) Uᴴ. This module adds the eigenvectors U, by
the Whittle likelihood or as in Section 4 of Namdari, Aue and Paul (arXiv:2504.10257).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.base.memory import check_result_size
from hdspectra.errors import InputError
from hdspectra.law.components import Components, principal_axes
from hdspectra.matrices.given_law.basis import TOLERANCE, likelihood_basis
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.matrices.result import SpectralDensity
from hdspectra.process.averaged import AveragedProcess
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.law import Law
from hdspectra.process.simulation import simulate
from hdspectra.process.whittle import fit_atom_of_own_order
from hdspectra.theory.periodogram import weighted_periodogram
from hdspectra.theory.windows_and_points import (
    Window,
    default_splines,
    spline_windows,
    window_values,
)

# ``overlaps`` simulates at most this many panels. More do not lower the error of the estimated
# spectral density, even for a panel of few series.
_MAX_BOOTSTRAPS = 40
# The weighted power of each of the law's spectra is summed over this many frequencies, which is
# enough to resolve the peak of an AR root of 0.999.
_QUADRATURE_POINTS = 4096


@dataclass(frozen=True)
class Effort:
    """The search for the basis stops at ``tolerance``.

    The bootstrap draws panels until their series number ``coordinates`` in all. The overlaps vary
    less as p grows, so a large panel needs a single draw.
    """

    tolerance: float = TOLERANCE
    coordinates: int = 400


def process_given_law(
    parts: Components, basis: str, weight: Window | str | None, seed: int
) -> tuple[EigenbasisProcess, bool]:
    """The estimate in the "likelihood" or the "periodogram" basis, and whether it converged."""
    if isinstance(weight, str):
        return _over_weights(parts, weight), True
    if basis == "periodogram":
        return _assemble(parts, *_by_periodogram(parts, weight)), True
    return in_likelihood_basis(parts, overlaps(parts, seed, Effort()), Effort())


def in_likelihood_basis(
    parts: Components, shares: Array, effort: Effort
) -> tuple[EigenbasisProcess, bool]:
    """``shares`` are the :func:`overlaps` for a panel of this shape."""
    fitted = likelihood_basis(parts.bulk, parts.law, effort.tolerance)
    return _assemble(parts, fitted.vectors, shares), fitted.converged


def known_density(law: Law, basis: Array) -> SpectralDensity:
    """The true density of the panels that ``simulate`` draws from this law in this basis."""
    eigenbasis = EigenbasisProcess(basis, _membership(law, len(basis)), law)
    return SpectralDensity(PanelProcess(np.zeros(len(basis)), eigenbasis=eigenbasis))


def nearest_multiplicities(law: Law, p: int) -> Array:
    """The integers nearest to p·weight if they sum to p, and else the rounded running total.

    Pruning the lightest atoms would lose the shape of a law that has more atoms than p.
    """
    nearest = np.round(p * law.weight).astype(int)
    totals = np.floor(p * np.cumsum(law.weight) + 0.5 + 1e-9).astype(int)
    return nearest if nearest.sum() == p else np.diff(totals, prepend=0)


def _by_periodogram(parts: Components, weight: Window | None) -> tuple[Array, Array]:
    """The paper's steps: pair eigenvectors with atoms, both in order of weighted power."""
    law, matrix = parts.law, weighted_periodogram(parts.bulk, weight)
    if not matrix.any():
        raise InputError("weight is zero at every Fourier frequency")
    nodes = fourier_frequencies(_QUADRATURE_POINTS) + np.pi / _QUADRATURE_POINTS
    ranking = np.argsort(-law.spectra(nodes) @ window_values(weight, nodes), kind="stable")
    ranked = Law.from_atoms(law.family, law.atoms[ranking], law.weight[ranking])
    atom = np.repeat(ranking, nearest_multiplicities(ranked, parts.bulk_size))
    return np.linalg.eigh(matrix)[1][:, ::-1], _marks(law, atom)


def _over_weights(parts: Components, rule: str) -> EigenbasisProcess:
    """Select or average among the constant weight and the even splines, as the paper proposes."""
    splines = spline_windows(default_splines(parts.law.family))
    weights = [None, *(partial(_even, each) for each in splines[: len(splines) // 2 + 1])]
    estimates = (_by_periodogram(parts, weight) for weight in weights)
    if rule == "select":
        return _assemble(parts, *min(estimates, key=lambda each: _whittle_loss(parts, *each)))
    check_result_size(len(weights) * parts.axes.shape[0] ** 2, "the stack of eigenbases")
    members = [_assemble(parts, *each) for each in estimates]
    vectors, mixtures = zip(*((each.vectors, each.mixture) for each in members), strict=True)
    return AveragedProcess(np.array(vectors), np.array(mixtures), members[0].law)


def _even(window: Window, theta: Array) -> Array:
    """A window plus its mirror image, which gives a real panel real eigenvectors."""
    return window(theta) + window(2 * np.pi - theta)


def _whittle_loss(parts: Components, rotation: Array, marks: Array) -> float:
    """Minus Whittle's log-likelihood of the bulk, without the frequency zero of its mean."""
    powers = np.abs(np.fft.fft(parts.bulk @ rotation.conj(), axis=0, norm="ortho")[1:]) ** 2
    atoms = parts.law.atoms[marks.argmax(axis=1)]
    spectra = parts.law.family.atom_spectra(atoms, fourier_frequencies(len(parts.bulk))[1:])
    return float(np.log(spectra).sum() + (powers.T / spectra[: len(rotation)]).sum())


def overlaps(parts: Components, seed: int, effort: Effort) -> Array:
    """The expected share of each fitted vector in each atom's true eigenspace, (size, J).

    Given a vector u, the diagonal entry with the least squared error is uᴴH(θ)u: the atoms'
    spectra mixed by these shares. They do not depend on the true basis, so panels simulated in
    the plain basis give them.
    """
    law, size, (n, seen) = parts.law, parts.bulk_size, parts.bulk.shape
    membership = _membership(law, size)
    count = min(-(-effort.coordinates // seen), _MAX_BOOTSTRAPS)
    shares = np.zeros((seen, len(law)))
    # The spawned streams differ from the one that simulate(seed=seed) would draw a panel from.
    for stream in np.random.SeedSequence(seed).spawn(count):
        values = simulate(
            law, n, size, stream, basis="identity", complex_valued=np.iscomplexobj(parts.scores)
        )
        values -= parts.centred * values.mean(axis=0)
        scores, axes = principal_axes(values, seen) if seen < size else (values, np.eye(size))
        vectors = axes @ likelihood_basis(scores, law, effort.tolerance).vectors
        shares += np.abs(vectors.T) ** 2 @ membership / count
    # With more series than times, some directions are orthogonal to all rows. The part of each
    # atom's eigenspace that the fitted vectors do not cover is divided equally among them.
    left_over = (membership.sum(axis=0) - shares.sum(axis=0)).clip(min=0) / max(size - seen, 1)
    return np.vstack([shares, np.tile(left_over, (size - seen, 1))])


def _assemble(parts: Components, rotation: Array, mixture: Array) -> EigenbasisProcess:
    """Put the factors before the bulk, and the directions that the data miss after it."""
    law, factors = parts.law, parts.factors
    blocks = [parts.axes[:, :factors], parts.axes[:, factors:] @ rotation]
    if parts.bulk_size > len(rotation):
        blocks.append(scipy.linalg.qr(parts.axes)[0][:, parts.axes.shape[1] :])
    if factors:
        own = [fit_atom_of_own_order(series, law.family) for series in parts.scores.T[:factors]]
        law = _joined([*own, law], np.r_[np.ones(factors), parts.bulk_size * law.weight])
        mixture = scipy.linalg.block_diag(np.eye(factors), mixture)
    return EigenbasisProcess(np.hstack(blocks), mixture, law)


def _joined(laws: list[Law], counts: Array) -> Law:
    """The atoms of all laws, with zeros for the coefficients that one of lower order lacks."""
    table = pd.concat([law.to_frame() for law in laws]).fillna(0.0)
    family = None if laws[-1].order is not None else laws[-1].family
    return Law.from_frame(table.assign(weight=counts / counts.sum()), family)


def _membership(law: Law, p: int) -> Array:
    """Row k marks the atom of simulated coordinate k."""
    return _marks(law, np.repeat(np.arange(len(law)), law.multiplicities(p)))


def _marks(law: Law, atom: Array) -> Array:
    """Row k has a 1 in the column of ``atom[k]``, and zeros elsewhere."""
    check_result_size(len(atom) * len(law), "the table of series by atoms")
    return (atom[:, None] == np.arange(len(law))).astype(float)
