"""Windows: the non-negative functions g(θ) on [0, 2π] that multiply the periodogram.

The paper's are cubic B-splines plus 0.05 (section 7.1). At a distance of d knots from its peak, a
spline on simple, equally spaced knots is ((2 − d)₊³ − 4 (1 − d)₊³) / 6. The paper does not say
what happens at the ends of [0, 2π]: "periodic" splines wrap around, "clamped" ones repeat the end
knots, and "interior" ones are those that lie wholly inside, on ``count + 4`` knots.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError, check_count

Window = Callable[[Array], Array]

# The paper lifts its splines off zero, where the transform would behave like −1/z.
SHIFT = 0.05
SPLINE_KINDS = ("periodic", "clamped", "interior")
_DEGREE = 3


@dataclass(frozen=True)
class SplineWindow:
    """The cubic B-spline number ``index`` of ``count`` on equally spaced knots, plus 0.05."""

    index: int
    count: int
    kind: str

    def __call__(self, theta: Array) -> Array:
        position = np.asarray(theta, dtype=float) / (2 * np.pi)
        if self.kind == "interior":
            return _cubic(position * (self.count + _DEGREE) - (self.index + 2)) + SHIFT
        if self.kind == "periodic":
            half = self.count / 2
            return _cubic((position * self.count - self.index + half) % self.count - half) + SHIFT
        # Imported here: it costs a third of a second, and the default windows do without.
        from scipy.interpolate import BSpline

        knots = np.pad(np.linspace(0, 1, self.count - _DEGREE + 1), _DEGREE, mode="edge")
        return BSpline(knots, np.eye(self.count)[self.index], _DEGREE)(position) + SHIFT


def _cubic(offset: Array) -> Array:
    return (np.maximum(2 - abs(offset), 0) ** 3 - 4 * np.maximum(1 - abs(offset), 0) ** 3) / 6


def spline_windows(count: int = 8, kind: str = "periodic") -> list[Window]:
    """A cubic B-spline basis, shifted by 0.05. Periodic spline k peaks at 2πk/count.

    >>> float(sum(g(np.array([1.0])) for g in spline_windows(8))[0].round(12))
    1.4
    """
    check_count("splines", count, smallest=_DEGREE + 1)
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
    given = list(windows) if isinstance(windows, Iterable) and not isinstance(windows, str) else []
    if not given:
        raise InputError("windows must be a list of at least one function of the frequency")
    return given
