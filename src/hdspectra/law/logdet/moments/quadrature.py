"""Sums over the fitted cosine frequencies from about a hundred nodes.

The weighting by C⁻¹ magnifies errors, so an integral will not do for the sum. The frequencies are
cut into intervals that shrink towards every spectral peak and trough, and each interval gets the
Gauss rule of its own discrete points (Golub and Welsch, Mathematics of Computation 23, 1969).
"""

from dataclasses import dataclass
from functools import cache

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
        n, indices = windows.n, windows.indices
        polynomials = (law.ar, -law.ma, windows.pilot.ar)
        roots = np.concatenate(
            [[_REAL_ROOT, -_REAL_ROOT], *(arma.inverse_roots(c).ravel() for c in polynomials)]
        )
        roots = roots[np.abs(roots) > _NEGLIGIBLE_ROOT]
        # Where the integrands stop being analytic, in units of rows.
        centres, heights = np.abs(np.angle(roots)) * n / np.pi, -np.log(np.abs(roots)) * n / np.pi

        starts, stops = windows.edges[:-1], windows.edges[1:]
        while True:
            offsets = np.maximum(
                indices[starts, None] - centres, centres - indices[stops - 1, None]
            )
            distance = np.hypot(offsets.clip(0), heights).min(axis=1)
            coarse = stops - starts > np.maximum(_LENGTH_PER_DISTANCE * distance, _NODES)
            if not coarse.any():
                break
            starts = np.union1d(starts, ((starts + stops) // 2)[coarse])
            stops = np.append(starts[1:], len(indices))

        rules = [_gauss_rule(int(size)) for size in stops - starts]
        first = np.repeat(starts, [len(nodes) for nodes, _ in rules])
        nodes, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
        band = np.searchsorted(windows.edges, first, side="right") - 1
        return cls(np.pi * (indices[first] + nodes) / n, weights / n, band)


@cache
def _gauss_rule(size: int) -> tuple[Array, Array]:
    """Nodes and weights for the sum over 0, 1, .., size − 1 (discrete Chebyshev polynomials)."""
    k = np.arange(1, min(size, _NODES))
    jacobi = np.diag(k * np.sqrt((size**2 - k**2) / (4 * (4 * k**2 - 1))), -1)
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes + (size - 1) / 2, size * vectors[0] ** 2
