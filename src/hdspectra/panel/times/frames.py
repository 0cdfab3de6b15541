"""Find the time in a DataFrame by the file reader's rules, and sort the rows by it."""

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.panel.times.columns import (
    CALENDAR,
    ROW_NUMBER,
    find_counters,
    holds_dates,
    is_elapsed_time,
    may_name_a_counter,
    time_columns,
    unit_of,
    units_of,
)
from hdspectra.panel.times.dates import could_be_dates
from hdspectra.panel.times.index import (
    JUMP_REPORTED,
    UNSORTED,
    check_distinct,
    describe_jump,
    oldest_first,
    time_index,
)


def index_by_time(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame with the time as its index, oldest first, and notes on what changed.

    The time may be in the index, whose labels are then kept, or among the columns. Columns of
    dates and row numbers are removed. The user chose the columns of a frame, so unlike in a file
    a numeric column is removed only if its name suggests a time or a row number too.

    Raises InputError if a time is missing, repeated or ambiguous.
    """
    if not len(frame):
        return frame, []
    levels, columns = _candidate_levels(frame.index), _candidate_columns(frame)
    table = pd.DataFrame(
        {name: column.reset_index(drop=True) for name, column in (levels | columns).items()}
    )
    dated = [str(name) for name, column in table.items() if holds_dates(column)]
    numbers = {
        str(name): column.to_numpy(dtype=float, na_value=np.nan)
        for name, column in table.items()
        if column.dtype.kind in "iuf"
    }
    labels = [*levels, *frame.columns]
    counters = find_counters(numbers, labels, has_dates=bool(dated), has_text=False)
    texts = [name for name in table if name not in dated and name not in numbers]
    spans = [name for name in texts if table[name].dtype.kind == "m"]
    timed = [
        name
        for name in counters
        if not ROW_NUMBER.fullmatch(unit_of(name)) or could_be_dates(table[name])
    ]
    sources = spans[:1] if spans and not dated else time_columns(table, dated, timed, texts)

    notes: list[str] = []
    removed = [name for name in columns if name in {*dated, *counters, *sources}]
    if removed:
        frame = frame.loc[:, [str(name) not in removed for name in frame.columns]]
    if unused := [name for name in removed if name not in sources]:
        notes.append(f"Left out columns of dates or row numbers: {listed(unused)}.")
    if not sources:
        return frame, notes

    times = _times(table[sources], numbers, dated)
    check_distinct(
        times, table.index, "remove one row, or pivot a long table to a column per series"
    )
    if any(name in columns for name in sources):
        typed = len(sources) == 1 and table[sources[0]].dtype.kind in "mM"
        frame = frame.set_axis(pd.Index(table[sources[0]]) if typed else times)
    order = oldest_first(times, notes.append)
    if order is None:
        notes.append(UNSORTED)
    elif (jump := describe_jump(times[order])) not in ("", frame.attrs.get(JUMP_REPORTED)):
        notes.append(jump)
        frame = frame.copy(deep=False)
        frame.attrs[JUMP_REPORTED] = jump
    return frame if order is None or (np.diff(order) > 0).all() else frame.iloc[order], notes


def _candidate_levels(index: pd.Index) -> dict[str, pd.Series]:
    """The index's levels, except unnamed numbers, which are row numbers unless they are dates."""
    levels = {}
    for position, name in enumerate(index.names):
        level = index.get_level_values(position)
        if name is not None or level.dtype.kind not in "iu" or could_be_dates(level):
            unnamed = "time" if level.dtype.kind in "iu" else f"(index level {position})"
            levels[unnamed if name is None else str(name)] = level.to_series()
    return levels


def _candidate_columns(frame: pd.DataFrame) -> dict[str, pd.Series]:
    units = units_of(frame.columns)
    return {
        str(name): frame.iloc[:, position]
        for position, (name, dtype) in enumerate(frame.dtypes.items())
        if may_name_a_counter(name)
        or units[str(name)] in CALENDAR
        or (dtype.kind in "OUM" and holds_dates(frame.iloc[:, position]))
        or (dtype.kind == "m" and is_elapsed_time(frame.iloc[:, position]))
    }


def _times(sources: pd.DataFrame, numbers: dict, dated: list[str]) -> pd.Index:
    first = sources.iloc[:, 0]
    if sources.shape[1] == 1 and first.dtype.kind in "mM" and first.notna().all():
        times = pd.Index(first)
    else:
        try:
            times = time_index(sources, numbers, dated, None, lambda _: None)
        except InputError as error:
            # The error's own remedy names options that only the file reader has.
            remedy = "give every row a valid time, as with pandas.to_datetime"
            raise InputError(error.cause, remedy=remedy) from error
    return times.rename(None if str(first.name).startswith("(index") else first.name)
