"""Find the time in a DataFrame by the file reader's rules, and sort the rows by it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.panel.times import columns, index
from hdspectra.panel.times.dates import Conventions, find_jump, label
from hdspectra.panel.times.grid import Clock


def index_by_time(
    frame: pd.DataFrame, series: Collection[str] = ()
) -> tuple[pd.DataFrame, Array | None, list[str]]:
    """The frame with the time as its index, the order of its rows by time, and notes on both.

    The time may be in the index, whose labels are then kept, or among the columns. The user chose
    the columns of a frame, so one of numbers is removed only if its name speaks of time too, and
    never if it is among the fitted ``series``. The order is None if the rows keep theirs.
    """
    levels = _levels(frame.index)
    roles = columns.roles_of([*levels, *frame.columns])
    candidates = {
        str(name): frame.iloc[:, position]
        for position, (name, dtype) in enumerate(frame.dtypes.items())
        if str(name) not in series and (roles[str(name)] or dtype.kind not in "biufc")
    }
    if not len(frame) or not (levels or candidates):
        return frame, None, []
    table = pd.DataFrame({name: each.array for name, each in (levels | candidates).items()})
    # If the fitted model's `series` are named, the other columns are known not to be data. One row
    # is then enough to accept such a column as the time; otherwise several are needed.
    counters = columns.find_counters(table, roles, 1 if series else columns.FEWEST_STEPS)
    sources, times = _times(table, roles, counters, frame.index)

    notes = []
    left_out = {*sources, *columns.not_series(table, roles, counters, times)} & candidates.keys()
    if left_out:
        frame = frame.loc[:, [str(name) not in left_out for name in frame.columns]]
    if unused := sorted(left_out - set(sources)):
        notes.append(f"Left out columns of dates or row numbers: {listed(unused)}.")
    if times is None:
        return frame, None, notes
    if left_out & set(sources):
        is_typed = len(sources) == 1 and table[sources[0]].dtype.kind in "mM"
        frame = frame.set_axis(pd.Index(table[sources[0]]) if is_typed else times)
    try:
        may_wrap = table[sources[0]].dtype.kind != "M" or len(sources) > 1
        order = index.oldest_first(times, notes.append, may_wrap=may_wrap)
    except InputError as error:
        remedy = "sort the rows by time, or if they are in order, leave the times out"
        raise InputError(error.cause, remedy=remedy) from error
    if order is None:
        return frame, None, [*notes, index.UNSORTED]
    jump = describe_jump(times[order])
    if jump not in ("", frame.attrs.get(index.JUMP_REPORTED)):
        notes.append(jump)
        frame = frame.copy(deep=False)
        frame.attrs[index.JUMP_REPORTED] = jump
    return frame, None if (np.diff(order) > 0).all() else order, notes


def describe_jump(times: pd.Index) -> str:
    """A warning if sorted times have a step far longer than the usual one, and otherwise ""."""
    if times.dtype.kind not in "iufmM" or (at := find_jump(times)) is None:
        return ""
    before, after = label(times[at]), label(times[at + 1])
    if Clock.of(times):
        return f"The times jump from {before} to {after}. Those between count as not observed."
    return f"The times jump from {before} to {after}. Rows count as evenly spaced."


def _times(
    table: pd.DataFrame, roles: dict[str, str], counters: list[str], labels: pd.Index
) -> tuple[list[str], pd.Index | None]:
    """The columns that give the time, and that time. Row numbers give none in a frame."""
    timed = [name for name in counters if roles[name] != "row"]
    try:
        is_dated = labels.dtype.kind == "M" and labels.is_unique
        sources = [str(table.columns[0])] if is_dated else columns.time_columns(table, roles, timed)
        if not sources:
            return [], None
        given = Conventions(serial_dates=roles[sources[0]] == "date")
        times = index.time_index(table[sources], roles, given)
    except InputError as error:
        # The error's own remedy names options that only the file reader has.
        remedy = "make valid times the frame's index, as with pandas.to_datetime"
        raise InputError(error.cause, remedy=remedy) from error
    times = times.rename(None if sources[0].startswith("(index") else sources[0])
    remedy = "remove one row, or pivot a long table to a column per series"
    index.check_distinct(times, table.index, remedy)
    return sources, times


def _levels(labels: pd.Index) -> dict[str, pd.Series]:
    """The index's levels, except unnamed whole numbers, which count rows unless they are dates."""
    levels = {}
    for position, name in enumerate(labels.names):
        level = labels.get_level_values(position)
        if name is not None or level.dtype.kind not in "iu":
            levels[f"(index level {position})" if name is None else str(name)] = level.to_series()
        elif len(level) and columns.could_be_dates(level.to_numpy(dtype=float)):
            levels["time"] = level.to_series()
    return levels
