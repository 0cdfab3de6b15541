"""Evenly spread points in the unit cube, with no random numbers."""

from functools import cache

import numpy as np

from hdspectra.arrays import Array


@cache
def spread_points(count: int, dimensions: int) -> Array:
    """Points (count, dimensions) whose every coordinate takes each of ``count`` midpoints once.

    The coordinates are paired as in the Kronecker sequence of the generalised golden ratio.
    (SciPy's sequences would load all of scipy.stats, which takes longer than a fit.)
    """
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / max(dimensions, 2))
    steps = np.concatenate([[1 / count], ratio ** -np.arange(1.0, dimensions)])
    sequence = np.outer(np.arange(count) + 0.5, steps) % 1
    points = (sequence.argsort(axis=0).argsort(axis=0) + 0.5) / count
    points.flags.writeable = False
    return points
