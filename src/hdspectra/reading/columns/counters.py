"""Detect numeric columns that hold times or row numbers, and so are not series."""

import re

import numpy as np

from hdspectra.arrays import Array
from hdspectra.reading.parsing.cells import is_monotone, is_time_name, is_whole, plain_name

CALENDAR = ("year", "quarter", "month", "day", "hour", "minute", "second")
# Such names can also be tickers or channels, so the values must agree before they count.
MAYBE_TIME = {*CALENDAR, "t", "week", "period", "step", "tick", "sample", "frame", "epoch"}
MAYBE_TIME |= {"weekday", "dow", "doy", "seconds", "ts", "dt", "ds"}
_ALIASES = {"yr": "year", "yyyy": "year", "jahr": "year", "qtr": "quarter", "mo": "month"}
_ALIASES |= {"mon": "month", "mm": "month", "monat": "month", "dd": "day", "tag": "day"}
_ALIASES |= {"hr": "hour"}
ROW_NUMBER = re.compile(r"unnamed \d+|level 0|(row|obs)( ?(no|id|number|names?|s))?|i[dn]?(de)?x|")
_MIN_ROWS_FOR_TREND = 10


def unit_of(name: object) -> str:
    return _ALIASES.get(plain_name(name), plain_name(name))


def find_counters(numbers: dict[str, Array], *, has_dates: bool, has_text: bool) -> list[str]:
    """The numeric columns that count rows or tell the time."""
    real = {
        name: values
        for name, values in numbers.items()
        if values.dtype.kind == "f" and not np.isinf(values).any()
    }
    found, may_be_long = [], has_text and not has_dates
    trending = [name for name, values in real.items() if is_monotone(values)]
    all_trend = len(trending) > max(3, len(real) / 2)
    for name, column in real.items():
        values, plain = column[~np.isnan(column)], unit_of(name)
        if len(values) < max(2, len(column) / 2):
            continue
        in_order = bool(np.all(np.diff(values) >= 0)) or is_monotone(values)
        if (
            (is_time_name(name) and (in_order or is_whole(values) or _is_spaced(values)))
            or (ROW_NUMBER.fullmatch(plain) and (in_order or is_whole(values)))
            or (plain in MAYBE_TIME and in_order)
            or (plain in MAYBE_TIME and _is_cycle(values))
            or (may_be_long and _is_repeated_evenly(values))
            or _is_progression(values)
            or (_counts_days_or_rows(values) and not all_trend)
        ):
            found.append(name)
    others = [name for name in real if name not in found]
    if others and not has_dates and len(real[others[0]]) >= _MIN_ROWS_FOR_TREND:
        lone = [name for name in trending if name in others]
        if lone in ([others[0]], [others[-1]]) and (
            is_whole(real[lone[0]]) or _is_spaced(real[lone[0]])
        ):
            found += lone
    return found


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
    return len(steps) > 3 and bool(steps[0]) and np.allclose(steps, steps[0], rtol=1e-4, atol=0)
