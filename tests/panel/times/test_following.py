import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hdspectra.panel.times.following import following_times

dates = pd.DatetimeIndex


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (dates(["2024-01-31", "2024-02-29", "2024-03-31"]), dates(["2024-04-30", "2024-05-31"])),
        (
            pd.period_range("2023Q3", periods=2, freq="Q"),
            pd.PeriodIndex(["2024Q1", "2024Q2"], freq="Q"),
        ),
        (pd.RangeIndex(1), [1, 2]),
        (pd.Index([1990, 1995, 2000]), [2005, 2010]),
        (pd.Index([0.0, 0.25, 0.5]), [0.75, 1.0]),
        (pd.to_timedelta([0, 2], "s"), pd.to_timedelta([4, 6], "s")),
        (pd.Index(["first", "second"]), ["+1", "+2"]),
    ],
)
def test_times_go_on_by_their_usual_step(times, expected):
    assert list(following_times(times, 2)) == list(expected)


def bars(first, last, step, zone=None, days="B"):
    clock = pd.date_range("2024-02-19", "2024-04-20", freq=step, tz=zone)
    open_days = clock.tz_localize(None).normalize().isin(pd.date_range("2024", "2025", freq=days))
    clock = clock[open_days]
    return clock[clock.indexer_between_time(first, last)]


def digits(times, pattern):
    return times.strftime(pattern).astype(int)


def calendar(step, periods=120, start="2014-01-01", **options):
    return pd.date_range(start, periods=periods, freq=step, **options)


MONTHS = calendar("MS", 240)
CALENDARS = {
    **{step: calendar(step) for step in ("ME", "MS", "BME", "BMS", "QE", "YE", "W", "2W", "B")},
    **{step: calendar(step) for step in ("D", "h", "15min", "WOM-3FRI")},
    "local days": calendar("D", 90, "2024-08-25", tz="Europe/Berlin"),
    "local closes": calendar("B", 60, "2024-01-10 16:00", tz="America/New_York"),
    "local hours": calendar("h", 90, "2024-10-24 12:00", tz="Europe/Berlin"),
    "Sunday to Thursday": calendar(pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
    "bars": bars("09:30", "15:30", "30min"),
    "local bars": bars("09:30", "15:30", "30min", "America/New_York"),
    "bars with lunch": bars("09:00", "11:00", "h").union(bars("13:00", "15:00", "h")),
    "opening hours": bars("06:00", "22:00", "h", days="D"),
    "every third month": pd.period_range("2001-01", periods=360, freq="M")[::3],
    "working days as periods": calendar("B").to_period("D"),
    "year and month": digits(calendar("MS"), "%Y%m"),
    "year, month and day": digits(calendar("B", start="2023-09-01"), "%Y%m%d"),
    "years": pd.Index(np.arange(1900, 2020)),
}
# These may get a count of steps.
CODES = {
    "mid-month": calendar("MS") + pd.Timedelta(days=14),
    "summers": MONTHS[(MONTHS.month > 3) & (MONTHS.month < 10)],
    "year and quarter": digits(calendar("QS").to_period(), "%Y0%q"),
    **{step: calendar(step) for step in ("SME", "SMS")},
    "year and week": digits(calendar("W-MON", start="2023-01-02"), "%G%V"),
    "year and day": digits(calendar("D", start="2023-10-01"), "%Y%j"),
    "quarter as one digit": digits(calendar("QS").to_period(), "%Y%q"),
    "two-digit years": digits(calendar("MS"), "%y%m"),
    "months as decimals": digits(calendar("MS"), "%Y%m") / 100,
    "Unix bars": pd.Index(CALENDARS["bars"].as_unit("s").asi8),
    "bars in UTC": CALENDARS["local bars"].tz_convert(None),
    "irregular": calendar("D", 900)[np.random.default_rng(0).random(900) < 0.2],
}


def forecast_times(times, stop, missing, count=16):
    rows = times[[row for row in range(stop) if row != missing]]
    return list(following_times(rows, count)), list(times[stop : stop + count])


@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_goes_on(name):
    times = CALENDARS[name]
    found, expected = forecast_times(times, 2 * len(times) // 3, None)
    assert found == expected


@pytest.mark.parametrize("name", ["B", "D", "W", "Sunday to Thursday", "local bars"])
def test_a_week_goes_on_though_a_row_is_missing(name):
    times = CALENDARS[name]
    found, expected = forecast_times(times, 2 * len(times) // 3, 7)
    assert found == expected


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.sampled_from([*CALENDARS, *CODES]), st.floats(0, 1), st.integers(1, 40))
def test_a_time_is_right_or_else_a_count_of_steps(name, share, missing):
    times = (CALENDARS | CODES)[name]
    assume(name != "bars in UTC" or share > 0.5)  # No row foretells a change of clocks.
    stop = 30 + round(share * (len(times) - 46))
    found, expected = forecast_times(times, stop, missing if missing < stop - 1 else None)
    assert found in (expected, [f"+{k}" for k in range(1, 17)])


def test_one_working_week_does_not_show_whether_the_weekend_is_open():
    for week in (CALENDARS["bars"][:65], dates(list(calendar("D", 5, "2024-01-01")))):
        assert list(following_times(week, 1)) == ["+1"]
