"""The quantities of each direction that a fit reports: its parameters, and three more.

The data identify those three even where ARMA coefficients cancel or the order is in doubt. With
autocovariances γ, they are the marginal variance γ(0), the lag-one autocorrelation γ(1)/γ(0), and
the long-run variance Σ_l γ(l) = σ² (1 + Σ ma)² / (1 − Σ ar)².

A fit to a band of frequencies says nothing of the others. Its quantities are those of the series
within the band, γ(l) = (1/π) ∫ h(θ) cos(lθ) dθ over the band, and it has a long-run variance only
if the band begins at zero.

An AR root of size ρ makes a peak of half-width 1 − ρ, and its height (1 − ρ)⁻² can decide the mean
long-run variance. A peak that few of the sample's frequencies fall in has no known height, so the
spectrum is given at the sample's resolution: see :func:`slowest_resolved_root`. The variance is the
area under the peak, which the sample does show.
"""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.panel.passband import Band
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law

NAMES = ("marginal_variance", "autocorrelation", "long_run_variance")
# The quantities that are positive, and in the square of the data's units.
VARIANCES = ("variance", "marginal_variance", "long_run_variance")
# A Gauss rule for the integral over a band. Its nodes crowd at the ends, where peaks often are.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
# A spectral peak counts as resolved if this many coefficients of the sample's cosine transform fall
# in it. Their mean square then estimates its height to within a factor of about 2. With fewer, a
# fitted peak can be far too high.
_MIN_COEFFICIENTS_IN_PEAK = 4
# AR roots are damped until the mean long-run variance is at most this multiple of the value that it
# has when every root is damped far enough for its peak to be resolved.
_MAX_UNRESOLVED_FACTOR = 1.25
# Confidence intervals for a parameter or the autocorrelation are kept just inside its range, by
# about one minus this number as a share of the range. At the very ends, a process may not be
# stationary or not be invertible.
_INNER_SHARE = 1 - 1e-6
# The user is told if atoms whose AR and MA parts nearly cancel have at least this weight.
_NOTABLE_CANCELLING_SHARE = 0.25


@dataclass(frozen=True)
class Quantities:
    """Computes the reported quantities of atoms, for one fit.

    ``band`` holds the fitted frequencies, or is None for all. ``slowest`` is the size of the
    largest AR root whose peak the sample resolves.
    """

    band: Band | None = None
    slowest: float = 1.0

    def values(self, family: BaseFamily, atoms: Array) -> dict[str, Array]:
        """Each quantity on each atom."""
        lag_zero, lag_one = self._first_autocovariances(family, atoms[:, :-1])
        values = dict(zip(family.names, atoms.T, strict=True))
        values["marginal_variance"] = atoms[:, -1] * lag_zero
        values["autocorrelation"] = lag_one / lag_zero
        if (self.band is None or self.band[0] == 0) and not family.is_singular:
            values["long_run_variance"] = self.spectrum(family, atoms, 0.0)
        return values

    def spectrum(self, family: BaseFamily, atoms: Array, theta: float) -> Array:
        """Each atom's spectrum at one frequency, at the sample's resolution."""
        shapes = family.damped(atoms[:, :-1], self.slowest) if self.slowest < 1 else atoms[:, :-1]
        return atoms[:, -1] * family.spectra(shapes, np.array([theta]))[:, 0]

    def limits(self, family: BaseFamily, name: str) -> tuple[float, float]:
        """The range of a parameter or of the autocorrelation."""
        if name == "autocorrelation":
            low, high = self.band or (0, np.pi)
            return _INNER_SHARE * np.cos(high), _INNER_SHARE * np.cos(low)
        low, high = family.parameters[name]
        margin = (1 - _INNER_SHARE) * (high - low)
        return low + margin, high - margin

    def _first_autocovariances(self, family: BaseFamily, shapes: Array) -> Array:
        if self.band is None:
            return family.autocovariances(shapes, 1).T
        half_width = (self.band[1] - self.band[0]) / 2
        theta = self.band[0] + half_width * (1 + _NODES)
        weights = np.cos(np.outer([0, 1], theta)) * _WEIGHTS * half_width / np.pi
        return weights @ family.spectra(shapes, theta).T


def notable_cancelling_share(law: Law) -> float:
    """The weight of the atoms whose AR and MA parts nearly cancel, or 0 if it is not notable."""
    share = float(law.weight[law.family.cancels(law.shapes)].sum())
    return share if share >= _NOTABLE_CANCELLING_SHARE else 0.0


def slowest_resolved_root(law: Law, n: int, p: int) -> float:
    """The size to which AR roots are damped in a reported spectrum, or 1 if none need be.

    The k directions with a root of ρ or more have k n (1 − ρ) / π coefficients in such a peak.
    """
    radii = law.family.root_radii(law.shapes)
    slowest_first = np.argsort(-radii)
    directions = np.maximum(p * np.cumsum(law.weight[slowest_first]), 1)
    resolved = np.minimum(
        radii[slowest_first], 1 - _MIN_COEFFICIENTS_IN_PEAK * np.pi / (n * directions)
    ).max()
    if resolved <= 0:
        return 1.0

    def long_run(slowest: float) -> float:
        return float(law.weight @ Quantities(None, slowest).spectrum(law.family, law.atoms, 0.0))

    tolerated = _MAX_UNRESOLVED_FACTOR * long_run(resolved)
    if long_run(1) <= tolerated:
        return 1.0
    return scipy.optimize.brentq(lambda size: long_run(size) - tolerated, resolved, 1, xtol=1e-9)
