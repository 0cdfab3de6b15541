"""The one process behind a fitted model: it gives H, Γ and the forecasts in the data's units."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.intervals import Volatility
from hdspectra.panel.panel import Panel
from hdspectra.panel.times.following import Clock
from hdspectra.process.conditional import filled, filled_from_the_past
from hdspectra.process.cycles import Cycles
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.var import VectorAutoregression

# Beyond its lags, a forecast looks at so many rows for the current volatility and for gaps.
_RECENT_ROWS = 250
# A series that ends early gets the intervals of a horizon that is at most this much longer.
_MOST_ROWS_LATE = 25
# The share added to each diagonal entry beside a cycle, so that rounding leaves H invertible.
_MARGIN = 1e-11


@dataclass(frozen=True, eq=False)
class PanelProcess:
    """x_t = ``mean`` + ``scale`` · (y_t + the ``cycles`` at the ``clock``'s time of row t).

    The irregular part y is the ``autoregression``, or else the ``eigenbasis`` process of the
    paper's model. If there are both, the second is the heaviest of the models in the first.
    """

    mean: Array
    scale: Array | None = None
    autoregression: VectorAutoregression | None = None
    eigenbasis: EigenbasisProcess | None = None
    cycles: Cycles | None = None
    clock: Clock | None = None

    @property
    def irregular(self) -> VectorAutoregression | EigenbasisProcess:
        found = self.autoregression or self.eigenbasis
        assert found is not None
        return found

    @cached_property
    def sizes(self) -> Array:
        return np.ones(len(self.mean)) if self.scale is None else self.scale

    @property
    def units(self) -> Array:
        """What turns a covariance of y into one of x."""
        return np.outer(self.sizes, self.sizes)

    def with_law(self, eigenbasis: EigenbasisProcess, scale: Array) -> "PanelProcess":
        """With the paper's model of the series over ``scale``, which goes if it is even."""
        in_own_units = np.allclose(scale, scale[0], atol=0)
        if in_own_units:
            eigenbasis = replace(eigenbasis, law=eigenbasis.law.scaled(scale[0] ** 2))
        ratios, process = self.sizes / (1 if in_own_units else scale), self.autoregression
        if process is not None:
            coefficients = process.coefficients * (ratios[:, None] / ratios)
            covariance = process.covariance * np.outer(ratios, ratios)
            process = VectorAutoregression(coefficients, covariance, process.partials)
        cycles = self.cycles and replace(self.cycles, amplitudes=self.cycles.amplitudes * ratios)
        return PanelProcess(self.mean, None if in_own_units else scale, process, eigenbasis, cycles)

    def at(self, theta: float) -> Array:
        return self._at(theta) * self.units

    def inverse(self, theta: float) -> Array:
        if self.cycles is None:
            return self.irregular.inverse(theta) / self.units
        root = np.linalg.cholesky(self._at(theta))
        whitening = scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        return whitening.conj().T @ whitening / self.units

    def autocovariance(self, lag: int) -> Array:
        """Γ(lag) for a lag that is not negative."""
        parts = filter(None, (self.irregular, self.cycles))
        return self.units * sum(part.autocovariance(lag) for part in parts)

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        values = self.irregular.autoregression.simulate(n, rng)
        return self.mean + self.sizes * (values + self._levels(0, n))

    def filled(self, panel: Panel, rng: np.random.Generator | None = None) -> Array:
        """The values with each gap's conditional mean, or with a draw."""
        ends = pairwise([0, *panel.joins, len(panel.values)])
        parts = [self._irregular_part(panel, slice(*pair)) for pair in ends]
        values = np.vstack([part for part, _ in parts])
        levels = np.vstack([np.zeros(part.shape) + self._levels(t, len(part)) for part, t in parts])
        values = filled(self.irregular.autoregression, values, panel.positions, rng) + levels
        return np.where(np.isnan(panel.values), self.mean + self.sizes * values, panel.values)

    def forecasts(self, panel: Panel) -> Array:
        """Row t forecasts the time after row t from the rows up to t."""
        values, start = self._irregular_part(panel)
        if panel.has_gaps:
            values = filled_from_the_past(self.irregular.autoregression, values)
        levels = self._levels(start + 1, len(values))
        return self._in_units(self.irregular.forecasts(values) + levels, panel)

    def forecast(self, panel: Panel, steps: int) -> Array:
        """The forecasts (steps, p) of the times after the last row."""
        return self._forecast(panel, steps)[0]

    def intervals(
        self, panel: Panel, steps: int, level: float, volatility: Volatility
    ) -> tuple[Array, Array]:
        """The lower and the upper ends around those forecasts."""
        centres, recent = self._forecast(panel, steps)
        missing = np.isnan(panel.values[-len(recent) :])
        errors = np.where(missing[1:], np.nan, recent[1:] - self.irregular.forecasts(recent)[:-1])
        late = np.minimum(np.cumprod(missing[::-1], axis=0).sum(axis=0), _MOST_ROWS_LATE)
        terms, drift = self.irregular.autoregression.error_variances(steps + late.max())
        widths = volatility.half_widths(errors[-_RECENT_ROWS:], terms, drift, level)
        widths = self.sizes * np.take_along_axis(widths, np.arange(steps)[:, None] + late, axis=0)
        return centres - widths, centres + widths

    def _at(self, theta: float) -> Array:
        if self.cycles is None:
            return self.irregular.at(theta)
        matrix = self.irregular.at(theta) + self.cycles.at(theta)
        return matrix + _MARGIN * np.diag(matrix.diagonal())

    def _levels(self, start: int, count: int) -> Array | float:
        return self.cycles.levels(start, count) if self.cycles else 0.0

    def _irregular_part(self, panel: Panel, rows: slice = slice(None)) -> tuple[Array, int]:
        """The values of y in these rows, and the cycles' time at the first of them."""
        values = (panel.values[rows] - self.mean) / self.sizes
        if self.cycles is None:
            return values, 0
        start = self.clock.start_of(panel.index[rows]) if self.clock else None
        start = self.cycles.start_of(values) if start is None else start
        return values - self.cycles.levels(start, len(values)), start

    def _forecast(self, panel: Panel, steps: int) -> tuple[Array, Array]:
        """The forecasts, and the filled values of y that they start from."""
        values, start = self._irregular_part(panel)
        recent = values[-self.irregular.lags - _RECENT_ROWS :]
        if np.isnan(recent).any():
            recent = filled(self.irregular.autoregression, recent, np.arange(len(recent)))
        ahead = self.irregular.forecast(recent, steps) + self._levels(start + len(values), steps)
        return self._in_units(ahead, panel), recent

    def _in_units(self, centred: Array, panel: Panel) -> Array:
        is_real = np.isrealobj(panel.values) and np.isrealobj(self.mean)
        return self.mean + self.sizes * (centred.real if is_real else centred)
