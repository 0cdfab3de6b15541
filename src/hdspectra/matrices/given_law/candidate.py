"""The paper's model as a candidate: fitted to any rows, so that held-out ones can judge it.

Its law has only a few parameters and is fitted once, to all rows. The eigenvectors, which have
about p²/2, are fitted again without each held-out block.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy.fft
import scipy.special

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.law.commutation import commutation_pvalue
from hdspectra.law.components import Components, principal_axes
from hdspectra.logdet import quick_law
from hdspectra.matrices.blend.links import Links
from hdspectra.matrices.given_law.eigenvectors import Effort, in_likelihood_basis, overlaps
from hdspectra.matrices.rows import as_real
from hdspectra.panel.passband import is_filtered
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.law import Law

FITTED_BASIS, SERIES_BASIS = "the likelihood basis", "the series as its eigenvectors"

_FEWEST_SERIES, _FEWEST_ROWS = 10, 60
"""Below these the large-panel theory behind the law is too rough."""
_EFFORT = Effort(tolerance=5e-4, coordinates=200)
"""The basis is fitted three times or more here, so about 2% more error is accepted for speed."""
_LEVEL = 1e-4
"""Leads and lags rule the model out at this p-value. A false alarm costs far more than a miss."""
_LINK_SAFETY = 12
"""Added to 2 log(tests) in the bound on a squared z-score, for a like chance of a false link."""
_WIDEST_SPREAD = 1.5
"""The sd of the series' log variances above which they are taken to be in different units."""
_BEYOND_ROTATION = 1.5
"""The spread of the variances, over what a random eigenbasis gives, that may be due to units."""


@dataclass(frozen=True)
class PaperModel:
    """The law of the standardised panel divided by ``scale`` (p,), less ``factors`` components."""

    law: Law
    factors: int
    scale: Array
    seed: int
    _overlaps: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def fit(
        cls, standard: Array, deviations: Array, resolution: float, seed: int, tolerated: float
    ) -> "PaperModel | None":
        """Fit in the series' own units, whose standard deviations are given, or else standardised.

        Rescaling the series one by one breaks a common eigenbasis, so the units matter. The
        result is None if the panel is too small or collinear, or rejects the model.
        """
        n, p = standard.shape
        if p < _FEWEST_SERIES or n < _FEWEST_ROWS or _plainly_fails(standard):
            return None
        for scale in _scales_to_try(standard, deviations):
            if found := quick_law(standard / scale, resolution=resolution, tolerated=tolerated):
                return cls(found.law, found.factors, scale, seed)
        return None

    @property
    def bases(self) -> tuple[str, ...]:
        return (FITTED_BASIS,) if self.factors else (SERIES_BASIS, FITTED_BASIS)

    def process(self, standard: Array, basis: str) -> tuple[EigenbasisProcess, bool]:
        """The process of ``standard / scale`` from these rows, and whether its search converged."""
        (n, p), values = standard.shape, standard / self.scale
        if basis == SERIES_BASIS:
            # Independent series, each a mixture of the atoms by its posterior under Whittle.
            spectra = self.law.family.atom_spectra(self.law.atoms, fourier_frequencies(n)[1:])
            periodograms = np.abs(np.fft.fft(values, axis=0, norm="ortho")[1:].T) ** 2
            misfit = periodograms @ (1 / spectra.T) + np.log(spectra).sum(axis=1)
            likelihood = -misfit * (1 if np.iscomplexobj(values) else 0.5)
            posterior = scipy.special.softmax(likelihood + np.log(self.law.weight), axis=1)
            return EigenbasisProcess(np.eye(p), posterior, self.law), True
        rank, zero = min(n - 1, p), np.zeros(p, values.dtype)
        scores, axes = (
            principal_axes(values, rank) if self.factors or rank < p else (values, np.eye(p))
        )
        parts = Components(self.law, zero, scores, axes, self.factors, p - self.factors, True, None)
        if rank not in self._overlaps:
            self._overlaps[rank] = overlaps(parts, self.seed, _EFFORT)
        return in_likelihood_basis(parts, self._overlaps[rank], _EFFORT)


def misses_a_link(errors: Array, process: EigenbasisProcess, lags: int) -> bool:
    """Whether two series' whitened errors are correlated beyond chance, at up to so many lags.

    One such pair hardly moves a mean score, but its coherence would be far too low.
    """
    white = errors @ process.matrix((process.mixture @ process.law.variance) ** -0.5).T
    links = Links.find(as_real(white), range(lags + 1), np.arange(len(white)), _LINK_SAFETY)
    return bool(links.strength.any())


def _plainly_fails(standard: Array) -> bool:
    """Two checks that cost far less than a law: for a frequency filter, and for leads and lags."""
    if is_filtered(standard):
        return True
    n = len(standard)
    rows = scipy.fft.dct(standard, axis=0, norm="ortho")[1:]
    pvalue = commutation_pvalue(rows, np.pi * np.arange(1, n) / n)
    return pvalue is not None and pvalue < _LEVEL


def _scales_to_try(standard: Array, deviations: Array) -> list[Array]:
    """What to divide the standardised series by: first to undo the standardising, then 1."""
    logs = 2 * np.log(deviations)
    own_units, ones = np.exp((logs.mean() - logs) / 2), np.ones(len(logs))
    if logs.std() > _WIDEST_SPREAD:
        return [ones]
    values = standard / own_units
    covariance = values.conj().T @ values
    # In a random basis, the variances vary twice as much as a covariance of two series does.
    between = np.sum(np.abs(covariance) ** 2) - np.sum(np.abs(covariance.diagonal()) ** 2)
    expected = np.sqrt(2 * between / (len(logs) * (len(logs) - 1)))
    differs = covariance.diagonal().real.std() > _BEYOND_ROTATION * expected
    return [own_units, ones] if differs else [own_units]
