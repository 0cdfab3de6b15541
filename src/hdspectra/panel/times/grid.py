"""Place the rows of a dated panel on a regular grid, so that lags and cycles can follow times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timezone
from typing import Self

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.panel import GAPS_CLOSED, SEGMENT, TIME_COLUMN, Panel
from hdspectra.panel.times import columns
from hdspectra.panel.times.dates import Conventions, label
from hdspectra.panel.times.index import time_index

_DAY = 86_400
_SECONDS_IN = {"second": 1, "day": _DAY, "working day": _DAY, "month": _DAY * 365.2425 / 12}
_EPOCH = pd.Timestamp(0, unit="s")
# The distance between two rows may differ from a whole number of steps by this share of a step.
_MAX_JITTER = 0.25
# An absence is a run of grid times that have no row. A long one splits the panel into separate
# segments, and a short one is filled with rows of NaN. An absence of fewer steps than this is
# always short, since a persistent series stays correlated across it.
_MIN_STEPS_OF_JOIN = 12
# An absence also counts as short if its length is below this fraction of the mean number of rows
# between absences.
_MIN_JOIN_OVER_STRETCH = 0.25
# Working days with no values are skipped as holidays if they make up at most this fraction of all
# working days. No stock exchange closes more often than that.
_MAX_SHARE_OF_HOLIDAYS = 0.1
# In a short panel this many empty days count as holidays whatever their share, as at Easter.
_HOLIDAYS_ALWAYS_ALLOWED = 2
# An absence is filled with at most this many empty rows when a forecast must step through it. A
# longer absence is shortened to this length, which bounds the cost.
_MAX_STEPS_OF_BRIDGE = 100
# The most closures (recurring times that never have a row) that a Clock may have. That is enough
# for the night, a few daily breaks and the weekend.
_MAX_CLOSURES = 8
# Closures are adopted only if at least this fraction of the grid times outside them have a row.
# Otherwise the rows are taken to be sessions at irregular times, with no fixed opening hours.
_MIN_SHARE_OF_OPEN_TIMES = 0.5
_CALENDAR = {"1 hour": 3600, "1 day": _DAY, "1 week": 7 * _DAY, "1 year": 365.25 * _DAY}


@dataclass(frozen=True)
class Clock:
    """A grid of times, ``step`` of the ``unit`` apart, whose tick 0 is at ``origin``.

    The unit is "second", "day", "working day", "month", or "number" for times that are no dates.
    A date's origin is in seconds since 1970: in UTC if the unit is the second, and else on the wall
    clock of the ``zone``. ``weekmask`` marks the working days, from Monday.

    Cycles stand still in the ``closures``: the nights and weekends in which there is never a row.
    Each is a period, a start and a length, counted in the steps that the earlier ones leave open.
    """

    unit: str
    step: float
    origin: float
    zone: str | None = None
    weekmask: str = "1111111"
    closures: tuple[tuple[int, int, int], ...] = ()

    @classmethod
    def of(cls, labels: pd.Index, joins: tuple[int, ...] = ()) -> Self | None:
        """The grid on which these rows lie, or None if they are undated or irregular."""
        times = _as_times(labels)
        if times is None or len(times) < len(joins) + 3:
            return None
        zone = _zone(times)
        is_dated = isinstance(times, pd.DatetimeIndex)
        clock = cls("second" if is_dated else "number", 1.0, 0.0, zone)
        distances = np.delete(np.diff(clock._numbers(times)), np.array(joins, dtype=int) - 1)
        if not (distances > 0).all():
            return None
        step = _usual_step(distances)
        days, months = step / _DAY, round(step / _SECONDS_IN["month"])
        # Months differ in length. Rows that are always 28 or 30 days apart are not monthly.
        if is_dated and months and (np.round(distances / _DAY) % round(days)).any():
            clock = replace(clock, unit="month", step=float(months))
        elif is_dated and round(days) and abs(days - round(days)) < 1 / 24:
            clock = replace(clock, unit="day", step=float(round(days)))
        else:
            clock = replace(clock, step=step)
        clock = replace(clock, origin=float(clock._numbers(times[:1])[0]))
        if (clock.unit, clock.step) == ("day", 1):
            clock = clock._with_weekend(times)
        ticks = clock._ticks(times)
        if _absences(ticks, joins) is None or (not is_dated and _are_codes(times, step)):
            return None
        return clock

    def __str__(self) -> str:
        unit = "unit" if self.unit == "number" else self.unit
        return f"{self.step:g} {unit}{'' if self.step == 1 else 's'}"

    def steps_in(self, seconds: float) -> float | None:
        """A span of the calendar in steps: a week is 5 working days. None if there are no dates."""
        if self.unit == "number":
            return None
        return seconds / (self.step * _SECONDS_IN[self.unit]) * self.weekmask.count("1") / 7

    def ticks(self, labels: pd.Index) -> Array | None:
        """The steps that have elapsed since the origin. None if the labels are no such times."""
        times = _as_times(labels)
        # A named index of numbers holds times, unless it starts at 0 or 1 as row numbers do.
        if times is None and labels.dtype.kind in "iuf" and labels.name is not None:
            times = None if labels[0] in (0, 1) else labels
        if times is None or isinstance(times, pd.DatetimeIndex) == (self.unit == "number"):
            return None
        return self._ticks(times)

    @property
    def calendar(self) -> dict[str, float]:
        """The spans that a cycle may follow, in open steps: 9 opening hours are "1 day"."""
        spans = {}
        for name, seconds in _CALENDAR.items():
            steps = self.steps_in(seconds) or 0.0
            for period, _, length in self.closures:
                if period <= round(steps):
                    steps *= 1 - length / period
            # Twelve mean months (365.2425 days) differ slightly from the year of 365.25 days in
            # _CALENDAR, so a span that is very nearly a whole number of steps is rounded.
            steps = float(round(steps)) if np.isclose(steps, round(steps), rtol=1e-4) else steps
            if steps >= 2:
                spans[name] = steps
        return spans

    def times(self, ticks: Array) -> Array:
        """The times that cycles follow: the open steps on the local wall clock."""
        return _open_steps(self._on_wall(ticks), self.closures)

    def is_open(self, ticks: Array) -> Array:
        """Mark the ticks that lie in no closure."""
        wall = np.round(self._on_wall(ticks))
        return _open_steps(wall + 1, self.closures) > _open_steps(wall, self.closures)

    def next_ticks(self, last: float, count: int) -> Array:
        """The first ``count`` open ticks after the ``last``."""
        reach = count
        while (is_open := self.is_open(ticks := last + np.arange(1, reach + 1))).sum() < count:
            reach *= 2
        return ticks[is_open][:count]

    def with_closures(self, ticks: Array) -> Self:
        """Add as closures the times of day and the days of the week that these ticks never have."""
        day = self.calendar.get("1 day")
        if day is None or not day.is_integer():
            return self
        times = np.round(self._on_wall(ticks))
        closures: list[tuple[int, int, int]] = []
        # Daily closures are found first, then weekly ones. A weekly closure must last a whole
        # number of days, each `whole` open steps long, so that skipping it keeps the phase of a
        # daily cycle.
        whole = 1
        for period in (int(day), 7):
            period *= whole
            while np.ptp(times) >= 2 * period and len(closures) < _MAX_CLOSURES:
                phases = np.unique(times % period)
                absent = np.diff(phases, append=phases[0] + period) - 1
                if not (length := int(absent.max()) // whole * whole):
                    break
                closures.append((period, int(phases[absent.argmax()]) + 1, length))
                times, period = _open_steps(times, closures[-1:]), period - length
            whole = period
        keeps_hours = len(times) >= _MIN_SHARE_OF_OPEN_TIMES * np.ptp(times)
        return replace(self, closures=tuple(closures)) if keeps_hours else self

    def _on_wall(self, ticks: Array) -> Array:
        """These ticks as the local clock shows them, in steps. It jumps where the clocks change."""
        if self.unit != "second" or self.zone is None:
            return ticks
        utc = pd.to_datetime(self.origin + np.r_[0, ticks] * self.step, unit="s", utc=True)
        local = utc.tz_convert(self.zone).tz_localize(None)
        offsets = (local - utc.tz_localize(None)).total_seconds()
        return ticks + (offsets.to_numpy()[1:] - offsets[0]) / self.step

    def _numbers(self, times: pd.Index) -> Array:
        if not isinstance(times, pd.DatetimeIndex):
            return times.to_numpy(dtype=float)
        if times.tz is not None and self.zone is not None:
            times = times.tz_convert("UTC" if self.unit == "second" else self.zone)
        elif self.zone is not None and self.unit == "second":
            summer = np.ones(len(times), dtype=bool)
            times = times.tz_localize(self.zone, summer, "shift_forward").tz_convert("UTC")
        return (times.tz_localize(None) - _EPOCH).total_seconds().to_numpy()

    def _ticks(self, times: pd.Index) -> Array:
        units = (self._numbers(times) - self.origin) / _SECONDS_IN.get(self.unit, 1)
        if self.unit in ("second", "number"):
            return units / self.step
        whole = np.round(units)
        # Months differ in length, so a time within _MAX_JITTER of a whole number of units (months
        # or days) is rounded to it. Any other time keeps its fractional part.
        rest = np.where(np.abs(units - whole) < _MAX_JITTER, 0, units - whole)
        if self.unit == "working day":
            first = np.datetime64(int(self.origin // _DAY), "D")
            days = first + whole.astype(int)
            # A day off gets a tick halfway between two working days, and so is off the grid.
            rest = np.where(np.is_busday(days, self.weekmask), rest, -0.5)
            whole = np.busday_count(first, days, self.weekmask)
        return (whole + rest) / self.step

    def _with_weekend(self, times: pd.Index) -> Self:
        """Make it a clock of working days, if Friday, Saturday or Sunday seldom has a row."""
        # The first day of 1970 was a Thursday.
        weekdays = (self.origin // _DAY + np.round(self._ticks(times)) + 3).astype(int) % 7
        counts = np.bincount(weekdays, minlength=7)
        is_open = (counts > counts[:4].mean() / 4) | (np.arange(7) < 4)
        if is_open.all() or len(times) < 7:
            return self
        return replace(self, unit="working day", weekmask="".join(map(str, is_open.astype(int))))


@dataclass(frozen=True, eq=False)
class Placement:
    """A ``panel`` whose rows are one step apart, except at its joins.

    An absent time has a row of NaN, which repeats the label before it. ``rows`` are the positions
    of the user's rows, so ``values[rows]`` is the way back. ``ticks`` (n,) are the elapsed steps
    on the ``clock``. With no clock, the panel is the user's, and the ticks count its rows.
    """

    panel: Panel
    clock: Clock | None
    rows: Array
    ticks: Array

    @classmethod
    def as_given(cls, panel: Panel) -> Self:
        """The placement with no clock."""
        rows = np.arange(len(panel.values))
        return cls(panel, None, rows, rows.astype(float))

    @property
    def timed(self) -> Panel:
        """The panel with its ``times`` and ``calendar``, if it has a clock."""
        if self.clock is None:
            return self.panel
        calendar = tuple(self.clock.calendar.values())
        return replace(self.panel, times=self.clock.times(self.ticks), calendar=calendar)

    @property
    def holidays(self) -> Array:
        """Mark the rows at which no time passes for a law or a change.

        They are the empty working days, if those are few. If the user's rule on gaps has closed
        the gaps, they are all the absent times.
        """
        empty = np.sum(~np.isnan(self.panel.values), axis=1) == 0
        if self.panel.attrs.get(GAPS_CLOSED):
            absent = np.ones(len(empty), dtype=bool)
            absent[self.rows] = False
            return absent
        run = np.cumsum(~empty)
        short = empty & (np.bincount(run, empty)[run] < _MIN_STEPS_OF_JOIN)
        in_working_days = self.clock is not None and self.clock.unit == "working day"
        are_few = short.sum() <= max(_MAX_SHARE_OF_HOLIDAYS * len(short), _HOLIDAYS_ALWAYS_ALLOWED)
        return short if in_working_days and are_few else np.zeros_like(short)

    def without_holidays(self, *, keep_given: bool = False) -> Self:
        """Skip the holidays. With ``keep_given``, those that the user gave as empty rows stay."""
        skipped = self.holidays
        if keep_given:
            skipped[self.rows] = False
        rows = (self.rows - np.cumsum(skipped)[self.rows])[~skipped[self.rows]]
        return type(self)(self.panel.skipping(skipped), self.clock, rows, self.ticks[~skipped])


def place(panel: Panel, fitted: Clock | None = None, *, unbroken: bool = False) -> Placement:
    """Put a panel on its own grid, or new rows on the ``fitted`` one, which must have their step.

    Rows that have no times, or times of another kind than the fitted ones, are left as they are.
    If the result is to be ``unbroken``, empty rows bridge even the long absences.
    """
    is_timed = (panel.dated or fitted is not None) and panel.attrs.get(TIME_COLUMN) != "none"
    clock = (fitted or Clock.of(panel.index, panel.joins)) if is_timed else None
    ticks = None if clock is None else clock.ticks(panel.index)
    if ticks is None:
        return Placement.as_given(panel)
    absent = _absences(ticks, panel.joins)
    if absent is None:
        own = Clock.of(panel.index, panel.joins)
        raise InputError(
            f"the fitted rows are {clock} apart, and those from {label(panel.index[0])} on are "
            + (f"{own} apart" if own else "not"),
            remedy="give rows at the fitted step, or fit a model to these",
        )
    stretch = len(ticks) / (1 + np.count_nonzero(absent))
    is_join = absent >= max(_MIN_STEPS_OF_JOIN, _MIN_JOIN_OVER_STRETCH * stretch)
    is_join[np.array(panel.joins, dtype=int) - 1] = True
    empty = np.where(is_join, np.minimum(absent, _MAX_STEPS_OF_BRIDGE) if unbroken else 0, absent)
    rows, source, later = _with_empty_rows(empty)
    joins = panel.joins if unbroken else tuple(rows[1:][is_join].tolist())
    if later.any():
        panel = panel.taking(source)
        panel.values[later > 0] = np.nan
    ticks = ticks[source] + later
    if clock is not None and fitted is None and joins:
        clock = clock.with_closures(ticks)
    return Placement(replace(panel, joins=joins), clock, rows, ticks)


def bridged(ticks: Array) -> tuple[Array, Array]:
    """The steps by which a forecast passes through these ticks, and the position of each tick."""
    absent = np.round(np.diff(ticks)).astype(int) - 1
    rows, source, later = _with_empty_rows(np.minimum(absent, _MAX_STEPS_OF_BRIDGE))
    return ticks[source] + later, rows


def _with_empty_rows(counts: Array) -> tuple[Array, Array, Array]:
    """Insert ``counts[k]`` empty rows after the given row k.

    The results are the given rows' positions, and for every row the latest given one and the
    number of steps since then.
    """
    repeats = np.r_[counts + 1, 1]
    rows, source = np.cumsum(repeats) - repeats, np.repeat(np.arange(len(repeats)), repeats)
    return rows, source, np.arange(len(source)) - rows[source]


def _open_steps(times: Array, closures: Sequence[tuple[int, int, int]]) -> Array:
    """The steps since time 0 that lie in no closure."""
    times = np.r_[0, times]
    for period, start, length in closures:
        passed, phase = np.divmod(times - start, period)
        times = times - passed * length - np.minimum(phase, length)
        times -= times[0]
    return times[1:]


def _as_times(labels: pd.Index) -> pd.Index | None:
    """Dates or numbers. Durations become seconds, and stacked segments give their own times."""
    labels = labels.get_level_values(-1) if labels.names[0] == SEGMENT else labels
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if labels.nlevels > 1 or not columns.shows_times(labels):
        return None
    role = columns.role_of(labels.name)
    try:
        table = pd.DataFrame({"times": labels})
        times = time_index(table, {"times": role}, Conventions(serial_dates=role == "date"))
    except InputError:
        return None
    return times if times.dtype.kind in "iufM" else None


def _zone(times: pd.Index) -> str | None:
    """The name of the times' zone, in a form that pandas accepts."""
    zone = getattr(times, "tz", None)
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        return str(timezone(offset))
    # A zone of dateutil prints as tzfile('/usr/share/zoneinfo/Europe/London').
    return str(zone).rpartition("zoneinfo/")[2].removesuffix("')").replace("tzfile('", "")


def _usual_step(distances: Array) -> float:
    """The usual distance between rows, rounded to the digits that their jitter supports."""
    rough = np.quantile(distances, 0.25, method="lower")
    single = distances[np.round(distances / rough) == 1]
    error = max(2 * single.std() / np.sqrt(len(single)), 1e-12 * rough)
    rounded = (float(f"{single.mean():.{digits}g}") for digits in range(1, 18))
    return next(step for step in rounded if abs(step - single.mean()) <= error)


def _absences(ticks: Array, joins: tuple[int, ...]) -> Array | None:
    """The number of absent times after each row but the last. None if the rows are off the grid."""
    distances = np.diff(ticks)
    at_join = np.isin(np.arange(1, len(ticks)), joins)
    steps = np.where(at_join, 1, np.round(distances)).astype(np.int64)
    # After a long absence, as in a new session, the rows may start between two ticks.
    on_grid = (np.abs(distances - steps) <= _MAX_JITTER) | (steps > _MIN_STEPS_OF_JOIN) | at_join
    within = steps[~at_join]
    # If no two rows are one step apart, the rows are taken to have another step. The exception is a
    # lone pair of rows a few steps apart, which may span a holiday.
    is_coarser = len(within) > 1 or within.max(initial=0) > _MIN_STEPS_OF_JOIN
    if not on_grid.all() or (within < 1).any() or (is_coarser and within.min() > 1):
        return None
    return steps - 1


def _are_codes(numbers: pd.Index, step: float) -> bool:
    """Whether the numbers jump only where a digit carries, as from 20234 to 20241 for quarters."""
    steps = np.round(numbers.to_numpy(dtype=float) / step)
    after_jumps = steps[1:][np.diff(steps) > 1]
    return bool(len(after_jumps) and (after_jumps % 10 <= 1).all())
