"""The contest between the models: a panel's held-out blocks, and each model's forecasts of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import announced_factors, principal_axes_of
from hdspectra.matrices.models import Model
from hdspectra.matrices.models.lattice import Lattice
from hdspectra.matrices.rows import Rows, as_real, memory, row_scales
from hdspectra.matrices.scores import Block, Forecasts
from hdspectra.panel.panel import Panel
from hdspectra.panel.periods import fit_cycles
from hdspectra.process.cycles import Cycles

Announce = Callable[[str], object]

_BLOCKS = 4
# The latest blocks are held out in turn, until together they hold this many values.
_ENOUGH_VALUES = 25_000
# Besides all series, a model's score covers at most this many leading principal components.
_SCORED_COMPONENTS = 3
# The volatility that the series share and the number of factors are both estimated from the errors
# of each series' own autoregression of this order. With a higher order, the errors of a smoothed
# series would be mere rounding errors.
_FIRST_LAGS = 2
# Weighting the rows raises a fit's unweighted error variance a little, by chance alone. If the rise
# is more than this many times that chance amount, the weights are made more equal.
_RISES_BY_CHANCE = 3


@dataclass(frozen=True)
class Completion:
    """A ``panel`` whose gaps hold their conditional means.

    The ``spread`` (n, p) has their conditional covariance. ``is_seen`` (n, p) marks the values that
    are no gaps.
    """

    panel: Panel
    spread: Array | None = None
    is_seen: Array | None = None

    @property
    def whole(self) -> Panel:
        """Rows that have the moments of a panel with no gaps."""
        if self.spread is None:
            return self.panel
        return replace(self.panel, values=self.panel.values + self.spread)

    def contest(self) -> tuple["Contest", Array, Array]:
        """The contest with no cycles, and the series' means and standard deviations."""
        standard, mean, deviations = self.panel.standardised()
        contest = Contest(as_real(standard), self.panel.positions, (), self.panel.times)
        if self.spread is None or self.is_seen is None:
            return contest, mean, deviations
        total = np.sqrt(deviations**2 + np.mean(np.abs(self.spread) ** 2, axis=0))
        standard, spread = as_real(standard * deviations / total), as_real(self.spread / total)
        spread -= spread.mean(axis=0)
        is_seen = np.tile(self.is_seen, spread.shape[1] // len(mean))
        return replace(contest, standard=standard, spread=spread, is_seen=is_seen), mean, total


@dataclass(frozen=True)
class Split:
    """The ``values`` less the cycles of the training ``rows``, and the held-out ``times``."""

    values: Array
    rows: Rows
    times: Array


@dataclass(frozen=True)
class Contest:
    """A real, ``standard`` panel with its rows' ``positions`` and its cycles' ``periods``.

    The cycles follow the rows' ``times``, or else count the rows. ``spread`` and ``is_seen`` are
    those of a :class:`Completion`.
    """

    standard: Array
    positions: Array
    periods: tuple[float, ...]
    times: Array | None = None
    spread: Array | None = None
    is_seen: Array | None = None

    @cached_property
    def opposite(self) -> "Contest | None":
        """The contest with the opposite spread, if there are gaps."""
        return None if self.spread is None else replace(self, spread=-self.spread)

    @property
    def cycle_times(self) -> Array:
        return np.arange(len(self.standard)) if self.times is None else self.times

    @cached_property
    def cycles(self) -> tuple[Cycles | None, float]:
        """The cycles of all rows, and their effective number of parameters in one series."""
        if not self.periods:
            return None, 0.0
        return fit_cycles(self.standard, self.cycle_times, self.periods)

    @cached_property
    def mean(self) -> Array:
        """That of what the cycles leave."""
        return self._without(self.cycles[0]).mean(axis=0)

    @cached_property
    def values(self) -> Array:
        """The panel less its cycles and that mean."""
        return self._without(self.cycles[0]) - self.mean

    @cached_property
    def rows(self) -> Rows:
        """All rows, with weights that fall with the common volatility."""
        rows = Rows.of(self.positions, self.values.shape[1])
        lattice = Lattice.of(self.values, rows, min(_FIRST_LAGS, rows.short_lags))
        scales, counted = np.ones(len(self.values)), lattice.weights > 0
        scales[counted] = row_scales(lattice.errors.T[counted].astype(float))
        # A row's weight is the inverse of the variance factor that the series share at that time.
        # One row measures that factor noisily, so it is averaged with the previous row's.
        weights = 1 / (scales + np.r_[scales[0], scales[:-1]])
        weights /= weights.mean()
        # The weights should make the coefficients more precise, but not change what they estimate,
        # as they would in an interpolated panel. So if the weighted fit's unweighted error variance
        # rises beyond chance, the weights are raised to a power below 1.
        weighted = Lattice.of(self.values, replace(rows, weights=weights), len(lattice.partials))
        rise = np.log(
            weighted.unscaled(weighted.errors)[counted].var(axis=0) / lattice.sizes[-1] ** 2
            + 1e-300
        ).mean()
        by_chance = len(lattice.partials) * np.mean(scales**2) / lattice.count
        weights **= min(_RISES_BY_CHANCE * by_chance / max(rise, 1e-300), 1)
        return replace(rows, weights=weights / weights.mean())

    @cached_property
    def factors(self) -> int:
        """The number of components that stand apart in what the series' own first lags leave."""
        values = self.values[:, self.is_observed]
        if not values.size:
            return 0
        lattice = Lattice.of(values, self.rows, min(_FIRST_LAGS, self.rows.short_lags))
        return announced_factors(lattice.errors.T[lattice.weights > 0].astype(float))

    @cached_property
    def is_observed(self) -> Array:
        """Which series (p,) are seen at most of the times at which any is."""
        if self.is_seen is None:
            return np.ones(self.standard.shape[1], dtype=bool)
        return 2 * self.is_seen.sum(axis=0) > self.is_seen.any(axis=1).sum()

    @cached_property
    def splits(self) -> list[Split]:
        """Only rows with all their lags are scored. Gaps as long as the memory flank them."""
        rows, gap, splits = self.rows, memory(self.values), list[Split]()
        scored = np.flatnonzero(self.positions >= rows.longest_lag)
        for times in np.array_split(scored, min(_BLOCKS, len(scored)))[::-1]:
            if sum(len(each.times) for each in splits) * self.values.shape[1] >= _ENOUGH_VALUES:
                break
            weights = rows.weights.copy()
            weights[max(times[0] - gap, 0) : times[-1] + gap + 1] = 0
            values = self.values
            if self.periods:
                cycles, _ = fit_cycles(self.standard, self.cycle_times, self.periods, weights > 0)
                values = self._without(cycles)
                values -= values.mean(axis=0)
            splits.append(Split(values, replace(rows, weights=weights), times))
        return splits

    def forecasts(self, model: Model) -> list[Forecasts]:
        """The model's forecasts of each held-out block, from a fit without it."""
        return [
            Forecasts.of(model.fit(each.values, each.rows), each.values, self.rows, each.times)
            for each in self.splits
        ]

    def blocks(self, forecasts: list[list[Forecasts]], components: int) -> list[Block]:
        """Several models' :meth:`forecasts`, ready to be scored on the leading ``components``."""
        count = min(components, _SCORED_COMPONENTS)
        return [
            Block(list(of_block), principal_axes_of(split.values, split.rows, count))
            for split, of_block in zip(self.splits, zip(*forecasts, strict=True), strict=True)
        ]

    def _without(self, cycles: Cycles | None) -> Array:
        values = self.standard if self.spread is None else self.standard + self.spread
        return values - cycles.levels(self.cycle_times) if cycles else values
