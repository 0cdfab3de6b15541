"""A dynamic factor model: autoregressions for a few components, and for each series' remainder.

With V (p, k) the leading axes and P = I − VVᵀ, the errors are e = V a(L) Vᵀx + P D(L) P x. D is
diagonal, and so is a for the components RᵀVᵀx. Then Vᵀe = a(L) Vᵀx, so each component has the
spectrum that a model of it alone would give, whatever D is.

Axes fit the rows that they came from too well, and leave remainders that look too short-lived.
So D is fitted to what each block of rows leaves along axes that were found without it.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.own import (
    Times,
    component_partials,
    convolved,
    long_partials,
    series_partials,
    taps_of,
)
from hdspectra.matrices.rows import block_folds

# Power iterations from the whole panel's axes to those of the training rows.
_ITERATIONS = 4
# The slow part of a component is its mean over so many rows.
_SLOW_LAGS = 8
# The most that a component's innovation variance is changed so as to match its variance.
_LARGEST_CORRECTION = 1.3


@dataclass(frozen=True)
class FactorFilter:
    """The ``axes`` V and ``rotation`` R, the taps of both kinds of filter, and the ``errors``.

    ``parameters`` is their effective number in one series. ``corrections`` (k,) multiply the
    components' error variances, so that the model gives the components their ``variances``.
    """

    axes: Array
    rotation: Array
    components: Array
    remainders: Array
    errors: Array
    parameters: float
    corrections: Array
    variances: Array

    @classmethod
    def fit(cls, values: Array, axes: Array, times: Times, weights: Array) -> "FactorFilter":
        """``weights`` (n,) apply to the remainders. A component keeps the sample's own moments."""
        (n, p), scores = values.shape, values @ axes
        rows, held_out, stacked = _held_out_remainders(values, axes, times)
        partials, parameters = series_partials(stacked, times.short, weights[rows] * held_out)
        short = taps_of(partials)
        left = convolved(short, stacked.T).T[: len(rows)][held_out] * np.sqrt(weights)[:, None]
        long, more = long_partials(left, times, alike=True)
        errors = times.long_errors(long, times.errors(short, values - scores @ axes.T))
        remainders, parameters = convolved(short, taps_of(long)), parameters + more
        if not axes.size:
            return cls(
                axes, np.eye(0), np.zeros((0, 1)), remainders, errors, parameters, *np.zeros((2, 0))
            )

        rotation = _by_persistence(scores, times)
        scores = scores @ rotation
        partials, own = component_partials(scores, times, partials.mean(axis=0))
        left = times.errors(taps_of(partials), scores)
        long, more = long_partials(left, times, alike=False)
        left, components = (
            times.long_errors(long, left),
            convolved(*map(taps_of, (partials, long))),
        )
        gains = np.mean(np.abs(np.fft.rfft(components, 32 * n)) ** -2.0, axis=1)
        corrections = scores.var(axis=0) / (
            gains * np.mean(left[times.usable] ** 2, axis=0) + 1e-300
        )
        return cls(
            axes,
            rotation,
            components,
            remainders,
            errors + (left @ np.linalg.inv(rotation) - errors @ axes) @ axes.T,
            parameters + (own + more) * axes.shape[1] / p,
            corrections.clip(1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION),
            scores.var(axis=0) + 1e-300,
        )

    def corrected(self, errors: Array) -> Array:
        """Errors whose variances along the components are multiplied by the ``corrections``."""
        change = self.rotation * (np.sqrt(self.corrections) - 1) @ np.linalg.inv(self.rotation)
        return errors + errors @ self.axes @ change @ self.axes.T

    def coefficients(self, left: Array) -> Array:
        """``left`` (p, p) times each of A_1, A_2, .., at far less than those products' cost."""
        axes, length = self.axes, max(self.components.shape[1], self.remainders.shape[1])
        own, rest = (
            np.pad(taps, ((0, 0), (0, length - taps.shape[1])))[:, 1:].T
            for taps in (self.components, self.remainders)
        )
        scaled = rest[:, :, None] * axes
        own = np.linalg.inv(self.rotation).T @ (own[:, :, None] * self.rotation.T)
        right = scaled.mT - (axes.T @ scaled + own) @ axes.T
        matrices = left @ axes @ right
        for matrix, diagonal, product in zip(matrices, rest, left @ scaled, strict=True):
            matrix += product @ axes.T - left * diagonal
        return matrices


def _by_persistence(scores: Array, times: Times) -> Array:
    """R (k, k), such that ``scores`` @ R are uncorrelated both overall and in their slow parts.

    A principal component can mix a slow factor with a fast one, and a series that follows only the
    fast one would then get the other's slow power. This is slow feature analysis (Wiskott and
    Sejnowski, Neural Computation 14, 2002). Components that are alike in persistence stay apart.
    """
    scale = scores.std(axis=0) + 1e-150
    spread, places = times.apart(scores / scale, _SLOW_LAGS)
    slow = convolved(np.ones((1, _SLOW_LAGS)) / _SLOW_LAGS, spread.T)
    gram = slow @ slow.T / len(places)
    sizes = np.sqrt(gram.diagonal()) + 1e-150
    # A correlation between two slow parts counts only beyond three standard errors.
    chance = 9 * _SLOW_LAGS / len(places) * np.outer(sizes, sizes) ** 2
    gram *= np.maximum(1 - chance / (gram**2 + 1e-300), 0) + 1e-9
    np.fill_diagonal(gram, sizes**2)
    return np.linalg.eigh(gram)[1] / scale[:, None]


def _held_out_remainders(values: Array, axes: Array, times: Times) -> tuple[Array, Array, Array]:
    """Each block with the rows that its lags need: their numbers, which are its own, and values."""
    if not axes.size:
        return np.arange(len(values)), np.ones(len(values), dtype=bool), values
    blocks = []
    for fold in block_folds(values):
        training, found = values[fold.training] - values[fold.training].mean(axis=0), axes
        for _ in range(_ITERATIONS):
            found = np.linalg.qr(training.T @ (training @ found))[0]
        rows = np.arange(max(fold.held_out.start - times.short, 0), fold.held_out.stop)
        remainders = values[rows] - values[rows] @ found @ found.T
        blocks.append((rows, rows >= fold.held_out.start, remainders))
    rows, held_out, stacked = map(np.concatenate, zip(*blocks, strict=True))
    return rows, held_out, stacked
