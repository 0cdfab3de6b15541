import pandas as pd
import pytest

from hdspectra import DataWarning, InputError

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
        *(("h", form) for form in ("%d/%m/%Y %I:%M %p", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S")),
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
    with pytest.raises(InputError, match=r"'02/01/2024'.*date_order='dmy'"):
        read(text)
    same(read(text, date_order="dmy"), expected=clean[:8])


@pytest.mark.parametrize(
    ("year", "first_day"), [(2020, "2020-10-12"), (2014, "2014-10-12")], ids=["ISO", "CDC"]
)
def test_a_year_with_53_weeks(year, first_day, clean, read, same):
    weeks = clean.assign(YEAR=[year] * 12 + [year + 1] * 28, WEEK=[*range(42, 54), *range(1, 29)])
    days = pd.date_range(first_day, periods=40, freq="7D")
    same(read(weeks[::-1].to_csv(index=False)), expected=clean.set_axis(days))
    weeks.iloc[11, -1] = 54
    with pytest.raises(InputError, match="make no date"):
        read(weeks.to_csv(index=False))


@pytest.mark.parametrize("spelling", ["FY{}", "{}/1", "winter {}"])
def test_years_in_text_show_which_way_the_rows_run(spelling, clean, read, same):
    labelled = clean.set_axis(pd.Index([spelling.format(1980 + k) for k in range(40)], name="date"))
    same(read(labelled[::-1].to_csv()), times=False)


def test_text_that_does_not_confirm_the_order_draws_a_warning(clean, read, same):
    labelled = clean.set_axis(pd.Index([f"t{k}" for k in range(40)], name="time"))
    assert not any("sorted" in note for note in read(labelled.to_csv()).attrs["notes"])
    with pytest.warns(DataWarning, match="oldest must come first"):
        same(read(labelled[::-1].to_csv()), expected=labelled[::-1])


def test_the_time_can_be_named_where_the_guess_repeats(clean, read, same):
    text = clean.assign(stamp=range(40), date="2024-06-30")[::-1].to_csv(index=False)
    with pytest.raises(InputError, match=r"duplicate time.*time_column"):
        read(text)
    same(read(text, time_column="stamp"), times=False)


@pytest.mark.parametrize(
    ("names", "spelling", "step"),
    [
        ("#YY MM DD hh mm", "%Y %m %d %H %M", "h"),
        ("#YY MM DD hh mm", "%Y %m %d %H %M", "10min"),
        ("YY MM DD hh", "%y %m %d %H", "h"),
        ("YEAR MO DY HR MN SS", "%Y %m %d %H %M %S", "30s"),
        ("YEAR DOY HR", "%Y %j %H", "h"),
        ("date hour", "%Y%m%d %H", "h"),
        ("year month day time", "%Y %m %d %H:%M", "15min"),
        ("date hour min", "%Y-%m-%d %H %M", "15min"),
    ],
)
def test_a_time_in_many_columns_above_a_row_of_units(names, spelling, step, clean, read, same):
    times = pd.date_range(
        "1998-12-31 23:50" if "%M" in spelling else "1998-12-31", periods=40, freq=step
    )
    expected = clean.iloc[:, :3].set_axis(["WIND", "AIR", "SEA"], axis=1).set_axis(times)
    units = " ".join(["#yr", "mo", "dy", "hr", "mn", "s"][: len(names.split())])
    rows = [f"{time:{spelling}} {a} {b} {c}" for time, a, b, c in expected.itertuples()]
    text = "\n".join([f"{names} WIND AIR SEA", f"{units} m/s degC degC", *rows])
    same(read(text), expected=expected)
