"""The base densities of a smooth component, (1 − u²)^exponent on [−1, 1], and their polynomials.

These are symmetric beta densities, and their orthogonal polynomials are Jacobi's.
"""

from functools import cache

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array

EXPONENTS = FLAT, DOME, BELL = (0, 2, 20)
"""The densities on offer: uniform, dome-shaped, and all but Gaussian."""
MAX_DEGREE = 5
"""The highest degree of a polynomial term. The statistics resolve no finer detail of a density."""


@cache
def gauss_rule(exponent: int, count: int) -> tuple[Array, Array]:
    """The polynomials (degree, node) at the nodes of the Gauss rule, and its weights."""
    nodes, weights = scipy.special.roots_jacobi(count, exponent, exponent)
    return _polynomials(exponent, nodes), weights / weights.sum()


@cache
def even_rule(exponent: int, count: int) -> Array:
    """The polynomials (degree, node) at ``count`` evenly spaced quantiles."""
    levels = (np.arange(count) + 0.5) / count
    values = _polynomials(
        exponent, 2 * scipy.special.betaincinv(exponent + 1, exponent + 1, levels) - 1
    )
    # Quantiles cut the tails short. Making the rows orthonormal again keeps mean and variance.
    basis, root = np.linalg.qr(values.T)
    return (basis * np.sign(root.diagonal())).T * np.sqrt(count)


def _polynomials(exponent: int, u: Array) -> Array:
    """Orthonormal under the base density, so a coefficient is a standard deviation."""
    degrees = np.arange(MAX_DEGREE + 1)[:, None]
    nodes, weights = scipy.special.roots_jacobi(MAX_DEGREE + 1, exponent, exponent)
    norms = (
        scipy.special.eval_jacobi(degrees, exponent, exponent, nodes) ** 2 @ weights / weights.sum()
    )
    return scipy.special.eval_jacobi(degrees, exponent, exponent, u) / np.sqrt(norms)[:, None]
