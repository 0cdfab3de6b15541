"""Parse a column of dates under the only order of day, month and year that all its cells allow."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel.times.zones import with_written_zones

# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
# A name may be cut to three, four or five letters, except to "jui", which could be June or July.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}

# Patterns for text in lower case, which both Python and Arrow understand.
_MONTH = f"(?:{'|'.join(MONTHS)})"
_DAY = "|".join(
    [
        r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d\d){1,2}\.?",
        r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|0\d\.(?:19|20)\d\d|\d{4}[年년][\d 月日월일]+",
        r"\d{4}[ :/-]?[qmw]\d\d?|q[1-4][ /-]?\d{4}|\d{8}t\d{6}z?|[\d-]{10}/[\d-]{10}|-?\d+ days",
        rf"\d{{1,4}}(?:st|nd|rd|th|er)?(?:\W|de|of)*{_MONTH}(?:\W|de)*\d{{0,4}},?",
        rf"{_MONTH}\W+\d{{1,4}}(?:st|nd|rd|th)?\W*\d{{0,4}}|{_MONTH}\d{{4}}",
    ]
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>[a-z]{0,4} ?(?:[+-]\d\d?(?::?\d\d)?)?)"
)
LOOKS_LIKE_TIME = rf"^({_WEEKDAY})?(({_DAY})|(({_DAY}|\d{{8}})[ t_,:]+)?{_CLOCK})$"

# Formats for dates as `_spelled_plainly` rewrites them. Those in _ANY_ORDER are always tried, and
# those in _FORMATS only under their own order of day (d), month (m) and year (y).
_ANY_ORDER = ["%Y-%m-%d", "%Y-%m", "%m-%Y", "%d-m%m-%Y", "m%m-%d-%Y", "%Y-m%m-%d", "%Y-m%m"]
_ANY_ORDER += ["m%m-%Y", "m%m-%d-%y", "m%m-%y", "%Y%m%d", "%Y%m%d-t-%H%M%S", "%G-w%V-%u"]
_FORMATS = {
    "dmy": ["%d-%m-%Y", "%d-%m-%y", "%d-m%m-%y"],
    "mdy": ["%m-%d-%Y", "%m-%d-%y"],
    "ymd": ["%y-%m-%d", "%y-m%m-%d"],
}
_MAX_CHARACTERS_OF_TIME = 80
# By custom, 01.02.24 and 01-Feb-24 begin with the day.
_DAY_FIRST = re.compile(r"\d\d?(\.\d\d?\.|\W*[^\W\d])")
# A column's latest two-digit year is taken to lie in the hundred years that start with this one.
_FIRST_SHORT_YEAR = 1950
# A step between consecutive times counts as a jump if it exceeds this many times the lower quartile
# of all steps. In daily data, weekends and holidays make shorter steps than that.
_MAX_STEP_OVER_USUAL = 12


@dataclass(frozen=True)
class Conventions:
    """What the user or the file has said about dates, and where to ``note`` how they were read."""

    date_order: str | None = None
    serial_dates: bool | None = None
    day_zero: str = "1899-12-30"
    note: Callable[[str], None] = lambda text: None


def looks_like_time(cell: object) -> bool:
    """Whether a cell has the shape of a date, a time of day, both, or a duration."""
    return (
        re.match(LOOKS_LIKE_TIME, str(cell).strip().lower()[:_MAX_CHARACTERS_OF_TIME]) is not None
    )


def parse_dates(column: pd.Series, conventions: Conventions) -> pd.Index:
    """The times in a column of text with no blank cell. A time of day alone falls on 1970-01-01.

    Times with a zone keep it, unless all are at midnight. Dates that name no year stay text.
    """
    written = pa.array(column.astype("string[pyarrow]").array)
    with suppress(pa.ArrowInvalid):  # ISO 8601 has one reading, and is by far the quickest.
        # Arrow takes long to refuse a whole column, so the first cell is tried alone.
        written[:1].cast(pa.timestamp("us"))
        return pd.DatetimeIndex(written.cast(pa.timestamp("us")).to_numpy())
    cells = pc.utf8_lower(pc.utf8_trim_whitespace(written))
    if _all_match(cells, r"^-?\d+ days"):
        return pd.to_timedelta(cells.to_pylist())
    without_clock = pc.replace_substring_regex(cells, rf"[ t_,:]*{_CLOCK}$", "")
    codes, days = pd.factorize(pd.arrays.ArrowExtensionArray(without_clock))
    plain = _spelled_plainly(pa.array(days))
    orders = [conventions.date_order] if conventions.date_order else list(_FORMATS)
    parsed = {order: _parse_days(plain, _FORMATS[order]) for order in orders}
    valid = {order: times for order, times in parsed.items() if not times.hasnans}
    # In "Jan 24" the number is a year only if that puts the rows in order.
    is_month_and_number = _all_match(plain, r"^(\d\d?-m\d+|m\d+-\d\d?)$")
    if is_month_and_number and not any(map(is_in_order, valid.values())):
        return pd.Index(column.astype(str))
    # Seasons such as 1970-71 and weeks such as 2020-49 are not a year and a month, so they are kept
    # as text.
    are_years_and_numbers = _all_match(plain, r"^\d{4}-\d\d?$")
    if are_years_and_numbers and not _all_match(plain, r"-(0?\d|1[0-3])$"):
        return pd.Index(column.astype(str))
    if not valid:
        at = max(each.isna()[codes].argmax() for each in parsed.values())
        raise InputError(
            f"row {column.index[at]}, column {column.name!r}: {column.iloc[at]!r} is not a date "
            "like the others",
            remedy=f"correct it, or see {option('date_order')} and {option('time_column')}",
        )
    return _with_clock(valid[_only_order(valid, days, conventions)][codes], cells)


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return pc.match_substring_regex(cells, pattern).true_count == len(cells)


def _spelled_plainly(days: pa.Array) -> pa.Array:
    """Rewrite days as fields between hyphens, with a month's name or a quarter as m1 to m12."""
    rewrites = [("^$", "1970-01-01"), (r"^([\d-]{10})/[\d-]{10}$", r"\1")]
    days = pc.replace_substring_regex(days, r"[年月日년월일]", "-")
    if pc.match_substring_regex(days, r"\pL").true_count:
        # Each word gets hyphens around it, so that it can be told from the numbers.
        rewrites += [(f"^{_WEEKDAY}", ""), (r"\pL+", r"-\0-")]
        rewrites += [("-(st|nd|rd|th|er|de|of|z)-", "-"), (r"-w-(\d+)$", r"-w\1-1"), ("-m-", "-m")]
        for month in range(1, 13):
            names = "|".join(name for name in MONTHS if MONTHS[name] == month)
            rewrites.append((f"-({names})-", f"-m{month}-"))
        rewrites += [(f"-q-0?{quarter}", f"-m{3 * quarter - 2}-") for quarter in (1, 2, 3, 4)]
    for pattern, replacement in [*rewrites, (r"[^\pL\d]+", "-")]:
        days = pc.replace_substring_regex(days, pattern, replacement)
    return pc.utf8_trim(days, "-")


def _parse_days(plain: pa.Array, own_formats: list[str]) -> pd.DatetimeIndex:
    """Each day in a format that fits it. The first NaT is a day that none fits."""
    text, days = plain.to_pandas(), np.full(len(plain), "NaT", dtype="datetime64[us]")
    forms = np.full(len(days), "", dtype=object)
    # A wrong format costs pandas much time, so one is tried only if it fits the first unread day.
    while (left := np.isnat(days)).any():
        form = next((k for k in own_formats + _ANY_ORDER if _fits(text[left.argmax()], k)), None)
        if form is None or form in forms[left]:
            break
        days[left] = pd.to_datetime(text[left], format=form, errors="coerce", cache=False)
        forms[left] = form
    times, has_short_year = pd.DatetimeIndex(days), np.array(["%y" in form for form in forms])
    # A spreadsheet may rewrite some dates in its own format, and swap their day and month as it
    # does. So a mixture of formats is trusted only if the dates are in order.
    if not times.hasnans and not is_in_order(times):
        times = times.where(forms == forms[0])
    if times.hasnans or not has_short_year.any():
        return times
    years = times.year.to_numpy().copy()
    years[has_short_year] = full_years(years[has_short_year] % 100)
    fields = {"year": years, "month": times.month, "day": times.day}
    return pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce")).as_unit("us")


def _fits(day: str, form: str) -> bool:
    with suppress(ValueError):
        return bool(datetime.strptime(day, form))
    return False


def full_years(short: Array) -> Array:
    """Give two-digit years the centuries under which they lie in one unbroken span.

    The span ends before the longest run of years that do not occur. If there is no such run, the
    order of the rows must show it.
    """
    seen = np.unique(short)
    unseen = np.diff(seen, append=seen[0] + 100)
    if (unseen == unseen.max()).sum() == 1:
        last = seen[unseen.argmax()]
        years = last - (last - short) % 100
    else:
        years = np.unwrap(short, period=100)
        if not is_in_order(pd.Index(years)):
            raise InputError("two-digit years leave the century open", remedy="write them in full")
    last = years.max()
    return years - last + _FIRST_SHORT_YEAR + (last - _FIRST_SHORT_YEAR) % 100


def _only_order(valid: dict[str, pd.DatetimeIndex], days: Sequence[str], given: Conventions) -> str:
    """The order of day and month under which the dates are evenly spaced, as a panel's are."""
    first = next(iter(valid))
    differing = np.any([times != valid[first] for times in valid.values()], axis=0)
    if not differing.any():
        return first
    example = days[differing.argmax()]
    orders = [order for order in valid if find_jump(valid[order].unique().sort_values()) is None]
    orders = orders or list(valid)
    # Almost any dd/mm/yy is also a valid yy/mm/dd, but one that shuffles the rows.
    ordered = [order for order in orders if is_in_order(valid[order])]
    if ordered and "ymd" not in ordered:
        orders = [order for order in orders if order != "ymd"]
    if "dmy" in orders and _DAY_FIRST.match(example):
        orders = ["dmy"]
    if len(orders) > 1:
        choices = " or ".join(option("date_order", order) for order in orders)
        cause = f"dates such as {example!r} can be read in more ways"
        raise InputError(cause, remedy=f"pass {choices}")
    given.note(f"Read dates such as {example!r} with {option('date_order', orders[0])}.")
    return orders[0]


def _with_clock(midnights: pd.DatetimeIndex, cells: pa.Array) -> pd.DatetimeIndex:
    """Add the time of day that each cell has, if any, and its zone."""
    clocks = pc.extract_regex(cells, f"{_CLOCK}$")
    if clocks.null_count == len(clocks):
        return midnights
    hour, minute, second, half, zone = (pc.fill_null(each, "") for each in clocks.flatten())
    hours, minutes, seconds = (
        pc.utf8_lpad(pc.replace_substring(each, ",", "."), 1, "0").cast("float64").to_numpy()
        for each in (hour, minute, second)
    )
    halves = half.to_numpy(zero_copy_only=False)
    hours = np.where(halves == "", hours, hours % 12 + 12 * (halves == "pm"))
    microseconds = np.round(1e6 * (3600 * hours + 60 * minutes + seconds))
    local = midnights + microseconds.astype("timedelta64[us]")
    zones = zone.to_pandas().str.strip()
    return local if (zones == "").all() or local.is_normalized else with_written_zones(local, zones)


def digits_as_dates(values: Array, *, unix: bool = True) -> pd.DatetimeIndex | None:
    """The dates that numbers such as 202401 or 20240131235959 spell, or else ``unix`` times."""
    if not is_whole(values) or not 1e5 < values.min() <= values.max() < 4e18:
        return None
    codes, numbers = pd.factorize(values.astype(np.int64))
    length = len(str(numbers.max()))
    # Ten digits that start with 17 or 18 are a present-day Unix time, and no YYYYMMDDHH.
    first_year = 1900 if length == 10 else 1700
    years = numbers // 10 ** (length - 4)
    if length in (6, 8, 10, 12, 14) and first_year <= years.min() <= years.max() < 2200:
        with suppress(ValueError):
            return pd.to_datetime(numbers.astype(str), format="%Y%m%d%H%M%S"[: length - 2])[codes]
    for unit, scale in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        if unix and 3e8 * scale < numbers.min() <= numbers.max() < 4e9 * scale:
            return pd.to_datetime(numbers, unit=unit)[codes]
    return None


def is_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values)) and np.all(values == np.round(values)))


def is_in_order(times: pd.Index) -> bool:
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def find_jump(times: pd.Index) -> int | None:
    """The position before a step that is far longer than the usual one, in sorted times."""
    steps = (times[1:] - times[:-1]).to_numpy()
    if len(steps) < 2 or steps.max() <= _MAX_STEP_OVER_USUAL * np.quantile(steps, 0.25):
        return None
    return int(steps.argmax())


def label(time: object) -> str:
    """A time as a message shows it."""
    return str(time).removesuffix(" 00:00:00")
