"""The leading term of the log-determinants: the limit theorem at z = −1, a real fixed point.

With c = p/n, atoms of weight ω_j and spectrum h_j, and avg the sum over frequencies divided by n,

    m = c g Σ_j ω_j h_j / (1 + K_j),    r = g / (1 + m),    K_j = avg(r h_j),
    E L_g ≈ n V = p Σ_j ω_j log(1 + K_j) + n avg(log(1 + m) − m / (1 + m)).

The equations for K are the limit theorem of Namdari, Aue and Paul. V is the deterministic
equivalent of Hachem, Loubaton and Najim (Annals of Applied Probability 17, 2007).

The weighting by C⁻¹ magnifies errors, so an integral will not do for avg. The frequencies are
cut into intervals that shrink towards every spectral peak and trough, and each interval gets the
Gauss rule of its own discrete points (Golub and Welsch, Mathematics of Computation 23, 1969).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.windows import Windows
from hdspectra.process import arma
from hdspectra.process.law import Law

# The nodes of the Gauss rule in each interval.
_NODES = 5
# An interval is at most this many times as long as its distance from the nearest complex frequency
# at which the summand is not analytic (a pole). With five nodes, that gives a relative error of
# about 10⁻⁶.
_MAX_LENGTH_PER_DISTANCE = 1.2
# The iteration stops once log(1 + K) changes by less. V is stationary in K, so its error is about
# the square of this.
_TOLERANCE = 1e-7
# The most rounds, of two updates each. Far fewer are needed, even at p = n.
_MAX_ROUNDS = 200
# Aitken's extrapolation assumes that each update shrinks the error by a constant factor. The
# estimated factor is capped at this, so a jump is at most about 50 times the last update.
_MAX_RATE = 0.98


@dataclass(frozen=True)
class FrequencyRule:
    """``f(theta) @ weights`` is the sum of f over the frequencies, divided by n.

    ``band`` holds the frequency band of each node. All three arrays have shape (nodes,).
    """

    theta: Array
    weights: Array
    band: Array

    @classmethod
    def for_law(cls, law: Law, windows: Windows) -> "FrequencyRule":
        # Segments share frequencies, so each distinct one is taken once, with its count.
        theta, rows, counts = np.unique(windows.theta, return_index=True, return_counts=True)
        # The poles, where the integrands stop being analytic.
        poles = law.family.poles(law.shapes), arma.poles(windows.pilot.ar)
        centres, heights = map(np.concatenate, zip(*poles, strict=True))

        starts = np.searchsorted(rows, windows.edges[:-1])
        while True:
            stops = np.append(starts[1:], len(theta))
            low, high = theta[starts], theta[stops - 1]
            offsets = np.maximum(low[:, None] - centres, centres - high[:, None])
            distance = np.hypot(offsets.clip(0), heights).min(axis=1)
            coarse = high - low + np.pi / windows.n > _MAX_LENGTH_PER_DISTANCE * distance
            coarse &= stops - starts > _NODES
            if not coarse.any():
                break
            starts = np.union1d(starts, ((starts + stops) // 2)[coarse])

        points = np.column_stack([theta, counts])
        rules = [_gauss_rule(part.tobytes()) for part in np.split(points, starts[1:])]
        first = np.repeat(rows[starts], [len(nodes) for nodes, _ in rules])
        nodes, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
        band = np.searchsorted(windows.edges, first, side="right") - 1
        return cls(nodes, weights / windows.n, band)


@lru_cache(maxsize=512)
def _gauss_rule(packed: bytes) -> tuple[Array, Array]:
    """Nodes and weights for a sum over points, which come as the bytes of (point, count) pairs."""
    points, counts = np.frombuffer(packed).reshape(-1, 2).T
    powers = np.vander(points - points.mean(), min(len(points), _NODES), increasing=True)
    polynomials = np.linalg.qr(powers * np.sqrt(counts)[:, None])[0]
    nodes, vectors = np.linalg.eigh(polynomials.T * points @ polynomials)
    return nodes, counts.sum() * vectors[0] ** 2


@dataclass(frozen=True)
class Equivalent:
    """The deterministic equivalent of a sample from ``law``.

    ``g``, ``m`` and ``r`` have shape (windows, nodes), ``spectra`` (atoms, nodes), ``kernel``
    and ``mixing`` = c ω / (1 + K) (windows, atoms). ``logdets`` is n V_g, the leading term of each
    log-determinant.
    """

    law: Law
    rule: FrequencyRule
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
        """Solve K = ``gain`` · avg(r h). The gain is 1, except to correct for segments' ends."""
        rule = FrequencyRule.for_law(law, statistics.windows)
        g = statistics.windows.at(rule.theta, rule.band)
        spectra = law.family.atom_spectra(law.atoms, rule.theta)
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
            rate = rate.clip(0, _MAX_RATE)[:, None]
            current = (second + after * (rate / (1 - rate))).clip(0, ceiling)
            if converged:
                break

        kernel, damping = np.expm1(current), np.exp(-current)
        m, mixing = g * (damping @ to_m), statistics.ratio * law.weight * damping
        logdets = statistics.p * ((current - (1 - 1 / gain) * kernel * damping) @ law.weight)
        logdets += statistics.n * ((np.log1p(m) - m / (1 + m)) @ rule.weights)
        return cls(law, rule, spectra, g, m, g / (1 + m), kernel, mixing, logdets, converged)
