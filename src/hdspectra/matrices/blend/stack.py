"""Weight the candidate filters by their held-out errors e_t.

The weights are not negative, and minimise the sum of two relative losses. One is Σ_t e_tᵀ Σ⁻¹ e_t,
which is the Gaussian likelihood and sees the quiet directions. The other is Σ_t e_tᵀ e_t, which
sees the loud ones. This is stacking (Breiman, Machine Learning 24, 1996). The weights have the
shape (2, fits): the first row applies outside the leading components, and the second along them.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.matrices.blend.own import Times
from hdspectra.matrices.blend.weak import CANDIDATES
from hdspectra.matrices.rows import Fold, whitening
from hdspectra.process.lags import lagged

# The design has at most so many columns and lags, and three rows a column, but two lags at least.
_MOST_COLUMNS, _MOST_LAGS = 400, 32
# Squared errors are dominated by a few directions, so they count for less than the likelihood.
_SQUARED_ERROR_WEIGHT = 0.3
# In the metric Σ⁻¹, the variances are raised by this times p/n.
_RIDGE = 0.5
# Weights that leave this share of the loss do not change the metric.
_SLIGHT = 0.95
_FEWEST_ROWS = 8


class Stack:
    """The candidates of these ``names``, for ``errors`` (n, p) in rows of weight ``roots``²."""

    def __init__(
        self, errors: Array, roots: Array, times: Times, axes: Array, names: list[str]
    ) -> None:
        n, p = errors.shape
        lags = int(np.clip(min(n / 3, _MOST_COLUMNS) / p, 2, _MOST_LAGS))
        self.scale = np.sqrt(np.mean((errors * roots)[times.usable] ** 2, axis=0)) + 1e-150
        self.errors, self.usable, self.axes, self.names = errors, times.usable, axes, names
        # Single precision halves the time, and its error is far below chance.
        self.roots, self.targets = (z.astype(np.float32) for z in (roots, errors / self.scale))
        self.design = lagged(self.targets, min(lags, times.longest), times.positions)

    def choose(
        self, folds: list[Fold], announce: Callable[[str], object]
    ) -> tuple[Array, dict[str, Array]]:
        """The weights, and each candidate's weighted predictions of held-out rows."""
        blocks = []
        for number, fold in enumerate(folds, start=1):
            announce(f"Fitting filters without block {number} of {len(folds)}")
            if not (fits := self._fits(fold.training)):
                return np.zeros((2, 0)), {}
            blocks.append(self._predictions(fits, self.design[fold.held_out]))
        predictions = np.concatenate(blocks, axis=1)
        del blocks
        weights = self._best_weights(predictions)
        return weights, self._by_name(fits, predictions, weights)

    def in_sample(self, weights: Array) -> dict[str, Array]:
        """Each candidate's weighted predictions of the rows that it was fitted to."""
        if not weights.any():
            return {}
        return self._by_name(self._whole, self._predictions(self._whole, self.design), weights)

    def coefficients(self, weights: Array) -> Array:
        """The weighted sum of the fits to all rows, as matrices (lags, p, p)."""
        p = len(self.scale)
        if not weights.any():
            return np.zeros((0, p, p))
        total = np.zeros((self.design.shape[1], p))
        for (_, fit), pair in zip(self._whole, weights.T, strict=True):
            total[: len(fit)] += self._weighted(fit * self.scale, *pair)
        return total.reshape(-1, p, p).mT / self.scale

    @cached_property
    def _whole(self) -> list[tuple[str, Array]]:
        return self._fits(self.usable)

    def _fits(self, rows: Array) -> list[tuple[str, Array]]:
        rows = rows & self.usable
        design, targets = (z[rows] * self.roots[rows] for z in (self.design, self.targets))
        if len(targets) < _FEWEST_ROWS or not targets.any():
            return []
        return [(name, fit) for name in self.names for fit in CANDIDATES[name](design, targets)]

    def _predictions(self, fits: list[tuple[str, Array]], design: Array) -> Array:
        scaled = (design[:, : len(fit)] @ fit.astype(np.float32) * self.scale for _, fit in fits)
        return np.array(list(scaled), np.float32)

    def _weighted(self, rows: Array, outside: float, along: float) -> Array:
        return outside * rows + (along - outside) * (rows @ self.axes) @ self.axes.T

    def _by_name(
        self, fits: list[tuple[str, Array]], predictions: Array, weights: Array
    ) -> dict[str, Array]:
        parts = {name: np.zeros(self.errors.shape) for name in self.names}
        for (name, _), each, pair in zip(fits, predictions, weights.T, strict=True):
            parts[name] += self._weighted(each, *pair) * self.usable[:, None]
        return parts

    def _best_weights(self, predictions: Array) -> Array:
        """Least squares, twice, since the metric depends on the errors that the weights leave."""
        (n, p), axes = self.errors.shape, self.axes.astype(np.float32)
        # These are the largest arrays of a fit, so they are changed in place.
        columns = np.concatenate([predictions, predictions, self.errors[None]], dtype=np.float32)
        for outside, along in zip(*np.split(columns[:-1], 2), strict=True):
            along[:] = along @ axes @ axes.T
            outside -= along
        columns *= self.roots
        columns /= np.abs(columns[-1]).max()
        plain, weights = _gram(columns), np.zeros(len(columns) - 1)
        for _ in range(2):
            signs = np.r_[-weights, 1]
            left = np.tensordot(signs, columns, 1)
            covariance = left.T @ left
            variances = covariance.diagonal()
            covariance += np.diag(_RIDGE * p / n * variances + 1e-9 * variances.mean())
            whitened = _gram(columns @ whitening(covariance).astype(np.float32))
            loss = whitened / (signs @ whitened @ signs)
            loss += _SQUARED_ERROR_WEIGHT * plain / (signs @ plain @ signs)
            size = np.sqrt(loss.diagonal()) + 1e-15
            root = np.linalg.cholesky(loss / np.outer(size, size) + 1e-9 * np.eye(len(size))).T
            weights = nonnegative_least_squares((root * size)[:, :-1], root[:, -1] * size[-1])
            if np.r_[-weights, 1] @ whitened @ np.r_[-weights, 1] > _SLIGHT * whitened[-1, -1]:
                break
        return weights.reshape(2, -1)


def _gram(arrays: Array) -> Array:
    flat = arrays.reshape(len(arrays), -1)
    parts = np.array_split(flat, 1 + flat.size // 2**20, axis=1)
    return np.sum([(wide := part.astype(float)) @ wide.T for part in parts], axis=0)
