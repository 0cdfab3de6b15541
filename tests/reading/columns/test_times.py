import pandas as pd
import pytest

from hdspectra import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d"),
        *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y年%m月%d日"),
        *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00 AM", "%d. %b. %Y"),
    ],
)
def test_date_spellings(spelling, clean, read, same):
    same(read(clean[::-1].set_axis(clean.index[::-1].strftime(spelling)).to_csv()))


@pytest.mark.parametrize(
    ("frequency", "spelling"),
    [
        *(("M", form) for form in ("%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b-%y", "%YM%m")),
        *(("M", form) for form in ("%d/%m/%Y", "%m/%d/%Y")),
        ("Q", "%YQ%q"),
        ("Q", "Q%q %Y"),
        ("h", "%d/%m/%Y %I:%M %p"),
    ],
)
def test_other_frequencies(frequency, spelling, clean, read, same):
    periods = pd.period_range("2015-01-25", periods=40, freq=frequency, name="date")
    labels = (periods.start_time if "%d" in spelling else periods).strftime(spelling)
    panel = read(clean.set_axis(labels).to_csv())
    same(panel, expected=clean.set_axis(periods.start_time))


def test_date_and_time_of_day_in_two_columns(clean, read, same):
    times = pd.date_range("2024-01-30", periods=40, freq="6h")
    text = clean.assign(Date=times.date, Time=times.time).to_csv(index=False)
    same(read(text), expected=clean.set_axis(times))


def test_the_hour_that_summer_time_repeats_is_no_duplicate(clean, read, same):
    times = pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Berlin")
    same(read(clean.set_axis(times).to_csv()), expected=clean.set_axis(times.tz_convert(None)))


def test_ambiguous_dates_name_the_option(clean, read, same):
    text = clean[:8].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(InputError, match=r"'02/01/2024'.*--date-order dmy"):
        read(text)
    same(read(text, date_order="dmy"), expected=clean[:8])
