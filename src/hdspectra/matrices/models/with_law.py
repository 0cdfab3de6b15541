"""The paper's model with a law of a few atoms, which pools the directions that are alike.

The law has only a few parameters and is fitted once, to all rows. The eigenvectors, which have
about p²/2, are fitted again without each held-out block.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.law.commutation import commutation_pvalue
from hdspectra.law.components import Components, principal_axes
from hdspectra.logdet import quick_law
from hdspectra.matrices.given_law.eigenvectors import Effort, in_likelihood_basis, overlaps
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.common_basis import TOLERANCE
from hdspectra.matrices.rows import Rows, as_real, complex_rows, real_form
from hdspectra.panel import segments
from hdspectra.panel.panel import Panel
from hdspectra.panel.passband import is_filtered
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.law import Law

# No law (a distribution of ARMA parameters over the eigenvectors) is fitted to a panel with fewer
# series or fewer rows than these, for which its large-panel asymptotics are too rough.
_FEWEST_SERIES = 10
_FEWEST_ROWS = 60
# In the paper's model no series leads another in time, so no law is fitted if a test of that has a
# p-value below this. The level is low, since a law that is wrongly left out costs accuracy, and one
# that is wrongly tried costs only time.
_LEVEL = 1e-4
_EFFORT = Effort(TOLERANCE, coordinates=200)


@dataclass(frozen=True)
class WithLaw:
    """``law`` describes the standardised panel times ``scale`` (p,), less ``factors`` components.

    The eigenvectors are the series themselves if they are ``independent``.
    """

    law: Law
    factors: int
    scale: Array
    independent: bool
    seed: int
    _overlaps: dict[int, Array] = field(default_factory=dict)

    @property
    def name(self) -> str:
        basis = "the series as its eigenvectors" if self.independent else "the likelihood basis"
        return f"the paper's model, {self.law.family.name}, with {basis}"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        values = _in_units(values, self.scale)
        process, converged = self.process(values[rows.weights > 0])
        errors = process.errors(values) / self.scale
        coefficients = process.autoregression.coefficients * self.scale / self.scale[:, None]
        covariance = process.autoregression.covariance / np.outer(self.scale, self.scale)
        return Fitted(
            real_form(coefficients.astype(values.dtype)),
            real_form(covariance.astype(values.dtype)),
            as_real(errors),
            (rows.weights > 0) & (rows.positions >= min(rows.short_lags, process.lags)),
            0.0,
            eigenbasis=process,
            converged=converged,
        )

    def covariance_of(self, values: Array) -> Array:
        """Γ(0) from these rows, in the form of the real, standardised panel."""
        values = _in_units(values, self.scale)
        gamma = self.process(values)[0].autocovariance(0).astype(values.dtype)
        return real_form(gamma / np.outer(self.scale, self.scale))

    def process(self, values: Array) -> tuple[EigenbasisProcess, bool]:
        """The process of these rows in the law's units, and whether its search converged."""
        n, p = values.shape
        if self.independent:
            # Each series' spectrum is a mixture of the spectra of the law's atoms (its support
            # points), weighted by their posterior probabilities under Whittle's likelihood.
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


def with_law(
    values: Array, panel: Panel, scale: Array, seed: int, *, independent: bool
) -> list[WithLaw]:
    """The model with a fitted basis, and also with the series if they may be ``independent``.

    There is none if the panel is too small or collinear for a law, or no law of a few lags fits.
    """
    if len(scale) < _FEWEST_SERIES or len(values) < _FEWEST_ROWS:
        return []
    if _plainly_has_no_law(values := _in_units(values, scale), panel.lengths):
        return []
    found = quick_law(values, panel.lengths, resolution=panel.resolution)
    if found is None:
        return []
    bases = [False, True] if independent and not found.factors else [False]
    return [WithLaw(found.law, found.factors, scale, each, seed) for each in bases]


def _plainly_has_no_law(values: Array, lengths: segments.Lengths) -> bool:
    """Two checks that cost far less than a search: for a frequency filter, and for leads."""
    if is_filtered(values):
        return True
    rows, theta = segments.cosine_rows(values, lengths), segments.cosine_frequencies(lengths)
    pvalue = commutation_pvalue(rows, theta)
    return pvalue is not None and pvalue < _LEVEL


def _in_units(values: Array, scale: Array) -> Array:
    """The panel in the law's units. A complex one came with twice as many real columns."""
    return (values if values.shape[1] == len(scale) else complex_rows(values)) * scale
