"""A dynamic factor model: an autoregression for a few components, and one for each remainder.

With V (p, k) the leading axes and P = I − VVᵀ, the errors are e = V a(L) Vᵀx + P D(L) P x, where D
is diagonal. Then Vᵀe = a(L) Vᵀx, so the components have the spectra that a model of them alone
would give, whatever D is. The filter a is diagonal too, unless the components clearly lead one
another.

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
from hdspectra.process.lags import lagged
from hdspectra.process.var import radius_of

# Power iterations from the whole panel's axes to those of the training rows.
_ITERATIONS = 4
# The most that a component's innovation variance is changed so as to match its variance.
_LARGEST_CORRECTION = 1.3
# Components are regressed on one another's means over so many past rows, if the regression has so
# many rows a coefficient and explains so many times what chance would.
_SPANS, _ROWS_EACH, _CLEARLY = (1, 3, 12), 8, 2.5


@dataclass(frozen=True)
class FactorFilter:
    """Taps of the ``remainders``, those (1 + lags, k, k) of the ``components``, and ``errors``.

    ``parameters`` is their effective number in one series. ``corrections`` (k,) multiply the
    components' error variances, so that the model gives the components their ``variances``.
    """

    axes: Array
    remainders: Array
    components: Array
    errors: Array
    parameters: float
    corrections: Array
    variances: Array

    @classmethod
    def fit(
        cls, values: Array, axes: Array, times: Times, weights: Array, *, leads: bool
    ) -> "FactorFilter":
        """``weights`` (n,) apply to the remainders. A component keeps the sample's own moments."""
        (p, k), scores = axes.shape, values @ axes
        rows, held_out, stacked = _held_out_remainders(values, axes, times)
        partials, parameters = series_partials(stacked, times.short, weights[rows] * held_out)
        short = taps_of(partials)
        left = convolved(short, stacked.T).T[: len(rows)][held_out] * np.sqrt(weights)[:, None]
        long, more = long_partials(left, times, alike=True)
        errors = times.long_errors(long, times.errors(short, values - scores @ axes.T))
        remainders, parameters = convolved(short, taps_of(long)), parameters + more
        if not k:
            return cls(axes, remainders, np.zeros((1, 0, 0)), errors, parameters, *np.zeros((2, 0)))

        partials, own = component_partials(scores, times, partials.mean(axis=0))
        left = times.errors(taps_of(partials), scores)
        long, more = long_partials(left, times, alike=False)
        left, taps = times.long_errors(long, left), convolved(taps_of(partials), taps_of(long))
        gains = np.mean(np.abs(np.fft.rfft(taps, 32 * len(values))) ** -2.0, axis=1)
        variances = scores.var(axis=0) + 1e-300
        corrections = variances / (gains * np.mean(left[times.usable] ** 2, axis=0) + 1e-300)
        components, slopes = taps.T[:, :, None] * np.eye(k), 0
        if leads:
            components, left, slopes = _with_leads(components, left, scores, times)
        return cls(
            axes,
            remainders,
            components,
            errors + (left - errors @ axes) @ axes.T,
            parameters + (own + more + slopes) * k / p,
            corrections.clip(1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION),
            variances,
        )

    def coefficients(self, left: Array) -> Array:
        """``left`` (p, p) times each of A_1, A_2, .., at far less than those products' cost."""
        axes, length = self.axes, max(len(self.components), self.remainders.shape[1])
        rest, own = (_padded(taps, length)[1:] for taps in (self.remainders.T, self.components))
        scaled = rest[:, :, None] * axes
        matrices = left @ axes @ (scaled.mT - (axes.T @ scaled + own) @ axes.T)
        for matrix, diagonal, product in zip(matrices, rest, left @ scaled, strict=True):
            matrix += product @ axes.T - left * diagonal
        return matrices


def _padded(taps: Array, length: int) -> Array:
    return np.concatenate([taps, np.zeros((max(length - len(taps), 0), *taps.shape[1:]))])


def _with_leads(
    taps: Array, errors: Array, scores: Array, times: Times
) -> tuple[Array, Array, int]:
    """The taps and errors after a regression on all components' pasts, and its size an equation.

    Components can mix slow and fast series, whose slow parts then cancel in a fast one. Without the
    leads, that series would get many times its true power at low frequencies. Shrinking would undo
    the cancellation, so the regression is taken whole or not at all.
    """
    k, rows = scores.shape[1], times.usable
    spans = np.unique(np.minimum(_SPANS, times.short))[:, None]
    windows = (np.arange(lags := spans.max()) < spans) / spans
    past = lagged(scores, lags, times.positions).reshape(-1, lags, k)
    design = (windows @ past).reshape(len(past), -1) * rows[:, None]
    if k == 1 or rows.sum() < _ROWS_EACH * design.shape[1]:
        return taps, errors, 0
    fitted = design @ (slopes := np.linalg.lstsq(design, errors, rcond=1e-6)[0])
    # In the errors' own metric this is about χ², with a degree of freedom for each slope.
    explained = rows.sum() * np.trace(np.linalg.lstsq(errors.T @ errors, fitted.T @ fitted)[0])
    joint = _padded(taps, lags + 1)
    joint[1 : lags + 1] -= np.tensordot(windows.T, slopes.reshape(-1, k, k), 1).mT
    if explained < _CLEARLY * slopes.size or radius_of(-joint[1:], len(past)) > 1 - 2 / len(past):
        return taps, errors, 0
    return joint, errors - fitted, len(slopes)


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
