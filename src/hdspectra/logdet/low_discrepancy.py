"""Evenly spread points in the unit cube, with no random numbers.

Point k is the fractional part of (k + ½)(1/count, φ⁻¹, φ⁻², ..), a Kronecker sequence, where φ is
the generalised golden ratio: φ^d = φ + 1 in d dimensions. Each coordinate is then replaced by its
rank, which makes the points a Latin hypercube. SciPy's sequences are other points, so they would
change every released estimate, and importing scipy.stats takes longer than a fit.
"""

from functools import cache

import numpy as np

from hdspectra.base.arrays import Array


@cache
def spread_points(count: int, dimensions: int) -> Array:
    """Points (count, dimensions) whose every coordinate takes each of ``count`` midpoints once."""
    ratio = 2.0
    for _ in range(60):  # A contraction: this many steps reach rounding error.
        ratio = (1 + ratio) ** (1 / max(dimensions, 2))
    steps = np.concatenate([[1 / count], ratio ** -np.arange(1.0, dimensions)])
    sequence = np.outer(np.arange(count) + 0.5, steps) % 1
    points = (sequence.argsort(axis=0).argsort(axis=0) + 0.5) / count
    points.flags.writeable = False
    return points
