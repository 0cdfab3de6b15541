"""Find the columns that hold times or row numbers, and so are not series."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import takewhile

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.times import dates

_TIME_NAMES = re.compile(
    r"(.* )?(dates?|datetime|timestamp|datum|fecha|caldt|yyyymm(dd)?|日期|日付|дата)( .*)?"
    r"|times?( (s|ms|sec|secs|seconds|min|h|utc|step|index|period))?|timestep|zeit|temps|datadate"
)

_RANGES = {"year": (1700, 2200), "quarter": (1, 4), "month": (1, 12), "day": (1, 31)}
_RANGES |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
CALENDAR = tuple(_RANGES)
# These take the place of month and day.
PARTS_OF_YEAR = {"week": (1, 53), "doy": (1, 366)}
_RANGES |= PARTS_OF_YEAR
# Such names can also be tickers or channels, so the values must agree before they count.
MAYBE_TIME = {*CALENDAR, "t", "week", "period", "step", "tick", "sample", "frame", "epoch"}
MAYBE_TIME |= {"weekday", "dow", "doy", "seconds", "ts", "dt", "ds"}
_ALIASES = {"yr": "year", "yyyy": "year", "jahr": "year", "qtr": "quarter", "mo": "month"}
_ALIASES |= {"mon": "month", "mm": "month", "monat": "month", "dd": "day", "tag": "day"}
_ALIASES |= {"yy": "year", "dy": "day", "hr": "hour", "hh": "hour", "stunde": "hour"}
# After the hour these are the minute, and after the minute the second. Elsewhere they are not.
_AFTER = {"hour": ("minute", {"mm", "mn", "mi", "min"}), "minute": ("second", {"ss", "sec"})}
ROW_NUMBER = re.compile(r"unnamed \d+|level 0|(row|obs)( ?(no|id|number|names?|s))?|i[dn]?(de)?x|")
_MIN_ROWS_FOR_TREND = 10


@lru_cache(maxsize=2**14)
def plain_name(label: object) -> str:
    """Lower-case words: 'Adj. Close*', 'adj_close' and 'AdjClose' all give 'adj close'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_time_name(label: object) -> bool:
    return bool(_TIME_NAMES.fullmatch(plain_name(label)))


def is_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values)) and np.all(values == np.round(values)))


def is_monotone(values: Array) -> bool:
    later, earlier = np.asarray(values)[1:], np.asarray(values)[:-1]
    return bool((later > earlier).all() or (later < earlier).all())


def unit_of(name: object) -> str:
    return _ALIASES.get(plain_name(name), plain_name(name))


def units_of(names: Iterable[object]) -> dict[str, str]:
    """As :func:`unit_of`, for columns in their order: in YY MM DD hh mm, mm is the minute."""
    units, unit = {}, ""
    for name in names:
        finer, spellings = _AFTER.get(unit, ("", ()))
        units[str(name)] = unit = finer if plain_name(name) in spellings else unit_of(name)
    return units


def may_name_a_counter(name: object) -> bool:
    if not isinstance(name, str):
        return False
    unit = unit_of(name)
    return is_time_name(name) or unit in MAYBE_TIME or bool(ROW_NUMBER.fullmatch(unit))


def find_counters(
    numbers: dict[str, Array], labels: Iterable[object], *, has_dates: bool, has_text: bool
) -> list[str]:
    """The numeric columns that count rows or tell the time. A name alone is never enough.

    ``labels`` are those of all the table's columns, in order.
    """
    units = units_of(labels)
    leading = set(takewhile(lambda name: ROW_NUMBER.fullmatch(units[name]), units))
    real = {
        name: values
        for name, values in numbers.items()
        if values.dtype.kind == "f" and not np.isinf(values).any()
    }
    found, may_be_long = [], has_text and not has_dates
    trending = {name for name, values in real.items() if is_monotone(values)}
    all_trend = len(trending) > max(3, len(real) / 2)
    fields: dict[str, str] = {}
    for name in (name for name in real if _is_calendar_field(units[name], real[name])):
        fields.setdefault(units[name], name)
    for name, column in real.items():
        is_complete, unit = not np.isnan(column).any(), units[name]
        values = column if is_complete else column[~np.isnan(column)]
        if len(values) < max(1, len(column) / 2):
            continue
        if is_time_name(name):
            counts = _is_in_order(values) or _is_cycle(values) or dates.could_be_dates(values)
            counts |= not has_dates and (is_whole(values) or _is_spaced(values))
        elif ROW_NUMBER.fullmatch(unit):
            # Rows may have been dropped and shuffled, but their numbers are written first.
            counts = name in leading and (pd.Index(values).is_unique or _is_in_order(values))
            counts = (counts and is_whole(values)) or _is_progression(np.sort(values))
            counts |= (name in leading or not has_dates) and _is_repeated_evenly(values)
        elif unit in MAYBE_TIME:
            counts = len(values) > 1 and (_is_in_order(values) or _is_cycle(values))
            counts |= _is_progression(np.sort(values))
            counts |= "year" in fields and fields.get(unit) == name
        else:
            counts = False
        if (
            counts
            or (may_be_long and _is_repeated_evenly(values))
            or ((name in trending or not is_complete) and _counts(values, all_trend))
        ):
            found.append(name)
    counted = set(found)
    others = [name for name in real if name not in counted]
    if others and not has_dates and len(real[others[0]]) >= _MIN_ROWS_FOR_TREND:
        lone = [name for name in others if name in trending]
        if lone in ([others[0]], [others[-1]]) and (
            is_whole(real[lone[0]]) or _is_spaced(real[lone[0]])
        ):
            found += lone
    return found


def is_even(values: Array) -> bool:
    """Whether a counter's values are dates or evenly spaced, as those of a series hardly are."""
    values = values[~np.isnan(values)]
    return _is_spaced(values) or bool(np.ptp(values) == 0) or dates.could_be_dates(values)


def _is_calendar_field(unit: str, values: Array) -> bool:
    if unit not in _RANGES or not is_whole(values):
        return False
    low, high = _RANGES[unit]
    is_short_year = unit == "year" and 0 <= values.min() <= values.max() < 100
    return bool(low <= values.min() and values.max() <= high) or (
        is_short_year and np.mean(np.diff(values) == 0) > 0.7
    )


def _is_in_order(values: Array) -> bool:
    return bool(np.all(np.diff(values) >= 0)) or is_monotone(values)


def _counts(values: Array, all_trend: bool) -> bool:
    """Whether the values rise in even steps or, unless most columns trend, in small whole ones."""
    if _is_progression(values):
        return True
    if all_trend or len(values) < _MIN_ROWS_FOR_TREND:
        return False
    return is_whole(values) and is_monotone(values) and np.median(np.abs(np.diff(values))) <= 3


def _is_spaced(values: Array) -> bool:
    """Whether most of the distinct values lie at about one distance from the next."""
    steps = np.diff(np.unique(values))
    return len(steps) > 0 and bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.15) > 0.6)


def _is_cycle(values: Array) -> bool:
    """Whether whole numbers run through a range again and again, in order or shuffled."""
    steps = np.sign(np.diff(values))
    one_way = abs(steps.sum()) >= 0.45 * np.count_nonzero(steps) > 0
    return is_whole(values) and (bool(one_way) or _is_repeated_evenly(values))


def _is_repeated_evenly(values: Array) -> bool:
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) >= _MIN_ROWS_FOR_TREND and counts.min() >= max(2, 0.7 * counts.max())


def _is_progression(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 3 and bool(np.abs(steps - steps[0]).max() < 1e-4 * abs(steps[0]))


def holds_dates(column: pd.Series) -> bool:
    """Whether the column's type is one for dates, or most of a sample of its cells are dates."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind in "biufcm":
        return False
    cells = column.dropna()
    sample = cells.iloc[:: max(1, len(cells) // 15)]
    return sum(map(dates.is_time, sample)) > len(sample) / 2 and not dates.lacks_years(column)


def is_elapsed_time(column: pd.Series) -> bool:
    """Whether the column holds durations that count the time, by their name or their order."""
    durations = dates.durations(column)
    if durations is None:
        return False
    in_order = durations.is_monotonic_increasing or durations.is_monotonic_decreasing
    return may_name_a_counter(column.name) or (in_order and durations.is_unique)


def time_columns(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """Choose the time column, or several that give the time together, such as year and month.

    ``dated``, ``counters`` and ``texts`` name the columns of dates, of counters and of text.
    """
    units = units_of(table.columns)
    clock = [name for name in dated if re.match(r"\d\d?:", str(table[name].iloc[0]))][:1]
    if not clock and "hour" in map(units.get, counters):
        clock = [name for name in counters if units[name] in CALENDAR[-3:]]
    rest = ([name for name in names if name not in clock] for names in (dated, counters, texts))
    day = _day_columns(table, *rest)
    is_date = len(day) > 1 or any(name in dated or is_time_name(name) for name in day)
    if clock and not is_date and not table.duplicated(clock).any():
        return clock
    return day + clock if clock and (len(day) != 1 or table.duplicated(day).any()) else day


def _day_columns(
    table: pd.DataFrame, dated: list[str], counters: list[str], texts: list[str]
) -> list[str]:
    """As :func:`time_columns`, without the time of day."""
    if dated:
        return [max(dated, key=lambda name: table[name].nunique())] if dated[1:] else dated
    parts = [name for name in counters if unit_of(name) in CALENDAR]
    if len(parts) > 1 and not any(map(is_time_name, counters)):
        return sorted(parts, key=lambda name: CALENDAR.index(unit_of(name)))
    timed = [name for name in counters if not ROW_NUMBER.fullmatch(unit_of(name))]
    timed.sort(key=lambda name: (not is_time_name(name), unit_of(name) not in MAYBE_TIME))
    if timed and unit_of(timed[0]) in PARTS_OF_YEAR:
        timed.sort(key=lambda name: unit_of(name) != "year")
    labelled = [name for name in texts if is_time_name(name) or is_elapsed_time(table[name])]
    values = {name: pd.to_numeric(table[name], errors="coerce").dropna() for name in counters}
    ordered = [
        name
        for name, each in values.items()
        if len(each) and (is_monotone(each) or dates.could_be_dates(each))
    ]
    if timed and unit_of(timed[0]) in CALENDAR and table[timed[0]].duplicated().any():
        # The rest of the date may be spelled out, as in 2024, Jan, or count weeks or days.
        spelled = [name for name in texts if unit_of(name) in CALENDAR]
        counted = [name for name in counters if unit_of(name) in PARTS_OF_YEAR]
        return timed[:1] + (spelled or counted[:1])
    return (timed or labelled or ordered)[:1]
