"""Estimators of the spectral density matrix from a panel and its fitted law."""

import warnings

import numpy as np
import scipy.linalg

from hdspectra.analysis.autocovariance import check_count
from hdspectra.analysis.basis import likelihood_basis
from hdspectra.analysis.components import Components, components, principal_axes
from hdspectra.analysis.density_matrix import SpectralDensity
from hdspectra.analysis.scalar import fit_atom
from hdspectra.arrays import Array
from hdspectra.errors import ConvergenceWarning, DataWarning, InputError
from hdspectra.estimators.result import Estimate
from hdspectra.process.law import Law
from hdspectra.process.simulation import simulate
from hdspectra.sample.checks import PanelLike
from hdspectra.sample.periodogram import fourier_frequencies, weighted_periodogram
from hdspectra.sample.windows import Window, window_values

# Overlaps concentrate as p grows, so a large panel needs a single bootstrap sample.
_BOOTSTRAP_COORDINATES = 400
_MAX_BOOTSTRAPS = 40
_POWER_MISMATCH = 20
_QUADRATURE_POINTS = 4096


def spectral_density(
    x: PanelLike,
    fit: Estimate | Law,
    basis: str = "likelihood",
    *,
    weight: Window | None = None,
    seed: int = 0,
) -> SpectralDensity:
    """Estimate the p × p spectral density matrix of a panel, given its fitted law.

    Factors that the fit set aside keep their principal axes, each with an ARMA fit of its own.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p)
        The panel. Rows are times and columns are series.
    fit : Fit or Law
        The law of this panel's eigenvalues.
    basis : {"likelihood", "periodogram"}, default="likelihood"
        "likelihood" takes the eigenvectors that maximise the Whittle likelihood, and shrinks the
        eigenvalues for the error left in them. "periodogram" is the estimator of Namdari, Aue and
        Paul (arXiv:2504.10257, Section 4): the eigenvectors of a weighted periodogram.
    weight : callable, default=None
        That periodogram's weight, a positive function on [0, 2π]. None is the constant 1.
    seed : int, default=0
        The seed of the parametric bootstrap that measures the error in the likelihood basis.

    Returns
    -------
    SpectralDensity
        The estimate, which forms each matrix on request.

    Raises
    ------
    InputError
        If the panel or an option cannot be used, or the fit is of another number of series.

    Examples
    --------
    >>> law = Law(ar1=[-0.5, 0.8], variance=1.0)
    >>> spectral_density(simulate(law, n=200, p=10, seed=0), law).at(0.3).shape
    (10, 10)
    """
    if basis not in ("likelihood", "periodogram"):
        raise InputError(f"basis must be 'likelihood' or 'periodogram', not {basis!r}")
    if basis == "likelihood" and weight is not None:
        raise InputError("weight applies only to basis='periodogram'")
    check_count("seed", seed, smallest=0)
    parts = components(x, fit)
    _check_units(parts)
    if basis == "periodogram":
        return _assemble(parts, *_by_periodogram(parts, weight), converged=True)
    fitted = likelihood_basis(parts.bulk, parts.law)
    if not fitted.converged:
        warnings.warn("the likelihood basis did not converge", ConvergenceWarning, stacklevel=2)
    return _assemble(parts, fitted.vectors, _overlaps(parts, seed), converged=fitted.converged)


def known_density(law: Law, basis: Array) -> SpectralDensity:
    """The true density of the panels that ``simulate`` draws from this law in this basis."""
    return SpectralDensity(basis, _membership(law, len(basis)), law, np.zeros(len(basis)))


def nearest_multiplicities(law: Law, p: int) -> Array:
    """The integers nearest to p·weight if they sum to p, and else the rounded running total.

    Pruning the lightest atoms would lose the shape of a law that has more atoms than p.
    """
    nearest = np.round(p * law.weight).astype(int)
    return nearest if nearest.sum() == p else law.multiplicities(p)


def _by_periodogram(parts: Components, weight: Window | None) -> tuple[Array, Array]:
    """The paper's steps: pair eigenvectors with atoms, both in order of weighted power."""
    law, matrix = parts.law, weighted_periodogram(parts.bulk, weight)
    if not matrix.any():
        raise InputError("weight is zero at every Fourier frequency")
    nodes = fourier_frequencies(_QUADRATURE_POINTS) + np.pi / _QUADRATURE_POINTS
    ranking = np.argsort(-law.spectra(nodes) @ window_values(weight, nodes), kind="stable")
    ranked = Law.from_atoms(law.order, law.atoms[ranking], law.weight[ranking])
    atom = np.repeat(ranking, nearest_multiplicities(ranked, parts.bulk_size))
    return np.linalg.eigh(matrix)[1][:, ::-1], np.eye(len(law))[atom]


def _overlaps(parts: Components, seed: int) -> Array:
    """The expected share of each fitted vector in each atom's true eigenspace, (size, J).

    Given a vector u, the diagonal entry with the least squared error is uᴴH(θ)u: the atoms'
    spectra mixed by these shares. They do not depend on the true basis, so panels simulated in
    the plain basis give them.
    """
    law, size, (n, seen) = parts.law, parts.bulk_size, parts.bulk.shape
    membership = _membership(law, size)
    count = min(-(-_BOOTSTRAP_COORDINATES // seen), _MAX_BOOTSTRAPS)
    shares = np.zeros((seen, len(law)))
    # The spawned streams differ from the one that simulate(seed=seed) would draw a panel from.
    for stream in np.random.SeedSequence(seed).spawn(count):
        values = simulate(
            law, n, size, stream, basis="identity", complex_valued=np.iscomplexobj(parts.scores)
        )
        scores, axes = principal_axes(values - parts.centred * values.mean(axis=0), seen)
        vectors = axes @ likelihood_basis(scores, law).vectors
        shares += np.abs(vectors.T) ** 2 @ membership / count
    # With more series than times, the directions that the data miss share what is left.
    left_over = (membership.sum(axis=0) - shares.sum(axis=0)).clip(min=0) / max(size - seen, 1)
    return np.vstack([shares, np.tile(left_over, (size - seen, 1))])


def _assemble(
    parts: Components, rotation: Array, mixture: Array, *, converged: bool
) -> SpectralDensity:
    """Put the factors before the bulk, and the directions that the data miss after it."""
    law, factors = parts.law, parts.factors
    blocks = [parts.axes[:, :factors], parts.axes[:, factors:] @ rotation]
    if parts.bulk_size > len(rotation):
        blocks.append(scipy.linalg.qr(parts.axes)[0][:, parts.axes.shape[1] :])
    if factors:
        atoms = [fit_atom(series, law.order) for series in parts.scores.T[:factors]]
        counts = np.r_[np.ones(factors), parts.bulk_size * law.weight]
        law = Law.from_atoms(law.order, np.vstack([*atoms, law.atoms]), counts / counts.sum())
        mixture = scipy.linalg.block_diag(np.eye(factors), mixture)
    return SpectralDensity(np.hstack(blocks), mixture, law, parts.mean, converged, parts.columns)


def _check_units(parts: Components) -> None:
    observed = np.linalg.norm(parts.bulk) ** 2 / (len(parts.bulk) * parts.bulk_size)
    ratio = observed / (parts.law.weight @ parts.law.autocovariances(0)[:, 0])
    if not 1 / _POWER_MISMATCH < ratio < _POWER_MISMATCH:
        warnings.warn(
            f"the panel's variance is {ratio:.3g} times the law's: is the fit of this panel?",
            DataWarning,
            stacklevel=3,
        )


def _membership(law: Law, p: int) -> Array:
    """Row k marks the atom of simulated coordinate k."""
    return np.repeat(np.eye(len(law)), law.multiplicities(p), axis=0)
