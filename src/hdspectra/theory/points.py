"""The points z at which the paper compares transforms, and the units that they presume.

The points are those of the paper's section 7.1. They are absolute numbers, so data in other units
are rescaled first.
"""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError

# The mean innovation variance in four of the paper's seven models.
_REFERENCE_VARIANCE = 1.5
_FLOOR = 1e-6
"""A share of the mean spectrum, which keeps an empty band from making the geometric mean zero."""


def paper_points() -> Array:
    """The 60 points of the paper's grid that lie in the upper half-plane."""
    return (np.linspace(0.1, 0.5, 5)[:, None] + 1j * np.arange(1, 13) / 6).ravel()


def as_points(points: ArrayLike) -> Array:
    """Check a user's points. Text such as "0.3+1j" will do, since YAML has no complex numbers."""
    try:
        z = np.array([complex(each) for each in np.ravel(np.asarray(points, dtype=object))])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"points must be complex numbers such as 0.3+1j, not {points!r}"
        ) from error
    if not z.size or not np.all(np.isfinite(z) & (z.imag > 0)):
        raise InputError("points must be finite, at least one, and all above the real line")
    return z


def natural_unit(mean_spectrum: Array) -> float:
    """The unit of variance in which the paper's points apply.

    ``mean_spectrum`` is the series' mean spectrum at equally spaced frequencies. Its geometric
    mean is a one-step prediction variance (Kolmogorov's formula); in this unit that is 1.5.
    """
    floored = np.maximum(mean_spectrum, _FLOOR * mean_spectrum.mean())
    return float(np.exp(np.log(floored).mean())) / _REFERENCE_VARIANCE


def interpolation(points: Array, error: float) -> tuple[Array, Array]:
    """A few of the Z points, (K,), and the matrix (K, Z) that gives a transform at all of them.

    The transform of a measure on [0, ∞) is a mixture of the functions 1/(λ − z). On nearby points
    these span few dimensions: 20 of the paper's 60 points give the rest with a relative ``error``
    of 3e-10. A pivoted QR decomposition picks them (Cheng, Gimbutas, Martinsson and Rokhlin,
    "On the compression of low rank matrices", SIAM Journal on Scientific Computing 26, 2005).
    """
    far = np.geomspace(1e-3 * points.imag.min(), 1e4 * np.abs(points).max(), 400)
    near = np.abs(points.real + np.outer([-2, -1, -0.5, 0, 0.5, 1, 2], points.imag))
    functions = 1 / (np.concatenate([[0], far, near.ravel()])[:, None] - points)
    sizes = np.linalg.norm(functions, axis=0)
    triangle, order = scipy.linalg.qr(functions / sizes, mode="r", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > error).sum())
    matrix = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    chosen = order[:rank]
    return points[chosen], matrix[:, np.argsort(order)] * sizes / sizes[chosen, None]
