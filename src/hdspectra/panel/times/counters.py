"""Detect numeric columns that hold times or row numbers, and so are not series."""

import re

import numpy as np

from hdspectra.base.arrays import Array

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
_ALIASES |= {"hr": "hour"}
ROW_NUMBER = re.compile(r"unnamed \d+|level 0|(row|obs)( ?(no|id|number|names?|s))?|i[dn]?(de)?x|")
_MIN_ROWS_FOR_TREND = 10


def plain_name(label: object) -> str:
    """Lower-case words: 'Adj. Close*', 'adj_close' and 'AdjClose' all give 'adj close'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_time_name(label: object) -> bool:
    return bool(_TIME_NAMES.fullmatch(plain_name(label)))


def is_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values)) and np.all(values == np.round(values)))


def is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def unit_of(name: object) -> str:
    return _ALIASES.get(plain_name(name), plain_name(name))


def may_name_a_counter(name: object) -> bool:
    if not isinstance(name, str):
        return False
    unit = unit_of(name)
    return is_time_name(name) or unit in MAYBE_TIME or bool(ROW_NUMBER.fullmatch(unit))


def find_counters(numbers: dict[str, Array], *, has_dates: bool, has_text: bool) -> list[str]:
    """The numeric columns that count rows or tell the time."""
    real = {
        name: values
        for name, values in numbers.items()
        if values.dtype.kind == "f" and not np.isinf(values).any()
    }
    found, may_be_long = [], has_text and not has_dates
    trending = {name for name, values in real.items() if is_monotone(values)}
    all_trend = len(trending) > max(3, len(real) / 2)
    has_year = any(unit_of(k) == "year" and _is_calendar_field(k, v) for k, v in real.items())
    for name, column in real.items():
        values, plain = column[~np.isnan(column)], unit_of(name)
        if len(values) < max(1, len(column) / 2):
            continue
        # One value shows no order, so then only an unmistakable name counts.
        in_order = bool(np.all(np.diff(values) >= 0)) or is_monotone(values)
        in_order &= len(values) > 1 or is_time_name(name)
        if (
            (is_time_name(name) and (in_order or is_whole(values) or _is_spaced(values)))
            or (ROW_NUMBER.fullmatch(plain) and (in_order or is_whole(values)))
            or (plain in MAYBE_TIME and (in_order or _is_cycle(values)))
            or (plain in MAYBE_TIME and _is_progression(np.sort(values)))
            or (has_year and _is_calendar_field(name, values))
            or (may_be_long and _is_repeated_evenly(values))
            or _is_progression(values)
            or (_counts_days_or_rows(values) and not all_trend)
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


def _is_calendar_field(name: str, values: Array) -> bool:
    low, high = _RANGES.get(unit_of(name), (1, 0))
    return is_whole(values) and bool(low <= values.min() and values.max() <= high)


def _counts_days_or_rows(values: Array) -> bool:
    if len(values) < _MIN_ROWS_FOR_TREND or not (is_whole(values) and is_monotone(values)):
        return False
    return bool(np.median(np.abs(np.diff(values))) <= 3)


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
