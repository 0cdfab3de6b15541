"""Find the time of each row of a file's table, or ask which column holds it."""

from dataclasses import dataclass
from itertools import takewhile
from math import prod

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import MIN_ROWS
from hdspectra.panel.times import columns
from hdspectra.panel.times.dates import Conventions, is_in_order, is_whole
from hdspectra.panel.times.index import time_index
from hdspectra.panel.times.zones import has_known_zone
from hdspectra.reading import keys
from hdspectra.reading.request import Request, match_names
from hdspectra.reading.table import Table

# If the first numeric column only rises or only falls, and has at least this many rows, the user is
# asked whether it is the time. A random walk of this length does so with a chance of about 1 in
# 250.
_MIN_SORTED_ROWS = 10
# The smallest number that can be read as a date: 170001 is January 1700, written as YYYYMM.
_MIN_DATE_IN_DIGITS = 170_001
# Columns that together identify each row are taken for labels only if at least this fraction of all
# possible combinations of their values occurs. Labels such as subject and trial have nearly every
# combination, whereas series of counts that happen to identify the rows have few.
_MIN_SHARE_OF_COMBINATIONS = 0.6


@dataclass(frozen=True)
class Timing:
    """A time for each row, or None, and the columns that are no series.

    ``sources`` gave the times. The ``others`` hold further times or row numbers.
    """

    times: pd.Index | None
    sources: list[str]
    others: list[str]


def conventions(table: Table, request: Request) -> Conventions:
    return Conventions(request.date_order, request.serial_dates, table.day_zero, request.note)


def in_requested_zone(times: pd.Index, request: Request) -> pd.Index:
    """The times in the zone that the option names, or else in their own if that is known."""
    if not has_known_zone(times):
        if request.time_zone is not None:
            cause = f"{option('time_zone')} converts times of day with a known zone or offset"
            raise InputError(f"{cause}, and these have none", remedy="leave that option out")
        return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times
    if request.time_zone is not None:
        return times.tz_convert(request.time_zone)
    # Times from one season do not show whether or when daylight saving time will shift the clocks,
    # so the user is told which zone is assumed.
    request.note(
        f"Daily cycles follow the clocks of {times.tz}. For other clocks or another summer time, "
        f"name the zone, as with {option('time_zone', 'Europe/Paris')}."
    )
    return times


def times_in(table: Table, request: Request) -> Timing:
    """The times that the format states, the option names, or the columns hold."""
    frame = table.frame
    if table.times is not None or request.time_column == "none":
        return Timing(table.times, [], [])
    roles = columns.roles_of(frame.columns)
    candidates = frame[_may_tell_time(frame, roles, request)]
    counters = columns.find_counters(candidates, roles, columns.FEWEST_STEPS)
    if request.time_column is not None:
        sources = match_names(request.time_column, list(frame.columns), "time_column")
    else:
        sources = _unnamed_sources(table, candidates, roles, counters, request)
    times = None
    if sources:
        times = time_index(frame[sources], roles, conventions(table, request)).rename(sources[0])
        as_text = "" if times.dtype.kind in "iufM" else ", which holds no known dates"
        request.note(f"Took the time from column {listed(sources)}{as_text}.")
    rest = candidates.drop(columns=sources, errors="ignore")
    others = columns.not_series(rest, roles, counters, times)
    unnamed = [name for name in others if name in counters and not roles[name]]
    advice = f"To keep them, pass {option('time_column', 'none')}."
    request.left_out("columns that count in even steps", unnamed, advice)
    dated = [name for name in others if frame[name].dtype.kind not in "iuf"]
    request.left_out("other columns of times", dated)
    if named := [name for name in others if name not in unnamed + dated]:
        request.note(f"Left out columns of dates or row numbers: {listed(named)}.")
    return Timing(times, sources, others)


def _unnamed_sources(
    table: Table,
    candidates: pd.DataFrame,
    roles: dict[str, str],
    counters: list[str],
    request: Request,
) -> list[str]:
    """The columns that give the time, where the user has named none."""
    # An excluded column gives the time only if no other does.
    included = candidates.drop(columns=request.exclude, errors="ignore")
    sources = columns.time_columns(included, roles, [k for k in counters if k in included])
    sources = sources or columns.time_columns(candidates, roles, counters)
    if sources:
        first = candidates[sources[0]]
        if sources[0] not in counters or roles[sources[0]] != "row" or not first.is_unique:
            return sources
        # Row numbers that are out of order date from before the user sorted the rows. Sorting by
        # them would undo that.
        are_row_numbers = is_whole(first.to_numpy()) and first.min() <= len(first)
        if are_row_numbers and not first.is_monotonic_increasing:
            sources = []
    sources = _time_among_keys(table, request) or sources
    _ask_about_doubtful_times(table, [*counters, *sources, *request.exclude])
    return sources


def _may_tell_time(frame: pd.DataFrame, roles: dict[str, str], request: Request) -> list[str]:
    """Rule out the many columns whose first rows show that they neither count nor spell dates."""
    top = frame.iloc[: columns.FEWEST_STEPS].select_dtypes(["floating", "integer"])
    values = top.to_numpy(dtype=float, na_value=np.nan)
    steps = np.diff(values, axis=0)
    are_even = (np.isclose(steps, steps[:1], rtol=0.25, atol=0) & (steps != 0)).all(axis=0)
    rise_or_are_large = (steps > 0).all(axis=0) | (values >= _MIN_DATE_IN_DIGITS).all(axis=0)
    may_count = are_even | (rise_or_are_large & (values % 1 == 0).all(axis=0))
    are_unlikely = ~may_count | (len(top) < columns.FEWEST_STEPS)
    ruled_out = {name for name in top.columns[are_unlikely] if not roles[name]}
    if request.name_column is not None:
        ruled_out |= set(match_names(request.name_column, list(roles), "name_column"))
    return [name for name in roles if name not in ruled_out]


def _time_among_keys(table: Table, request: Request) -> list[str]:
    """If columns such as trial and subject label the rows, the one of them that is the time."""
    frame = table.frame
    codes = keys.repeating(table, list(frame.columns), request) if len(frame) >= MIN_ROWS else {}
    for names in keys.telling_apart(codes, np.zeros(len(frame), dtype=int)):
        numeric = [name for name in names if frame[name].dtype.kind in "iuf"]
        grid_size = prod(int(codes[name].max()) + 1 for name in names)
        if not numeric or len(frame) < _MIN_SHARE_OF_COMBINATIONS * grid_size:
            continue
        timed = [name for name in numeric if columns.role_of(name) not in ("", "row")] or numeric
        if len(timed) == 1:
            return timed
        readings = [
            f"{option('time_column', time)} and "
            f"{option('name_column', ','.join(name for name in names if name != time))}"
            for time in sorted(timed, key=keys.names_an_id)
        ]
        # A constant column may be the year, so the advice offers it as part of the time.
        together = ",".join(k for k in frame.columns if k in names or frame[k].nunique() == 1)
        raise InputError(
            f"{listed(names)} label the rows, and are not series",
            remedy=f"for a long table, pass {'; or '.join(readings)}; "
            f"if they give the time together, {option('time_column', together)}",
        )
    return []


def _ask_about_doubtful_times(table: Table, settled: list[str]) -> None:
    """With no time found, ask about a column of that name, or a first one that is in order."""
    unsettled = [name for name in table.numeric if name not in (*settled, *table.faults)]
    doubtful = [name for name in unsettled if columns.role_of(name) in ("date", "time")][:1]
    doubt = "is named like a time, but is not in order"
    if unsettled and not doubtful and len(table.frame) >= _MIN_SORTED_ROWS:
        first = pd.Index(table.numbers(unsettled[:1])[:, 0].real)
        if is_in_order(first) and first.is_unique:
            doubtful, doubt = unsettled[:1], "only rises or only falls, as times do"
        elif is_in_order(first) and columns.could_be_dates(first.to_numpy()):
            # The column seems to hold years. Up to two columns of whole numbers right after it may
            # be the month and the day, so they are suggested with it.
            doubtful = list(takewhile(lambda k: is_whole(table.numbers([k])), unsettled[:3]))
            doubt = "seems to hold years"
    if doubtful:
        raise InputError(
            f"column {doubtful[0]!r} {doubt}",
            remedy=f"if it gives the time, pass {option('time_column', ','.join(doubtful))}; "
            f"if it is a series, {option('time_column', 'none')}",
        )
