"""The limiting eigenvalue distribution of a weighted periodogram, as p/n → c."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.law import Law
from hdspectra.sample.windows import Window
from hdspectra.theory.equations import LimitEquations

# The density at x is read at x(1 + iε).
_RELATIVE_HEIGHT = 1e-9


def limiting_transform(law: Law, c: float, z: ArrayLike, window: Window | None = None) -> Array:
    """The Stieltjes transform S_g(z) of the **n × n dual** matrix, as in the paper's Theorem 1.

    ``c`` is p/n, ``z`` any array of points off the real line, and ``window`` a non-negative
    function on [0, 2π]; ``None`` is the constant 1, which gives the sample covariance matrix.
    The p × p matrix's transform is ``(S_g(z) + (1 − c)/z) / c``.

    >>> complex(limiting_transform(Law(variance=1.0), c=1.0, z=2 + 1e-9j).round(6))
    (-0.5+0.5j)
    """
    points = np.asarray(z, dtype=complex)
    if not np.all(np.isfinite(points) & (points.imag != 0)):
        raise InputError("z must be finite and off the real line")
    flat = points.ravel()
    transform, _ = _transforms(law, c, flat.real + 1j * np.abs(flat.imag), window)
    return np.where(flat.imag > 0, transform, transform.conj()).reshape(points.shape)


def limiting_density(law: Law, c: float, x: ArrayLike, window: Window | None = None) -> Array:
    """The density at ``x`` of the non-zero eigenvalues of the **p × p** weighted periodogram.

    It integrates to their share of all p eigenvalues: min(1, 1/c) under a positive window.
    Multiply it by c for the n × n dual, or by max(1, c) for a histogram of the non-zero ones.

    >>> float(limiting_density(Law(variance=1.0), c=1.0, x=2.0).round(4))  # 1/2π
    0.1592
    """
    points = np.asarray(x)
    if points.dtype.kind not in "iuf" or not np.all(np.isfinite(points)):
        raise InputError("x must be real and finite")
    positive = points > 0
    dual, primal = _transforms(
        law, c, points[positive] * np.complex128(1 + 1j * _RELATIVE_HEIGHT), window
    )
    density = np.zeros(points.shape)
    # The smaller matrix has no atom at zero to leak into the density.
    density[positive] = np.maximum((primal if c <= 1 else dual / c).imag / np.pi, 0)
    return density


def check_law_and_ratio(law: Law, c: float) -> None:
    """Refuse what is not a law and a positive ratio p/n."""
    if not isinstance(law, Law):
        raise InputError(f"law must be a Law, not {type(law).__name__}")
    if not isinstance(c, Real) or not 0 < c < np.inf:
        raise InputError(f"c, the ratio p/n, must be a positive number, not {c!r}")


def _transforms(law: Law, c: float, z: Array, window: Window | None) -> tuple[Array, Array]:
    """The transforms of the dual and of the p × p matrix, at points of the upper half-plane."""
    check_law_and_ratio(law, c)
    if not z.size:
        return z, z
    unit = law.marginal("variance").mean
    equations, points = LimitEquations(law.scaled(1 / unit), c, window), z / unit
    kernel, atoms = equations.solve(points), equations.atoms
    dual = (equations.weight * equations.resolvent(kernel, points)).sum(axis=(0, 1))
    primal = -(atoms.weight / atoms.variance) @ atoms.damped(kernel) / points
    return dual / unit, primal / unit
