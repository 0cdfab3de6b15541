"""Tell which columns hold the time or count the rows, and so are not series.

A name alone never decides, since T, MO and DAY are also tickers: the values must agree with it.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import digits_as_dates, is_in_order, is_whole, looks_like_time

# The roles that a column may have, each with a pattern for the names that suggest it.
_NAMES_BY_ROLE = {
    "date": r"(.* )?(dates?|datetime|timestamps?|datum|fecha|日期|日付|дата)( .*)?"
    "|caldt|datadate|yyyymm(dd)?",
    "time": "times?( (s|ms|secs?|seconds|min|h|utc|step|index|period))?|timestep|(uhr)?zeit|temps",
    "year": "years?|yr|yy|yyyy|jahr|ann[eé]e|a[nñ]n?o|jaar",
    "quarter": "quarter|qtr",
    "month": "month|mo|mon|mm|monat|mois|m[eê]se?|maand",
    "week": "week",
    "doy": "doy",
    "day": "day|dd|dy|tag|jour|d[ií]a|giorno|dag",
    "weekday": "weekday|dow",
    "hour": "hour|hr|hh|stunde|heure|h?ora|uur",
    "minute": "minute",
    "second": "second",
    "step": "t|ts|dt|ds|seconds|(period|step|tick|sample|frame|epoch)s?",
    "row": r"unnamed \d+|level \d+|(row|obs)( ?(no|id|number|names?|s))?|i[dn]?(de)?x|",
}
# In YY MM DD hh mm, the second mm is the minute.
_NEXT_ON_CLOCK = {"hour": ("minute", "mm|mn|mi|min"), "minute": ("second", "ss|sec")}
# The fields of a date, each with its least and its greatest value.
FIELDS = {"year": (1700, 2200), "quarter": (1, 4), "month": (1, 12), "week": (1, 53)}
FIELDS |= {"doy": (1, 366), "day": (1, 31), "weekday": (0, 7)}
FIELDS |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
# If several numeric columns could index the rows, the time is taken from the one whose role comes
# first in this list. "" is the role of a column whose name suggests nothing.
_PRECEDENCE = ["date", "time", "step", *FIELDS, "", "row"]
CLOCK_FIELDS = ("hour", "minute", "second")
# The fields that place a row within its year, the finest first.
_WITHIN_YEAR = (("month", "day"), ("doy",), ("week",), ("month",), ("quarter",))
# Fewer values than this may rise in even steps by chance.
FEWEST_STEPS = 5
_SAMPLED_CELLS = 30


@lru_cache(maxsize=2**14)
def plain_name(label: object) -> str:
    """Lower-case words: 'Adj. Close*', 'adj_close' and 'AdjClose' all give 'adj close'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=2**14)
def role_of(label: object) -> str:
    """The key in ``_NAMES_BY_ROLE`` that fits the label, or "" if it says nothing about time."""
    name = plain_name(label)
    return next(
        (role for role, pattern in _NAMES_BY_ROLE.items() if re.fullmatch(pattern, name)), ""
    )


def roles_of(labels: Iterable[object]) -> dict[str, str]:
    """As :func:`role_of`, for all the columns of a table in their order."""
    roles, role = {}, ""
    for label in labels:
        finer, spellings = _NEXT_ON_CLOCK.get(role, ("", ""))
        role = finer if finer and re.fullmatch(spellings, plain_name(label)) else role_of(label)
        roles[str(label)] = role
    return roles


def holds_times(cells: pd.Series | pd.Index) -> bool:
    """Whether the cells have a type for times, or most of a sample of them look like times."""
    if cells.dtype.kind in "mM" or isinstance(cells.dtype, pd.PeriodDtype):
        return True
    if cells.dtype.kind in "biufc" or isinstance(cells, pd.MultiIndex) or not len(cells):
        return False
    sample = set(map(str, cells.array[:: 1 + len(cells) // _SAMPLED_CELLS]))
    return sum(map(looks_like_time, sample)) > len(sample) / 2


def is_clock(column: pd.Series) -> bool:
    """Whether a column of times has times of day with no date, as 18:00 or as 18.00.00."""
    pattern = r"\d\d?:" if role_of(column.name) != "time" else r"\d\d?:|\d\d?\.\d\d\.00"
    return re.match(pattern, str(column.iloc[0])) is not None


def is_progression(values: Array) -> bool:
    """Whether the values move in even steps, up to the rounding of their last digit."""
    steps = np.diff(values)
    if len(values) < FEWEST_STEPS or not np.isfinite(steps).all():
        return False
    even = np.linspace(values[0], values[-1], len(values))
    tolerance = 0.0 if is_whole(values) else 0.1 * abs(steps.mean())
    return bool(steps.all() and np.abs(values - even).max() <= tolerance + 1e-9)


def could_be_dates(values: Array) -> bool:
    """Whether numbers are years, or spell dates such as 20240131."""
    are_years = is_whole(values) and 1800 <= values.min() <= values.max() <= 2100
    return are_years or digits_as_dates(values) is not None


def _could_count_rows(values: Array, fewest: int) -> bool:
    """Whether the values are in order, count up again and again, or are even steps shuffled."""
    distinct = len(np.unique(values))
    if is_in_order(pd.Index(values)):
        return distinct >= fewest or (len(values) >= fewest and is_whole(values))
    for forwards in (values, values[::-1]):
        steps = np.diff(forwards)
        restarts = forwards[1:][steps < 0] == values.min()
        if distinct >= FEWEST_STEPS and restarts.all() and np.ptp(steps[steps > 0]) < 1e-6:
            return True
    return distinct > len(values) / 2 and is_progression(np.unique(values))


def _is_field(values: Array, role: str) -> bool:
    """Whether the values can be that field of a date. Two-digit years must also be in order."""
    if role not in FIELDS or not is_whole(values):
        return False
    if role == "year" and 0 <= values.min() <= values.max() < 100:
        return is_in_order(pd.Index(np.unwrap(values, period=100)))
    return bool(FIELDS[role][0] <= values.min() and values.max() <= FIELDS[role][1])


def _finite_values(table: pd.DataFrame) -> dict[str, Array]:
    """The finite values of each column of real numbers that has any."""
    real = {str(name): column for name, column in table.items() if column.dtype.kind in "iuf"}
    values = {name: each.to_numpy(dtype=float, na_value=np.nan) for name, each in real.items()}
    return {k: each[np.isfinite(each)] for k, each in values.items() if np.isfinite(each).any()}


def find_counters(table: pd.DataFrame, roles: Mapping[str, str], fewest: int) -> list[str]:
    """The numeric columns that count ``fewest`` rows or more, with the likeliest time first."""
    found = []
    for name, values in _finite_values(table).items():
        role = roles[name]
        if role in ("date", "time"):
            counts = _could_count_rows(values, 1) or could_be_dates(values)
        elif role == "row" and name == next(iter(roles)):
            # Row numbers stand in the first column, and stay distinct if rows are dropped or moved.
            counts = _could_count_rows(values, fewest) or (
                is_whole(values) and pd.Index(values).is_unique
            )
        elif role:
            counts = _could_count_rows(values, fewest) or (
                role == "year" and _is_field(values, role)
            )
        else:
            are_dates = digits_as_dates(values, unix=False) is not None and np.ptp(values) > 0
            # Ids and record numbers go up by 1, except where a row was lost.
            steps = np.diff(values)
            are_ids = is_in_order(pd.Index(values)) and (abs(steps) == 1).sum() > 0.8 * len(values)
            counts = ((are_dates or are_ids) and len(values) >= fewest) or is_progression(values)
        if counts:
            found.append(name)
    return sorted(found, key=lambda name: _PRECEDENCE.index(roles[name]))


def time_columns(table: pd.DataFrame, roles: Mapping[str, str], counters: list[str]) -> list[str]:
    """The column that holds the time, or several that give it together, or none.

    The first choice is a column of dates, then fields such as year and month, then one of the
    ``counters``, and last a column of text that is named like a time.
    """
    timed = [str(name) for name, column in table.items() if holds_times(column)]
    texts = [str(k) for k, each in table.dtypes.items() if each.kind in "OU" and k not in timed]
    fields = {roles[name]: name for name in texts if roles[name] in ("month", "quarter")}
    for name, values in _finite_values(table).items():
        if _is_field(values, roles[name]):
            fields.setdefault(roles[name], name)
    clocks = [name for name in timed if is_clock(table[name])]
    clock = clocks[:1] or [fields[role] for role in CLOCK_FIELDS if role in fields]

    day = _finest([name for name in timed if name not in clocks], table)
    day = day or [name for name in counters if roles[name] == "date"][:1]
    day = day or _calendar(fields)
    if day and clock and table.duplicated(day).any():
        return day + clock
    labels = [name for name in texts if roles[name] not in ("", "step", "row")]
    steps = [name for name in counters if roles[name] != "row"]
    if day and roles[day[-1]] == "year":
        # If the calendar gives only the year, a numeric column that counts the rows with no repeats
        # is preferred as the time, since several rows may share a year.
        day = [name for name in steps if table[name].is_unique][:1] or day
    return day or (clocks or steps or labels or counters)[:1]


def _finest(dated: list[str], table: pd.DataFrame) -> list[str]:
    """Of several columns of dates, the one of which the others are copies or coarser forms."""

    def determines(name: str, other: str) -> bool:
        pairs = len(table[[name, other]].drop_duplicates())
        is_coarser = table[other].nunique() < pairs == table[name].nunique()
        return is_coarser or table[other].equals(table[name])

    found = [k for k in dated if all(other == k or determines(k, other) for other in dated)]
    if dated and not found:
        raise InputError(
            f"the columns {listed(dated)} hold different dates",
            remedy=f"choose the time, as with {option('time_column', dated[0])}; but if each "
            "series has dates of its own, save a file per series and pass the folder",
        )
    return found[:1]


def _calendar(fields: Mapping[str, str]) -> list[str]:
    """The columns of the year and of the fields within it, if there is a year."""
    within = next((each for each in _WITHIN_YEAR if fields.keys() >= set(each)), ())
    return [fields[role] for role in ("year", *within)] if "year" in fields else []


def not_series(
    table: pd.DataFrame, roles: Mapping[str, str], counters: list[str], times: pd.Index | None
) -> list[str]:
    """The columns that count, hold times, or repeat a field of the times, such as the weekday."""
    found = [str(name) for name, each in table.items() if name in counters or holds_times(each)]
    if isinstance(times, pd.DatetimeIndex):
        for name, values in _finite_values(table.drop(columns=found)).items():
            if _is_field(values, role := roles[name]):
                spelled = {"doy": "%j", "week": "%V"}
                field = times.strftime(spelled[role]) if role in spelled else getattr(times, role)
                if table[name].groupby(np.asarray(field)).nunique().max() == 1:
                    found.append(name)
    return found


def shows_times(labels: pd.Index) -> bool:
    """Whether an index holds times, or is named for them."""
    return holds_times(labels) or any(map(names_time, labels.names))


def names_time(label: object) -> bool:
    """Whether an index or a dimension of this name holds times, as valid_time does."""
    last_word = plain_name(label).rpartition(" ")[2]
    return role_of(label) not in ("", "row") or last_word in ("time", "times")
