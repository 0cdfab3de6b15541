"""Three quantities of each direction that the data identify even where ARMA coefficients cancel.

With autocovariances γ, they are the marginal variance γ(0), the lag-one autocorrelation γ(1)/γ(0),
and the long-run variance Σ_l γ(l) = σ² (1 + Σ ma)² / (1 − Σ ar)².

A fit to a band of frequencies says nothing of the others. Its quantities are those of the series
within the band, γ(l) = (1/π) ∫ h(θ) cos(lθ) dθ over the band, and it has a long-run variance only
if the band begins at zero.

An AR root of size ρ makes a peak of half-width 1 − ρ, and its height (1 − ρ)⁻² can decide the mean
of both variances. A peak that few of the sample's frequencies fall in has no known height, so these
two are given at the sample's resolution: see :func:`slowest_resolved_root`.
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.result import Fit
from hdspectra.panel.passband import Band
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal

NAMES = ("marginal_variance", "autocorrelation", "long_run_variance")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
"""A Gauss rule for the integral over a band. Its nodes crowd at the ends, where peaks often are."""
_ORDINATES = 32
"""Cosine coefficients that must fall in a peak. Their mean square has a standard error of 25%."""
_TOLERATED_EXCESS = 1.25
"""Unresolved peaks are left alone if they raise the mean long-run variance by no more than that."""


def slowest_resolved_root(law: Law, n: int, p: int) -> float:
    """The largest size of root that the panel resolves, or 1 if slower ones hardly matter.

    The k directions with a root of ρ or more have k n (1 − ρ) / π coefficients in such a peak.
    """
    radii = arma.root_radius(law.ar)
    slowest_first = np.argsort(-radii)
    directions = np.maximum(p * np.cumsum(law.weight[slowest_first]), 1)
    resolved = np.minimum(radii[slowest_first], 1 - _ORDINATES * np.pi / (n * directions)).max()
    if resolved <= 0:
        return 1.0
    whole, seen = (law.weight @ values(law.order, law.atoms, None, each) for each in (1, resolved))
    return float(resolved) if whole[-1] > _TOLERATED_EXCESS * seen[-1] else 1.0


def names(band: Band | None = None) -> tuple[str, ...]:
    return NAMES if band is None or band[0] == 0 else NAMES[:2]


def values(
    order: arma.Order, atoms: Array, band: Band | None = None, slowest: float = 1.0
) -> Array:
    """A column for each of :func:`names`, from rows of ar1.., ma1.., variance.

    For the two variances, AR roots are damped to the size ``slowest``.
    """
    ar, ma, variance = atoms[:, : order[0]], atoms[:, order[0] : -1], atoms[:, -1]
    lag_zero, lag_one = _first_autocovariances(ar, ma, band)
    autocorrelation = lag_one / lag_zero
    if slowest < 1:
        ar = arma.damped(ar, slowest)
        lag_zero = _first_autocovariances(ar, ma, band)[0]
    gain = (1 + ma.sum(axis=1)) / (1 - ar.sum(axis=1))
    columns = [variance * lag_zero, autocorrelation, variance * gain**2]
    return np.column_stack(columns[: len(names(band))])


def _first_autocovariances(ar: Array, ma: Array, band: Band | None) -> Array:
    if band is None:
        return arma.autocovariances(ar, ma, 1).T
    half_width = (band[1] - band[0]) / 2
    theta = band[0] + half_width * (1 + _NODES)
    weights = np.cos(np.outer([0, 1], theta)) * _WEIGHTS * half_width / np.pi
    return weights @ arma.spectra(ar, ma, theta).T


def marginals(fit: Fit) -> dict[str, Marginal]:
    """The distribution of each quantity across directions, under the keys of the fit's draws."""
    law, band = fit.law, fit.frequency_band
    columns = values(law.order, law.atoms, band, slowest_resolved_root(law, fit.n, fit.p)).T
    return {
        name: Marginal(column, law.weight)
        for name, column in zip(names(band), columns, strict=True)
    }
