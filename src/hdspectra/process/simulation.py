"""Panels drawn from a law: x_t = U y_t, where y holds p uncorrelated scalar linear processes.

This is the paper's model (section 2), in which all coefficient matrices and Σ share the basis U.
"""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.errors import InputError
from hdspectra.process import arma
from hdspectra.process.law import Law

Seed = int | np.random.SeedSequence | np.random.Generator | None

# An ARMA process whose innovations are not Gaussian needs a burn-in. It lasts until the effect of
# the initial state has decayed to this share of its first size.
_EFFECT_AFTER_BURN_IN = 1e-3
# The longest burn-in, for roots very near the unit circle.
_MAX_BURN_IN = 5000
# The block size of LAPACK's QR factorisation. It affects only the speed.
_QR_BLOCK = 32

# Draws an array of the given shape, with mean 0 and variance 1.
_Noise = Callable[[tuple[int, int], np.random.Generator], Array]


@runtime_checkable
class Distribution(Protocol):
    """What :func:`simulate` uses of a frozen distribution of ``scipy.stats``."""

    def rvs(self, *, size: tuple[int, int], random_state: np.random.Generator) -> Array: ...

    def mean(self) -> float: ...

    def std(self) -> float: ...


def simulate(
    law: Law | pd.DataFrame,
    n: int,
    p: int,
    seed: Seed = None,
    *,
    basis: str | Array = "random",
    df: float | None = None,
    innovations: Distribution | None = None,
    independent: str = "eigenvectors",
    complex_valued: bool = False,
    max_memory_gb: float | None = None,
) -> Array:
    """Draw a panel from a law, stationary from its first row.

    The panel is ``x_t = U y_t``. The p coordinates of y are uncorrelated series, and atom j
    drives ``law.multiplicities(p)[j]`` of them, in the order of the atoms.

    Parameters
    ----------
    law : Law or DataFrame
        The law, or its ``to_frame()`` table.
    n : int
        The number of times.
    p : int
        The number of series.
    seed : int, SeedSequence or Generator, default=None
        The source of randomness. One seed gives the same coordinates y in every basis, unless
        ``independent="series"``.
    basis : {"random", "identity"} or ndarray of shape (p, p), default="random"
        The matrix U, whose columns are the eigenvectors: drawn from the Haar distribution, the
        identity, or a given orthogonal or unitary matrix.
    df : float, default=None
        The degrees of freedom, above 2, of Student-t innovations, which are scaled to the atom's
        variance. Without it the innovations are Gaussian.
    innovations : frozen distribution of scipy.stats, default=None
        Any other distribution of the innovations, in place of ``df``. It is shifted to mean 0
        and scaled to the atom's variance, so its own variance must be finite.
    independent : {"eigenvectors", "series"}, default="eigenvectors"
        Where innovations that are not Gaussian have independent entries. Along the eigenvectors,
        the coordinates of y are independent, and a series, which mixes them, is nearly Gaussian.
        "series" is the paper's assumption A.0: the innovations are the symmetric root of Σ times
        a vector of independent entries, so the series themselves have the tails.
    complex_valued : bool, default=False
        Whether to draw independent real and imaginary parts, each with half the variance.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    ndarray of shape (n, p)
        Rows are times and columns are series.

    Raises
    ------
    InputError
        If an argument is not of the kind or in the range given above, or the simulation would
        take more memory than the limit.

    Examples
    --------
    >>> simulate(Law(ar1=0.5, variance=[1, 2]), n=100, p=4, seed=0).shape
    (100, 4)
    """
    law = Law.from_frame(law) if isinstance(law, pd.DataFrame) else law
    if not isinstance(law, Law):
        raise InputError(f"law must be a Law or its to_frame() table, not {type(law).__name__}")
    for name, size in (("n", n), ("p", p)):
        if not isinstance(size, Integral) or size < 1:
            raise InputError(f"{name} must be a positive integer, not {size!r}")
    noise = _non_gaussian_noise(df, innovations)
    if independent not in ("eigenvectors", "series"):
        raise InputError(f"independent must be 'eigenvectors' or 'series', not {independent!r}")

    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise InputError(f"seed must be a non-negative integer, not {seed!r}") from error
    limits.CELLS.check(int(n) * int(p), "a panel of n times by p series")
    rows = int(n) if noise is None else int(n) + _MAX_BURN_IN
    if law.order is None:
        rows = 2 * (int(n) + law.family.memory(law.shapes, int(n)))
    entries = 3 * rows * int(p) + 6 * int(p) * (max(law.order or [0]) + 1) ** 2
    subject = f"a simulation of {n} times by {p} series"
    if not isinstance(basis, str) or basis == "random":
        entries += 4 * int(p) ** 2
        subject += " in a rotated basis"
    needed = gigabytes(entries, complex_valued=complex_valued)
    refuse_over_limit(needed, f"{subject} needs about", max_memory_gb)

    atom = np.repeat(np.arange(len(law)), law.multiplicities(p))
    vectors = None
    if noise is not None and independent == "series":
        vectors = _eigenvectors(basis, p, rng, complex_valued)
        noise = noise if vectors is None else _along(vectors, noise)
    x = _coordinates(law, atom, n, noise, rng)
    if complex_valued:
        x = (x + 1j * _coordinates(law, atom, n, noise, rng)) / np.sqrt(2)
    if vectors is None:
        vectors = _eigenvectors(basis, p, rng, complex_valued)
    return x if vectors is None else x @ vectors.T


def random_basis(p: int, seed: Seed = None, *, complex_valued: bool = False) -> Array:
    """A Haar-distributed orthogonal or unitary p × p matrix (Mezzadri, Notices AMS 54, 2007).

    ``scipy.stats.ortho_group`` is slow to import, and SciPy does not promise that a seed gives
    the same matrix in every version.
    """
    rng = np.random.default_rng(seed)
    matrix: Array = rng.standard_normal((p, p))
    if complex_valued:
        matrix = matrix + 1j * rng.standard_normal((p, p))
    # This is scipy.linalg.qr with LAPACK's recursive factorisation, which is a fifth faster.
    factorise, form_q = scipy.linalg.get_lapack_funcs(("geqrt", "orgqr"), (matrix,))
    block = min(p, _QR_BLOCK)
    reflectors, blocks, _ = factorise(block, matrix)
    scales = blocks[np.arange(p) % block, np.arange(p)]
    return form_q(reflectors, scales, lwork=2 * block * p)[0] * np.sign(reflectors.diagonal())


def log_normal_scale(
    shocks: Array, strength: float, persistence: float = 0.9, start: float = 0.0
) -> Array:
    """A common volatility (n,) with mean square 1, whose logarithm is a Gaussian AR(1).

    ``strength`` is the standard deviation of that logarithm, and ``persistence`` its coefficient.
    The ``shocks`` (n,) are standard normal. If ``start`` is too, the path needs no burn-in.
    """
    standard = np.r_[start, np.sqrt(1 - persistence**2) * shocks]
    _autoregress(standard[:, None], np.array([[persistence]]))
    return np.exp(strength * standard[1:] - strength**2)


def _non_gaussian_noise(df: float | None, innovations: Distribution | None) -> _Noise | None:
    if df is not None:
        if innovations is not None:
            raise InputError("df and innovations both set the distribution, so give only one")
        if not (isinstance(df, Real) and 2 < df < np.inf):
            raise InputError(f"df must be finite and above 2 for a variance to exist, not {df!r}")
        return lambda shape, rng: rng.standard_t(df, shape) * np.sqrt((df - 2) / df)
    if innovations is None:
        return None
    # An unfrozen distribution such as scipy.stats.gamma has the same methods, but no values for its
    # parameters. It is recognised by being callable.
    if not isinstance(innovations, Distribution) or callable(innovations):
        raise InputError("innovations must be a frozen distribution, such as scipy.stats.gamma(2)")
    mean, std = innovations.mean(), innovations.std()
    if np.ndim(std) or not 0 < std < np.inf:
        raise InputError(f"innovations must have one finite, positive variance, not {std**2}")
    return lambda shape, rng: (innovations.rvs(size=shape, random_state=rng) - mean) / std


def _along(vectors: Array, noise: _Noise) -> _Noise:
    """The coordinates, along these vectors, of noise whose entries are independent."""
    return lambda shape, rng: noise(shape, rng) @ vectors.conj()


def _eigenvectors(
    basis: str | Array, p: int, rng: np.random.Generator, complex_valued: bool
) -> Array | None:
    """The matrix U, or None for the identity, which may be too large to hold."""
    if isinstance(basis, str):
        if basis not in ("random", "identity"):
            raise InputError(f"basis must be 'random', 'identity' or a matrix, not {basis!r}")
        return random_basis(p, rng, complex_valued=complex_valued) if basis == "random" else None
    matrix = np.asarray(basis if limits.size_of(basis) == p * p else ())
    if matrix.shape != (p, p) or not np.allclose(matrix.conj().T @ matrix, np.eye(p), atol=1e-6):
        raise InputError(f"basis must be an orthogonal or unitary {p} × {p} matrix")
    return matrix


def _coordinates(
    law: Law, atom: Array, n: int, noise: _Noise | None, rng: np.random.Generator
) -> Array:
    """Uncorrelated series, column i following ``atom[i]``."""
    p = len(atom)
    if law.order is None:
        # Only for ARMA can a stationary initial state be drawn. Any other family's filter starts
        # from zeros, and runs through a burn-in that is then dropped.
        shape = (n + law.family.memory(law.shapes, n), p)
        x = rng.standard_normal(shape) if noise is None else noise(shape, rng)
        return law.family.filter(x, law.shapes, atom)[-n:] * np.sqrt(law.variance[atom])
    if noise is None:
        burn_in, x = 0, rng.standard_normal((n, p))
    else:
        # The initial state has the stationary covariance but is Gaussian. A burn-in lets the series
        # take on the distribution that the non-Gaussian innovations give them.
        radius = max(float(arma.root_radius(law.ar[np.unique(atom)]).max()), 1e-3)
        steps = int(np.log(_EFFECT_AFTER_BURN_IN) / np.log(radius))
        burn_in = min(steps, _MAX_BURN_IN) + sum(law.order)
        x = noise((n + burn_in, p), rng)
    if law.order != (0, 0):
        _filter_in_place(x, law, atom, rng)
    x *= np.sqrt(law.variance[atom])
    return x[burn_in:]


def _filter_in_place(x: Array, law: Law, atom: Array, rng: np.random.Generator) -> None:
    """Turn the innovations in ``x`` into the ARMA series, from a stationary state before row 0."""
    used, place = np.unique(atom, return_inverse=True)
    transition, root = arma.state_space(law.ar[used], law.ma[used])
    # Any square root of the state's covariance gives the right distribution. The one used here has
    # the covariance's eigenvectors, scaled, as its columns. Another choice would change the panel
    # that a seed gives, so this one must stay.
    left, sizes, _ = np.linalg.svd(root)
    root = (left * sizes[:, None, :]) @ left.mT @ np.linalg.eigh(root @ root.mT)[1]
    # The state before row 0 is drawn as ``root`` times standard normal numbers. Entry k of
    # transition @ state is the sum of the terms in row k's ARMA equation that date from before row
    # 0.
    past = np.einsum(
        "jab,jb->aj", (transition @ root)[place], rng.standard_normal(sizes[place].shape)
    )
    if law.ma.size:
        innovations = x.copy()
        for lag, coefficient in enumerate(law.ma[atom].T, start=1):
            x[lag:] += coefficient * innovations[:-lag]
    x[: len(past)] += past[: len(x)]
    _autoregress(x, law.ar[atom])


def _autoregress(x: Array, ar: Array) -> None:
    """Add Σ_k ar_k x_{t−k} to each row in turn, in place. Column i has the coefficients ar[i].

    SciPy's lfilter would take one column's coefficients at a time, and is slow to import.
    """
    coefficients = list(np.ascontiguousarray(ar.T))
    for t, row in enumerate(x):
        for lag, coefficient in enumerate(coefficients[:t], start=1):
            row += coefficient * x[t - lag]
