"""The leading term of the log-determinants: the limit theorem at z = −1, a real fixed point.

With c = p/n, atoms of weight ω_j and spectrum h_j, and avg the sum over frequencies divided by n,

    m = c g Σ_j ω_j h_j / (1 + K_j),    r = g / (1 + m),    K_j = avg(r h_j),
    E L_g ≈ n V = p Σ_j ω_j log(1 + K_j) + n avg(log(1 + m) − m / (1 + m)).

The equations for K are the limit theorem of Namdari, Aue and Paul. V is the deterministic
equivalent of Hachem, Loubaton and Najim (Annals of Applied Probability 17, 2007).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.moments.quadrature import Quadrature
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.process.law import Law

_TOLERANCE = 1e-7
"""The last change in log(1 + K). V is stationary in K, so its error is the square of this."""
_MAX_ROUNDS = 200
"""Rounds of two updates each. Far more than are needed, even at p = n."""
_SLOWEST_RATE = 0.98
"""The largest rate of contraction that is extrapolated, which bounds a jump to 50 steps."""


@dataclass(frozen=True)
class Equivalent:
    """The deterministic equivalent of a sample from ``law``.

    ``g``, ``m`` and ``r`` have shape (windows, nodes), ``spectra`` (atoms, nodes), ``kernel``
    and ``mixing`` = c ω / (1 + K) (windows, atoms). ``logdets`` is n V_g, the leading term of each
    log-determinant.
    """

    law: Law
    rule: Quadrature
    spectra: Array
    g: Array
    m: Array
    r: Array
    kernel: Array
    mixing: Array
    logdets: Array
    converged: bool

    @classmethod
    def solve(cls, law: Law, statistics: Statistics, gain: Array | float = 1.0) -> "Equivalent":
        """Solve K = ``gain`` · avg(r h). The joins of segments make the gain differ from 1."""
        rule = Quadrature.for_law(law, statistics.windows)
        g = statistics.windows.at(rule.theta, rule.band)
        spectra = law.spectra(rule.theta)
        to_m = statistics.ratio * law.weight[:, None] * spectra
        to_kernel = (spectra * rule.weights).T
        inverse_g = 1 / g

        def update(log_kernel: Array) -> Array:
            return np.log1p(gain * ((1 / (inverse_g + np.exp(-log_kernel) @ to_m)) @ to_kernel))

        # The unknown is log(1 + K). Near p = n plain iteration creeps, so each round extrapolates
        # along the slowest mode (Aitken), inside the bounds that the solution must obey.
        ceiling = current = np.log1p(gain * (g @ to_kernel))
        converged = False
        for _ in range(_MAX_ROUNDS):
            first = update(current)
            second = update(first)
            before, after = first - current, second - first
            converged = bool(np.abs(after).max() < _TOLERANCE)
            rate = (before * after).sum(axis=1) / ((before * before).sum(axis=1) + 1e-300)
            rate = rate.clip(0, _SLOWEST_RATE)[:, None]
            current = (second + after * (rate / (1 - rate))).clip(0, ceiling)
            if converged:
                break

        kernel, damping = np.expm1(current), np.exp(-current)
        m, mixing = g * (damping @ to_m), statistics.ratio * law.weight * damping
        logdets = statistics.p * ((current - (1 - 1 / gain) * kernel * damping) @ law.weight)
        logdets += statistics.n * ((np.log1p(m) - m / (1 + m)) @ rule.weights)
        return cls(law, rule, spectra, g, m, g / (1 + m), kernel, mixing, logdets, converged)
