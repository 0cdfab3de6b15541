"""Three quantities of each direction that the data identify even where ARMA coefficients cancel.

With autocovariances γ, they are the marginal variance γ(0), the lag-one autocorrelation γ(1)/γ(0),
and the long-run variance Σ_l γ(l) = σ² (1 + Σ ma)² / (1 − Σ ar)².

A fit to a band of frequencies says nothing of the others. Its quantities are those of the series
within the band, γ(l) = (1/π) ∫ h(θ) cos(lθ) dθ over the band, and it has a long-run variance only
if the band begins at zero.
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.result import Estimate
from hdspectra.panel.passband import Band
from hdspectra.process import arma
from hdspectra.process.marginal import Marginal

NAMES = ("marginal_variance", "autocorrelation", "long_run_variance")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
"""A Gauss rule for the integral over a band. Its nodes crowd at the ends, where peaks often are."""


def names(band: Band | None = None) -> tuple[str, ...]:
    return NAMES if band is None or band[0] == 0 else NAMES[:2]


def values(order: arma.Order, atoms: Array, band: Band | None = None) -> Array:
    """A column for each of :func:`names`, from rows of ar1.., ma1.., variance."""
    ar, ma, variance = atoms[:, : order[0]], atoms[:, order[0] : -1], atoms[:, -1]
    if band is None:
        lag_zero, lag_one = arma.autocovariances(ar, ma, 1).T
    else:
        half_width = (band[1] - band[0]) / 2
        theta = band[0] + half_width * (1 + _NODES)
        weights = np.cos(np.outer([0, 1], theta)) * _WEIGHTS * half_width / np.pi
        lag_zero, lag_one = weights @ arma.spectra(ar, ma, theta).T
    gain = (1 + ma.sum(axis=1)) / (1 - ar.sum(axis=1))
    columns = [variance * lag_zero, lag_one / lag_zero, variance * gain**2]
    return np.column_stack(columns[: len(names(band))])


def marginals(fit: Estimate) -> dict[str, Marginal]:
    """The distribution of each quantity across directions, under the keys of the fit's draws."""
    law, band = fit.law, fit.frequency_band
    columns = values(law.order, law.atoms, band).T
    return {
        name: Marginal(column, law.weight)
        for name, column in zip(names(band), columns, strict=True)
    }
