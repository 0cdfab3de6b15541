"""A discrete distribution on the line, and exact distances between two of them."""

import math
import reprlib

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError


def as_numbers(given: ArrayLike, name: str, limit: limits.Limit = limits.EVALUATIONS) -> Array:
    """Real numbers in an array of any shape. They may be infinite, but not missing."""
    limit.check(limits.size_of(given), name)
    try:
        numbers = None if np.iscomplexobj(given) else np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None:
        raise InputError(f"{name} must be real numbers, not {reprlib.repr(given)}")
    if np.isnan(numbers).any() or np.ma.is_masked(given):
        raise InputError(f"{name} must not be missing (NaN or masked)")
    return numbers


def as_weights(weights: ArrayLike | None, count: int) -> Array:
    """Check ``count`` probabilities; ``None`` stands for equal ones."""
    if count == 0:
        raise InputError("a law needs at least one atom")
    if weights is None:
        return np.full(count, 1 / count)
    result = np.atleast_1d(as_numbers(weights, "weight", limits.LAW_ATOMS))
    if result.shape != (count,):
        raise InputError(f"weight must have one entry per atom ({count}), not {result.size}")
    if not np.all(np.isfinite(result) & (result >= 0)):
        raise InputError("weight must be finite and not negative")
    total = result.sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"weight must sum to 1, not to {total:.8g}")
    # Weights that already sum to 1 keep their last bits, so a stored law loads back exactly.
    return result.copy() if abs(total - 1) < 1e-12 else result / total


class Marginal:
    """The distribution of one eigenvalue parameter, such as ar1 or the variance.

    Parameters
    ----------
    values : array-like of shape (m,)
        Finite numbers, in any order. Equal ones are merged.
    weights : array-like of shape (m,), default=None
        Their probabilities. Without them, all are equally likely.

    Attributes
    ----------
    values : ndarray of shape (k,)
        The distinct values, ascending.
    weights : ndarray of shape (k,)
        Their probabilities, which sum to 1.

    Raises
    ------
    InputError
        If a value is not finite, or the weights are not one probability for each value.

    Examples
    --------
    >>> Marginal([1.0, 2.0]).wasserstein_distance(Marginal([1.0]))
    0.5
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        points = as_numbers(values, "the values of a marginal", limits.LAW_ATOMS).ravel()
        if not np.all(np.isfinite(points)):
            raise InputError("the values of a marginal must be finite")
        self.values, group = np.unique(points, return_inverse=True)
        self.weights = np.bincount(group, weights=as_weights(weights, points.size))

    @property
    def mean(self) -> float:
        """The mean."""
        return float(self.weights @ self.values)

    @property
    def std(self) -> float:
        """The standard deviation."""
        # hypot does not overflow where a variance's square would.
        return math.hypot(*(np.sqrt(self.weights) * (self.values - self.mean)))

    def cdf(self, x: ArrayLike) -> Array:
        """Evaluate the distribution function F.

        Parameters
        ----------
        x : array-like
            Any points.

        Returns
        -------
        ndarray
            The weight at or below each point, in the shape of ``x``.
        """
        steps = np.concatenate([[0.0], np.minimum(np.cumsum(self.weights), 1.0)])
        return steps[np.searchsorted(self.values, as_numbers(x, "x"), side="right")]

    def quantile(self, level: ArrayLike) -> Array:
        """Invert the distribution function.

        Parameters
        ----------
        level : array-like
            Probabilities from 0 to 1.

        Returns
        -------
        ndarray
            The smallest value at which F reaches each level, in the shape of ``level``.
        """
        levels = as_numbers(level, "level")
        # A sum of weights may pass 1 by a rounding error.
        if (outside := np.abs(levels - 0.5) > 0.5 + 1e-9).any():
            raise InputError(
                f"level must lie from 0 to 1, as 0.5 for the median, not {levels[outside][0]:g}"
            )
        index = np.searchsorted(np.cumsum(self.weights), levels - 1e-12)
        return self.values[np.minimum(index, len(self.values) - 1)]

    def l2_distance(self, other: "Marginal") -> float:
        """Measure the L² distance between two CDFs, the paper's measure of error.

        Parameters
        ----------
        other : Marginal
            The distribution with the CDF G.

        Returns
        -------
        float
            The square root of the integral of ``(F − G)²``, computed exactly.
        """
        gaps, lengths = self._cdf_gaps(other)
        return float(np.sqrt(gaps**2 @ lengths))

    def wasserstein_distance(self, other: "Marginal") -> float:
        """Measure how far weight must move, on average, to turn one law into the other.

        Parameters
        ----------
        other : Marginal
            The distribution with the CDF G.

        Returns
        -------
        float
            The integral of ``|F − G|``, computed exactly.
        """
        gaps, lengths = self._cdf_gaps(other)
        return float(np.abs(gaps) @ lengths)

    def _cdf_gaps(self, other: "Marginal") -> tuple[Array, Array]:
        """F − G between neighbouring steps of either, and the lengths of those intervals.

        SciPy has both distances too, but scipy.stats is slow to import.
        """
        if not isinstance(other, Marginal):
            raise InputError(f"other must be a Marginal, not {type(other).__name__}")
        knots = np.union1d(self.values, other.values)
        return (self.cdf(knots) - other.cdf(knots))[:-1], np.diff(knots)

    def __repr__(self) -> str:
        return f"Marginal({len(self.values)} values, mean={self.mean:.4g}, std={self.std:.4g})"
