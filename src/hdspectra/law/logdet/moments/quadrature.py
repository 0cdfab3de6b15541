"""Sums over the fitted cosine frequencies from about a hundred nodes.

The weighting by C⁻¹ magnifies errors, so an integral will not do for the sum. The frequencies are
cut into intervals that shrink towards every spectral peak and trough, and each interval gets the
Gauss rule of its own discrete points (Golub and Welsch, Mathematics of Computation 23, 1969).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.statistics.windows import Windows
from hdspectra.process import arma
from hdspectra.process.law import Law

_NODES, _LENGTH_PER_DISTANCE = 5, 1.2
"""Nodes in an interval, and its greatest length in units of its distance from the nearest pole.
Together they give a relative error of about 10⁻⁶."""
_REAL_ROOT = 0.9
"""Candidate atoms with real inverse roots up to this size are summed well before any has weight."""
_NEGLIGIBLE_ROOT = 0.1
"""An inverse root of smaller size is a pole too far away to shorten any interval."""


@dataclass(frozen=True)
class Quadrature:
    """``f(theta) @ weights`` is the sum of f over the frequencies, divided by n.

    ``band`` holds the frequency band of each node. All three arrays have shape (nodes,).
    """

    theta: Array
    weights: Array
    band: Array

    @classmethod
    def for_law(cls, law: Law, windows: Windows) -> "Quadrature":
        # Segments share frequencies, so each distinct one is taken once, with its count.
        theta, rows, counts = np.unique(windows.theta, return_index=True, return_counts=True)
        polynomials = (law.ar, -law.ma, windows.pilot.ar)
        roots = np.concatenate(
            [[_REAL_ROOT, -_REAL_ROOT], *(arma.inverse_roots(c).ravel() for c in polynomials)]
        )
        roots = roots[np.abs(roots) > _NEGLIGIBLE_ROOT]
        # The poles, where the integrands stop being analytic.
        centres, heights = np.abs(np.angle(roots)), -np.log(np.abs(roots))

        starts = np.searchsorted(rows, windows.edges[:-1])
        while True:
            stops = np.append(starts[1:], len(theta))
            low, high = theta[starts], theta[stops - 1]
            offsets = np.maximum(low[:, None] - centres, centres - high[:, None])
            distance = np.hypot(offsets.clip(0), heights).min(axis=1)
            coarse = high - low + np.pi / windows.n > _LENGTH_PER_DISTANCE * distance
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
