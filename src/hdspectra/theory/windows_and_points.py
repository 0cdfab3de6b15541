"""The windows g and the points z at which the paper compares transforms (its section 7.1).

A window is a non-negative function on [0, 2π] that multiplies the periodogram.
The paper's are cubic B-splines plus 0.05. It does not say what happens at the ends of [0, 2π]:
"periodic" splines wrap around, "clamped" ones repeat the end knots, and "interior" ones are those
that lie wholly inside, on ``count + 4`` knots.

The points are absolute numbers, so data in other units are rescaled first.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError, check_count
from hdspectra.process.family import BaseFamily

Window = Callable[[Array], Array]

# The paper adds this constant to each spline, so that no window is zero. Frequencies at which a
# window is zero would add a term like −1/z to the Stieltjes transform.
SHIFT = 0.05
SPLINE_KINDS = ("periodic", "clamped", "interior")
# The splines are cubic.
_DEGREE = 3
# The data are rescaled so that the one-step prediction variance of their mean spectrum is this. It
# is the mean innovation variance of four of the paper's seven models.
_REFERENCE_VARIANCE = 1.5
# natural_unit() takes a geometric mean of the spectrum, which a band with no power would make zero.
# So values below this share of the spectrum's arithmetic mean are first raised to it.
_SPECTRUM_FLOOR = 1e-6


@dataclass(frozen=True)
class SplineWindow:
    """The cubic B-spline number ``index`` of ``count`` on equally spaced knots, plus 0.05."""

    index: int
    count: int
    kind: str

    def __call__(self, theta: Array) -> Array:
        position = np.asarray(theta, dtype=float) / (2 * np.pi)
        if self.kind == "periodic":
            # Every spline is the middle one, once the circle is turned to put its peak there.
            position = (position - self.index / self.count + 0.5) % 1
        return np.fmax(_spline(self)(position), 0) + SHIFT


@lru_cache(maxsize=2 * limits.WINDOWS.most)
def _spline(window: SplineWindow) -> BSpline:
    """The B-spline as a function on [0, 1]. It may be NaN outside its own five knots."""
    count, index = window.count, window.index
    if window.kind == "clamped":
        knots = np.pad(np.linspace(0, 1, count - _DEGREE + 1), _DEGREE, mode="edge")
        return BSpline(knots, np.eye(count)[index], _DEGREE)
    steps = np.arange(_DEGREE + 2)
    if window.kind == "interior":
        return BSpline.basis_element((index + steps) / (count + _DEGREE), extrapolate=False)
    return BSpline.basis_element(0.5 + (steps - 2) / count, extrapolate=False)


def default_splines(family: BaseFamily) -> int:
    """The paper's 8, or four for each rise and fall of the family's spectra from 0 to 2π."""
    return min(max(8, 4 * family.swings), limits.WINDOWS.most)


def spline_windows(count: int = 8, kind: str = "periodic") -> list[Window]:
    """A cubic B-spline basis, shifted by 0.05. Periodic spline k peaks at 2πk/count.

    >>> float(sum(g(np.array([1.0])) for g in spline_windows(8))[0].round(12))
    1.4
    """
    check_count("splines", count, smallest=_DEGREE + 1)
    limits.WINDOWS.check(count, "splines")
    if kind not in SPLINE_KINDS:
        raise InputError(f"spline_kind must be 'periodic', 'clamped' or 'interior', not {kind!r}")
    return [SplineWindow(index, int(count), kind) for index in range(count)]


def window_values(window: Window | None, theta: Array) -> Array:
    """A window at the frequencies ``theta``, checked. ``None`` is the constant 1."""
    if window is None:
        return np.ones(theta.shape)
    if not callable(window):
        raise InputError(f"a window must be a function of the frequency, not {window!r}")
    values = np.asarray(window(theta))
    if values.dtype.kind not in "biuf" or values.shape not in {(), theta.shape}:
        raise InputError("a window must return one real number for each frequency in an array")
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError("a window must be finite and not negative")
    return np.broadcast_to(values, theta.shape).astype(float)


def as_windows(windows: object) -> list[Window]:
    """Check a user's list of windows. Their values are checked where they are used."""
    given = []
    if isinstance(windows, Iterable) and not isinstance(windows, str):
        given = limits.WINDOWS.take(windows, "windows")
    if not given:
        raise InputError("windows must be a list of at least one function of the frequency")
    return given


def paper_points() -> Array:
    """The 60 points of the paper's grid that lie in the upper half-plane."""
    return (np.linspace(0.1, 0.5, 5)[:, None] + 1j * np.arange(1, 13) / 6).ravel()


def as_points(points: ArrayLike) -> Array:
    """Check a user's points. Text such as "0.3+1j" will do, since YAML has no complex numbers."""
    limits.POINTS.check(limits.size_of(points), "points")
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
    floored = np.maximum(mean_spectrum, _SPECTRUM_FLOOR * mean_spectrum.mean())
    return float(np.exp(np.log(floored).mean())) / _REFERENCE_VARIANCE


def interpolation(points: Array, error: float) -> tuple[Array, Array]:
    """A few of the Z points, (K,), and the matrix (K, Z) that gives a transform at all of them.

    The transform of a measure on [0, ∞) is a mixture of the functions 1/(λ − z). On nearby points
    these span few dimensions: 21 of the paper's 60 points give the rest with a relative ``error``
    of 3e-10. A pivoted QR decomposition picks them (Cheng, Gimbutas, Martinsson and Rokhlin,
    "On the compression of low rank matrices", SIAM Journal on Scientific Computing 26, 2005).
    """
    return _interpolation(tuple(points.tolist()), error)


@lru_cache(maxsize=4)
def _interpolation(given: tuple[complex, ...], error: float) -> tuple[Array, Array]:
    """Cached, since every fit of a study has the same points."""
    points = np.array(given)
    far = np.geomspace(1e-3 * points.imag.min(), 1e4 * np.abs(points).max(), 400)
    near = np.abs(points.real + np.outer([-2, -1, -0.5, 0, 0.5, 1, 2], points.imag))
    functions = 1 / (np.concatenate([[0], far, near.ravel()])[:, None] - points)
    sizes = np.linalg.norm(functions, axis=0)
    triangle, order = scipy.linalg.qr(functions / sizes, mode="r", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > error).sum())
    matrix = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    chosen = order[:rank]
    return points[chosen], matrix[:, np.argsort(order)] * sizes / sizes[chosen, None]
