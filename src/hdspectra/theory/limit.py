"""The limiting eigenvalue distribution of a weighted periodogram, as p/n → c.

By Theorem 2.1 of Namdari, Aue and Paul (arXiv:2504.10257), the Stieltjes transform of the n × n
dual of the periodogram with window g tends to S_g(z), the mean over θ of the r(z, θ) that solves
:mod:`hdspectra.theory.equations`. For white noise and g = 1 this is the Marchenko–Pastur law.
"""

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError, check_positive
from hdspectra.process.law import Law
from hdspectra.theory.equations import LimitEquations
from hdspectra.theory.windows_and_points import Window

# The density at x is read from the transform just above the real line, at x (1 + i × this).
_RELATIVE_HEIGHT = 1e-9


def limiting_transform(law: Law, c: float, z: ArrayLike, window: Window | None = None) -> Array:
    """Give the limiting Stieltjes transform of the n × n dual of a weighted periodogram.

    This is S_g(z) in Theorem 2.1 of Namdari, Aue and Paul (arXiv:2504.10257). The transform of the
    p × p matrix is ``(S_g(z) + (1 − c)/z) / c``.

    Parameters
    ----------
    law : Law
        The law of the true eigenvalues.
    c : float
        The ratio p/n, which may be above 1.
    z : array-like of complex
        Points off the real line, in an array of any shape.
    window : callable, default=None
        The weight g, a non-negative function of an array of frequencies in [0, 2π]. None is the
        constant 1, for which the weighted periodogram is the sample covariance matrix.

    Returns
    -------
    ndarray of complex
        The transform, in the shape of ``z``.

    Raises
    ------
    InputError
        If ``c`` is not positive, or a point is real or not finite.

    Warns
    -----
    ConvergenceWarning
        If the equations could not be solved at some point.

    Examples
    --------
    >>> complex(limiting_transform(Law(variance=1.0), c=1.0, z=2 + 1e-9j).round(6))
    (-0.5+0.5j)
    """
    limits.EVALUATIONS.check(limits.size_of(z), "z")
    points = np.asarray(z, dtype=complex)
    if not np.all(np.isfinite(points) & (points.imag != 0)):
        raise InputError("z must be finite and off the real line")
    flat = points.ravel()
    transform, _ = _transforms(law, c, flat.real + 1j * np.abs(flat.imag), window)
    return np.where(flat.imag > 0, transform, transform.conj()).reshape(points.shape)


def limiting_density(law: Law, c: float, x: ArrayLike, window: Window | None = None) -> Array:
    """Give the limiting density of the non-zero eigenvalues of the p × p weighted periodogram.

    It is the imaginary part of the Stieltjes transform just above the real line, divided by π.
    It integrates to the non-zero eigenvalues' share of all p, which is min(1, 1/c) under a
    positive window. Multiply it by max(1, c) to compare it with a histogram of those eigenvalues.

    Parameters
    ----------
    law : Law
        The law of the true eigenvalues.
    c : float
        The ratio p/n, which may be above 1.
    x : array-like of float
        Where to evaluate the density, in an array of any shape.
    window : callable, default=None
        The weight g, as for :func:`limiting_transform`. None gives the sample covariance matrix.

    Returns
    -------
    ndarray of float
        The density, in the shape of ``x``.

    Raises
    ------
    InputError
        If ``c`` is not positive, or ``x`` is not real and finite.

    Warns
    -----
    ConvergenceWarning
        If the equations could not be solved at some point.

    Examples
    --------
    The Marchenko–Pastur density with c = 1 is 1/2π at x = 2.

    >>> float(limiting_density(Law(variance=1.0), c=1.0, x=2.0).round(4))
    0.1592
    """
    limits.EVALUATIONS.check(limits.size_of(x), "x")
    points = np.asarray(x)
    if points.dtype.kind not in "iuf" or not np.all(np.isfinite(points)):
        raise InputError("x must be real and finite")
    positive = points > 0
    dual, primal = _transforms(
        law, c, points[positive] * np.complex128(1 + 1j * _RELATIVE_HEIGHT), window
    )
    density = np.zeros(points.shape)
    # Use the p × p matrix if c ≤ 1, and else its n × n dual. The larger of the two has a point mass
    # of zero eigenvalues, which would add a spurious term to the density.
    density[positive] = np.maximum((primal if c <= 1 else dual / c).imag / np.pi, 0)
    return density


def check_law_and_ratio(law: Law, c: float) -> None:
    """Refuse what is not a law and a positive ratio p/n."""
    if not isinstance(law, Law):
        raise InputError(f"law must be a Law, not {type(law).__name__}")
    check_positive("c, the ratio p/n,", c)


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
