"""Parse dates and times in their common spellings."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError

# Beginnings of month names in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar(?!te|di)|mrz|maa(?!n)|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|de|of|er|t|[年月日년월일]")
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"(?:z|utc|gmt|[a-z]{1,3}[sde]t|cet)? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_PERIOD = re.compile(r"(\d{4})[ :/-]?([qmw])(\d\d?)|([q])([1-4])[ /-]?(\d{4})")
# As pandas writes a week.
_SPAN_OF_DAYS = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")
# By custom 01.02.24 and 01-Feb-24 begin with the day.
_DAY_FIRST = re.compile(r"\d\d?(\.\d\d?\.|\W*[^\W\d])")
_MONTH_AND_NUMBER = re.compile(r"\d\d?\W*[A-Za-z]+\W*|[A-Za-z]+\W*\d\d?")
_DURATION = r"-?\d{1,5} days \+?\d\d:\d\d:\d\d(\.\d{1,9})?"
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_DATE = 80


def is_time(cell: object) -> bool:
    """Whether the cell is a date, a time of day or both, in some order of day and month."""
    if not isinstance(cell, str):
        return isinstance(cell, date) and cell is not pd.NaT
    if len(cell) > _LONGEST_DATE or not re.search(r"\d\d|\d\D+\d", cell):
        return False
    return any(_parse_time(cell, order) is not None for order in _ORDERS)


def to_times(
    column: pd.Series, date_order: str | None, note: Callable[[str], None]
) -> pd.DatetimeIndex:
    """Times without a zone: in UTC, or as local dates where all are at midnight."""
    codes, cells = pd.factorize(column)
    cells = pd.Index(pd.Series(cells).astype(str))
    blank = np.append(cells == "", True)[codes]
    if blank.any():
        row = column.index[blank.argmax()]
        raise InputError(f"row {row}, column {column.name!r}: the time is missing")
    if isinstance(column.dtype, pd.PeriodDtype):
        starts = pd.PeriodIndex(column).asfreq("us", how="start")
        return pd.DatetimeIndex(starts.asi8.astype("datetime64[us]"))
    orders = (date_order,) if date_order else _ORDERS
    if not (valid := _in_common_formats(cells, orders)):
        parsed = {order: [_parse_time(cell, order) for cell in cells] for order in orders}
        valid = {order: _without_zone(each) for order, each in parsed.items() if None not in each}
        if not valid:
            failing = min(parsed.values(), key=lambda each: each.count(None)).index(None)
            raise InputError(
                f"row {column.index[np.argmax(codes == failing)]}, column {column.name!r}: "
                f"{cells[failing]!r} is not a date like the others",
                remedy=f"correct it, or see {option('date_order')} and {option('time_column')}",
            )
    return valid[_choose_order(valid, cells, note)][codes]


def _in_common_formats(cells: pd.Index, orders: tuple[str, ...]) -> dict[str, pd.DatetimeIndex]:
    """The times under each valid order, for the spellings that Arrow or pandas parse quickly."""
    with suppress(ValueError):
        iso = pyarrow.array(cells).cast(pyarrow.timestamp("us"))
        return {"ymd": pd.DatetimeIndex(iso.to_numpy(zero_copy_only=False))}
    valid = {}
    if cells.str.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d([ T][\d:.]+(Z|[-+]\d\d:\d\d)?)?").all():
        with suppress(ValueError):
            plain = cells.str.replace(r"Z$|[-+]\d\d:\d\d$", "", regex=True)
            times = pd.to_datetime(plain, format="ISO8601", cache=False)
            if not plain.equals(cells) and not times.is_normalized:
                times = pd.to_datetime(cells, format="ISO8601", utc=True).tz_localize(None)
            valid["ymd"] = times
    elif match := re.fullmatch(r"\d\d?([-/.])\d\d?\1\d{4}( \d\d?:\d\d)?(:\d\d)?", cells[0]):
        clock = " %H:%M" * bool(match[2]) + ":%S" * bool(match[3])
        for order in (order for order in orders if order != "ymd"):
            pattern = match[1].join([f"%{order[0]}", f"%{order[1]}", f"%Y{clock}"])
            with suppress(ValueError):
                valid[order] = pd.to_datetime(cells, format=pattern, cache=False)
    return valid


def numbers_as_dates(values: Array, *, named_date: bool) -> pd.Index:
    """202401 to 20240131235959, spreadsheet serials and Unix times as dates; others as they are."""
    low, high, whole = values.min(), values.max(), bool(np.all(values == np.round(values)))
    for fields in range(1, 6):
        pattern, scale = "%Y%m%d%H%M%S"[: 2 + 2 * fields], 100**fields
        # With hours, an earlier year would have the digits of a present-day Unix time.
        first_year = 1900 if pattern.endswith("H") else 1700
        if whole and first_year * scale < low <= high < 2200 * scale:
            with suppress(ValueError):
                return pd.to_datetime(values.astype(np.int64).astype(str), format=pattern)
    if named_date and 10_000 < low <= high < 80_000:
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("ms")
    for unit, scale in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        if whole and 3e8 * scale < low <= high < 4e9 * scale:
            return pd.to_datetime(values.astype(np.int64), unit=unit)
    return pd.Index(values.astype(np.int64) if whole and high < 2**62 else values)


def could_be_dates(numbers: pd.Series | pd.Index | Array) -> bool:
    """Whether numbers with no telling name are years, or dates such as 20240131."""
    values = pd.Series(numbers).dropna().to_numpy(dtype=float)
    if not len(values) or not np.isfinite(values).all():
        return False
    are_years = 1800 <= values.min() <= values.max() <= 2100
    return are_years or numbers_as_dates(values, named_date=False).dtype.kind == "M"


def lacks_years(column: pd.Series) -> bool:
    """Whether the number in cells such as 'Jan 24' is a day: it changes more than the month."""
    if not all(_MONTH_AND_NUMBER.fullmatch(str(cell)) for cell in column.iloc[:60]):
        return False
    cells = column.iloc[:60].astype(str)
    numbers, months = (cells.str.replace(other, "", regex=True) for other in (r"\D", r"\d"))
    return bool((numbers != numbers.shift()).sum() > (months != months.shift()).sum())


def past_midnight(times: pd.Index) -> pd.Index:
    """Times of day with no date, carried on into the next day where the clock wraps."""
    if not isinstance(times, pd.DatetimeIndex) or times.has_duplicates:
        return times
    if times.min() < pd.Timestamp("1970-01-01") or times.max() >= pd.Timestamp("1970-01-02"):
        return times
    hours = ((times - pd.Timestamp(0)) / pd.Timedelta(hours=1)).to_numpy()
    return times + pd.to_timedelta(np.round(np.unwrap(hours, period=24) - hours), unit="h")


def label(time: object) -> str:
    """A time as a message shows it."""
    return str(time).removesuffix(" 00:00:00")


def _choose_order(
    valid: dict[str, pd.DatetimeIndex], cells: pd.Index, note: Callable[[str], None]
) -> str:
    """Among the valid orders of day and month, choose the one that gives evenly spaced dates."""
    first = next(iter(valid))
    differing = [times != valid[first] for times in valid.values()]
    if not np.any(differing):
        return first
    example = cells[np.any(differing, axis=0).argmax()]
    even = [order for order, times in valid.items() if _is_even(times)]
    if len(even) != 1 and "dmy" in (even or valid) and _DAY_FIRST.match(example):
        even = ["dmy"]
    if len(even) != 1:
        choices = " or ".join(option("date_order", order) for order in even or valid)
        cause = f"dates such as {example!r} can be read in more ways"
        raise InputError(cause, remedy=f"pass {choices}")
    note(f"Read dates such as {example!r} with {option('date_order', even[0])}.")
    return even[0]


def _is_even(times: pd.DatetimeIndex) -> bool:
    steps = np.diff(times.normalize().unique().sort_values().to_numpy())
    return steps.size == 0 or bool(steps.max() <= 12 * np.median(steps))


def _without_zone(parsed: list) -> pd.DatetimeIndex:
    local = pd.DatetimeIndex(np.array([time for time, _ in parsed], dtype="datetime64[us]"))
    if (local == local.normalize()).all():
        return local
    return local - np.array([offset for _, offset in parsed], dtype="timedelta64[us]")


@lru_cache(maxsize=1024)
def _parse_time(cell: str, order: str) -> tuple[datetime, timedelta] | None:
    """The local time and its offset from UTC. A time of day alone falls on 1970-01-01."""
    text = unicodedata.normalize("NFKD", cell).lower().strip()
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    clock = offset = timedelta()
    if match := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hour, zone_minute = match.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        seconds = float((second or "0").replace(",", "."))
        clock = timedelta(hours=hours, minutes=int(minute), seconds=seconds)
        offset = timedelta(hours=int(zone_hour or 0), minutes=int(zone_minute or 0))
        offset = -offset if sign == "-" else offset
        text = text[: match.start()].strip() or "1970-01-01"
    try:
        local = _day(text, order) + clock
        _ = local - offset  # Overflows beyond the year 9999.
        return local, offset
    except (ValueError, OverflowError):
        return None


def _day(text: str, order: str) -> datetime:
    if match := _PERIOD.fullmatch(text):
        year, unit, count = match.group(1, 2, 3) if match[1] else match.group(6, 4, 5)
        if unit == "w":
            return datetime.fromisocalendar(int(year), int(count), 1)
        return datetime(int(year), 3 * int(count) - 2 if unit == "q" else int(count), 1)
    if match := _SPAN_OF_DAYS.fullmatch(text):
        return datetime.fromisoformat(match[1])
    if re.fullmatch(r"\d{8}(t?\d{6}z?|t)?", text):
        return datetime.strptime(re.sub(r"\D", "", text).ljust(14, "0"), "%Y%m%d%H%M%S")
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d]+", text) if not _FILLER.fullmatch(word)]
    if words:
        months = [k + 1 for k, names in enumerate(_MONTHS) if re.match(names, words[0])]
        if len(words) > 1 or not months or len(numbers) not in (1, 2):
            raise ValueError(text)
        year_first = len(numbers) == 1 or len(numbers[0]) == 4 or order == "ymd"
        year, day = [*numbers, "1"][:2] if year_first else numbers[::-1]
        return datetime(full_year(year), months[0], int(day))
    if len(numbers) == 2 and 4 in map(len, numbers):
        month, year = sorted(numbers, key=len)
        return datetime(full_year(year), int(month), 1)
    fields = dict(zip("ymd" if numbers and len(numbers[0]) == 4 else order, numbers, strict=True))
    return datetime(full_year(fields["y"]), int(fields["m"]), int(fields["d"]))


def full_year(digits: str) -> int:
    if len(digits) == 2:
        latest = date.today().year + 10
        return latest - (latest - int(digits)) % 100
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def durations(column: pd.Series) -> pd.TimedeltaIndex | None:
    """The column's durations, if that is its type or if it spells them as pandas does."""
    spelled = (
        part.astype(str).str.fullmatch(_DURATION).all() for part in (column.iloc[:1], column)
    )
    if column.dtype.kind == "m" or all(spelled):
        return pd.TimedeltaIndex(pd.to_timedelta(column, errors="coerce"))
    return None
