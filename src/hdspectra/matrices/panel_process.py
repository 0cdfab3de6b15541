"""The one process behind a fitted model: it gives H, Γ and the forecasts in the data's units."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.matrices.intervals import Volatility
from hdspectra.matrices.rows import as_complex, complex_rows
from hdspectra.panel.levels import own_levels
from hdspectra.panel.panel import Panel
from hdspectra.panel.times.following import following_times
from hdspectra.panel.times.grid import Clock, Placement, bridged, place
from hdspectra.process.conditional import filled, filled_from_the_past
from hdspectra.process.cycles import Cycles
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.var import VectorAutoregression, stabilised

# Beyond its lags, a forecast looks at this many rows for the current volatility and for gaps.
_RECENT_ROWS = 250
# If a series' last k values are missing, its intervals are those of a forecast k steps further
# ahead. This is the largest k that is counted.
_MOST_ROWS_LATE = 25
# If the model has cycles, each diagonal entry of the spectral density matrix is raised by this
# share of itself, so that the matrix stays invertible despite rounding at a cycle's peak.
_MARGIN = 1e-11


@dataclass(frozen=True, eq=False)
class _Path:
    """The ``values`` of y, one step apart, among which the user's stand at ``rows``.

    ``ahead`` numbers the later steps that are to be forecast, from 0. ``times`` covers them too.
    """

    values: Array
    times: Array
    rows: Array
    ahead: Array


@dataclass(frozen=True, eq=False)
class PanelProcess:
    """x_t = ``mean`` + ``scale`` · (y_t + the ``cycles`` at the ``clock``'s time of row t).

    The irregular part y is the ``autoregression``, or else the ``eigenbasis`` process of the
    paper's model. If there are both, the second is the heaviest of the models in the first.
    The cycles of a model that was saved in format 1 count rows. If those were not evenly spaced,
    ``row_ticks`` holds their ticks, and the clock serves only to look new rows up among them.
    """

    mean: Array
    scale: Array | None = None
    autoregression: VectorAutoregression | None = None
    eigenbasis: EigenbasisProcess | None = None
    cycles: Cycles | None = None
    clock: Clock | None = None
    row_ticks: Array | None = None

    @classmethod
    def of(
        cls,
        real: VectorAutoregression,
        level: Array,
        mean: Array,
        deviations: Array,
        n: int,
        cycles: Cycles | None = None,
    ) -> "PanelProcess":
        """From the process and the ``level`` of n standardised rows, in their real form."""
        if len(level) > len(mean):
            coefficients = stabilised(as_complex(real.coefficients), n)
            partials = np.mean(np.split(real.partials, 2), axis=0)
            real = VectorAutoregression(coefficients, as_complex(real.covariance), partials)
            level = complex_rows(level)
            cycles = cycles and replace(cycles, amplitudes=complex_rows(cycles.amplitudes))
        return cls(mean + deviations * level, deviations, real, cycles=cycles)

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
        return self.mean + self.sizes * (values + self._levels(np.arange(n)))

    def filled(self, panel: Panel) -> Array:
        """The values of a placed panel with each gap's conditional mean."""
        centres = self.mean if panel.levels is None else self.mean + panel.levels
        values = (panel.values - centres) / self.sizes
        cycles = self._levels(self._times(panel, values))
        process = self.irregular.autoregression
        values = filled(process, values - cycles, panel.positions)
        values = centres + self.sizes * (values + cycles)
        return np.where(np.isnan(panel.values), values, panel.values)

    def fill(self, panel: Panel) -> Array:
        """The user's rows with each gap's conditional mean."""
        placed = self._placed(panel, unbroken=False)
        panel = placed.timed
        if panel.levels is None and panel.joins:
            # A series may have its own mean, or level, in each segment. One with no observed value
            # is set to the model's mean for this step, so that it gets no such levels.
            is_empty = np.isnan(panel.values).all(axis=0)
            values = np.where(is_empty, self.mean, panel.values)
            if (levels := own_levels(replace(panel, values=values))) is not None:
                shift = np.where(levels.any(axis=0), np.nanmean(values, axis=0) - self.mean, 0)
                panel = replace(panel, levels=levels + shift)
        return self.filled(panel)[placed.rows]

    def forecasts(self, panel: Panel) -> Array:
        """Row t forecasts the user's row t + 1 from the rows up to t."""
        path = self._path(panel, 1)
        values = np.vstack([path.values, np.full((path.ahead[0], len(self.mean)), np.nan)])
        if np.isnan(values).any():
            values = filled_from_the_past(self.irregular.autoregression, values)
        targets = np.r_[path.rows[1:], len(values)]
        centred = self.irregular.forecasts(values)[targets - 1] + self._levels(path.times[targets])
        return self._in_units(centred, panel)

    def forecast(self, panel: Panel, steps: int) -> Array:
        """The forecasts (steps, p) of the times that follow the last row."""
        return self._in_units(self._forecast(self._path(panel, steps))[0], panel)

    def intervals(
        self, panel: Panel, steps: int, level: float, volatility: Volatility
    ) -> tuple[Array, Array]:
        """The lower and the upper ends around those forecasts."""
        path = self._path(panel, steps)
        centred, recent = self._forecast(path)
        missing, first = np.isnan(path.values[-len(recent) :]), len(path.values) - len(recent)
        usual = volatility.usual(path.times[first:], len(self.mean))
        errors = np.where(missing[1:], np.nan, recent[1:] - self.irregular.forecasts(recent)[:-1])
        errors, before = errors[-_RECENT_ROWS:], usual[1 : len(recent)][-_RECENT_ROWS:]
        late = np.minimum(np.cumprod(missing[::-1], axis=0).sum(axis=0), _MOST_ROWS_LATE)
        count = path.ahead[-1] + 1 + late.max()
        terms, drift = self.irregular.autoregression.error_variances(count)
        # Each series' forecast steps are counted from its own last observed row, so the variance's
        # cycle is looked up from that row on.
        rows = np.minimum(len(recent) - late + np.arange(count)[:, None], len(usual) - 1)
        ahead = np.take_along_axis(usual, rows, axis=0)
        widths = volatility.half_widths(errors, terms, drift, (before, ahead), level)
        widths = self.sizes * np.take_along_axis(widths, path.ahead[:, None] + late, axis=0)
        centres = self._in_units(centred, panel)
        return centres - widths, centres + widths

    def following(self, index: pd.Index, count: int) -> pd.Index:
        """The labels of the forecasts."""
        return following_times(index, count, self._grid)

    @property
    def _grid(self) -> Clock | None:
        return self.clock if self.row_ticks is None else None

    def _at(self, theta: float) -> Array:
        if self.cycles is None:
            return self.irregular.at(theta)
        matrix = self.irregular.at(theta) + self.cycles.at(theta)
        return matrix + _MARGIN * np.diag(matrix.diagonal())

    def _levels(self, times: Array) -> Array | float:
        return self.cycles.levels(times) if self.cycles else 0.0

    def _placed(self, panel: Panel, *, unbroken: bool) -> Placement:
        if self._grid is None:
            return Placement.as_given(panel)
        return place(panel, self._grid, unbroken=unbroken).without_holidays(keep_given=True)

    def _times(self, panel: Panel, centred: Array) -> Array:
        """The panel's own, or else those at which each of its segments best fits the cycles."""
        if panel.times is not None:
            return panel.times
        times = panel.positions
        for first, stop in pairwise([0, *panel.joins, len(times)]):
            start = self._fitted_row(panel.index[first:stop])
            if start is None:
                start = self.cycles.start_of(centred[first:stop]) if self.cycles else 0
            times[first:stop] += start
        return times

    def _fitted_row(self, index: pd.Index) -> int | None:
        """The first row's place among the ``row_ticks``, counted from the last that it shares."""
        if self.row_ticks is None or not self.clock or (ticks := self.clock.ticks(index)) is None:
            return None
        shared = np.flatnonzero(np.isin(ticks, self.row_ticks)).max(initial=-1)
        jumps = np.diff(ticks[shared:]).max(initial=0) > 1.5 * np.diff(self.row_ticks).max()
        if shared < 0 or jumps:
            return None
        return int(np.searchsorted(self.row_ticks, ticks[shared]) - shared)

    def _path(self, panel: Panel, steps: int) -> _Path:
        placed = self._placed(panel, unbroken=True)
        values = (placed.panel.values - self.mean) / self.sizes
        times, clock = self._times(placed.timed, values), placed.clock
        if clock is None:
            later, rows = times[-1] + np.arange(steps + 1), np.arange(steps + 1)
        else:
            ticks = clock.ticks(self.following(panel.index, steps))
            ticks = clock.next_ticks(placed.ticks[-1], steps) if ticks is None else ticks
            ticks, rows = bridged(np.r_[placed.ticks[-1], ticks])
            later = clock.times(ticks)
        values = values - self._levels(times)
        return _Path(values, np.r_[times, later[1:]], placed.rows, rows[1:] - 1)

    def _forecast(self, path: _Path) -> tuple[Array, Array]:
        """The centred forecasts, and the filled values of y that they start from."""
        recent = path.values[-self.irregular.lags - _RECENT_ROWS :]
        if np.isnan(recent).any():
            recent = filled(self.irregular.autoregression, recent, np.arange(len(recent)))
        ahead = self.irregular.forecast(recent, path.ahead[-1] + 1)[path.ahead]
        return ahead + self._levels(path.times[len(path.values) + path.ahead]), recent

    def _in_units(self, centred: Array, panel: Panel) -> Array:
        is_real = np.isrealobj(panel.values) and np.isrealobj(self.mean)
        return self.mean + self.sizes * (centred.real if is_real else centred)
