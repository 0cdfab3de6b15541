import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, standardize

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
    same(read(clean.set_axis(times).to_csv()), expected=clean.set_axis(times))


AUTUMN = pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/London", name="time")


@pytest.mark.parametrize(
    "columns",
    [
        {"time": "%Y-%m-%dT%H:%M%z"},
        {"time": "%d %b %Y %H:%M %Z"},
        {"date": "%Y-%m-%d", "time": "%H:%M%z"},
    ],
)
@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "Asia/Jerusalem"])
def test_times_with_offsets_keep_their_wall_clock(columns, zone, clean, read, same):
    times = AUTUMN.tz_convert("Europe/London" if "%Z" in columns["time"] else zone)
    table = clean.assign(**{name: times.strftime(form) for name, form in columns.items()})
    panel = read(table.to_csv(index=False))
    same(panel, expected=clean.set_axis(times))
    assert list(panel.index.hour) == list(times.hour)


def test_offsets_that_no_zone_has_give_utc(clean, read, same):
    written = [time.tz_convert(f"Etc/GMT+{row % 3}") for row, time in enumerate(AUTUMN)]
    panel = read(clean.set_axis(list(map(str, written))).to_csv())
    same(panel, expected=clean.set_axis(AUTUMN))
    assert str(panel.index.tz) == "UTC"


def test_a_zone_can_be_named_for_times_that_have_an_offset(clean, read):
    text = clean.set_axis(AUTUMN.tz_convert("UTC")).to_csv()
    assert "time_zone=" in " ".join(read(text).attrs["notes"])
    assert list(read(text, time_zone="Europe/London").index.hour) == list(AUTUMN.hour)
    with pytest.raises(InputError, match="must be a name such as"):
        read(text, time_zone="London")
    with pytest.raises(InputError, match="these have none"):
        read(clean.to_csv(), time_zone="Europe/London")


def test_a_span_is_in_local_time_and_its_advice_crosses_the_change_of_clocks(clean, read, advice):
    table = clean.set_axis(AUTUMN)
    assert read(table.to_csv(), start="2024-10-26 14:00").index[0] == AUTUMN[2]
    table.iloc[[2, 37], :3] = np.nan
    with pytest.raises(InputError, match="keep the most values") as error:
        read(table.to_csv(), gaps="error")
    assert list(read(table.to_csv(), **advice(error.value)[0]).index) == list(AUTUMN[3:37])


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
    with pytest.raises(InputError, match="time_column"):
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


@pytest.mark.parametrize(
    "day",
    [
        *("3. März 2024", "3 mars 2024", "3 de marzo de 2024", "03-mrt-2024", "3 março 2024"),
        *("March 3rd, 2024", "Sun, 03 Mar 2024 00:00:00 GMT", "20240303T000000", "3 Mrz 24"),
    ],
)
def test_a_date_in_words(day, read):
    assert read(f"date;a;b\n{day};1,5;2,5\n").index[0] == pd.Timestamp("2024-03-03")


@pytest.mark.parametrize(
    ("first", "last"), [("1926-01", "2025-12"), ("1945-07", "1965-06"), ("1990-01", "2030-12")]
)
@pytest.mark.parametrize("step", [1, -1])
def test_two_digit_years_lie_in_one_span(first, last, step, read, same):
    months = pd.date_range(first, last, freq="MS", name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(months), 2)), months, [*"ab"])
    same(read(table[::step].to_csv(date_format="%m/%d/%y")), expected=table)


def test_a_shuffled_century_of_two_digit_years_is_refused(read):
    years = pd.date_range("1926", "2025", freq="YS", name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), years, [*"ab"])
    with pytest.raises(InputError, match="century"):
        read(table.sample(frac=1, random_state=0).to_csv(date_format="%m/%d/%y"))


def test_serials_under_time_draw_a_question(clean, read, same):
    hours = pd.date_range("2024", periods=40, freq="h")
    serials = ((hours - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_numpy().round(6)
    text = clean.set_axis(serials).to_csv(index_label="time")
    with pytest.raises(InputError, match="serial_dates=True; or else serial_dates=False"):
        read(text)
    same(read(text, serial_dates=True), expected=clean.set_axis(hours))
    same(read(text, serial_dates=False), expected=clean.set_axis(serials))


@pytest.mark.parametrize("month", ["mom", "mnth"])
@pytest.mark.parametrize("values", [["value"], ["a", "b"]])
def test_a_misspelt_field_of_the_date_draws_a_question(month, values, read, advice):
    days = pd.date_range("1990", "1993-12-31")
    series = pd.DataFrame(np.random.default_rng(0).normal(size=(len(days), len(values))))
    table = pd.DataFrame({"year": days.year, month: days.month, "day": days.day})
    text = table.join(series.set_axis(values, axis=1)).to_csv(index=False, sep=" ")
    with pytest.raises(InputError, match="part of the time") as error:
        read(text)
    np.testing.assert_allclose(read(text, **advice(error.value)[0]), series)


def test_a_time_of_day_beside_timestamps_is_not_added_again(clean, read, same):
    stamps = pd.date_range("2024-01-02 09:30", periods=40, freq="30min", name="timestamp")
    long = clean.set_axis(stamps).rename_axis(columns="station").stack().reset_index(name="value")
    long.insert(1, "time", long["timestamp"].dt.strftime("%H:%M"))
    same(read(long.to_csv(index=False)), expected=clean.set_axis(stamps))


@pytest.mark.parametrize("clock", ["%H.%M.%S", "%H:%M", "%I:%M %p"])
def test_hours_beside_dates_are_part_of_the_time(clock, clean, read, same):
    hours = pd.date_range("2004-03-20 18:00", periods=40, freq="h")
    table = clean.assign(Date=hours.strftime("%d/%m/%Y"), Time=hours.strftime(clock))
    same(read(table.to_csv(index=False)), expected=clean.set_axis(hours))


def test_digits_with_the_day_first_keep_their_order_once_they_are_named(clean, read, same, advice):
    text = clean.to_csv(date_format="%d%m%Y")
    with pytest.raises(InputError, match="named like a time") as error:
        read(text)
    same(read(text, **advice(error.value)[0]), times=False)


def test_mixed_spellings_are_read_only_if_they_are_in_order(clean, read, same):
    def spelled(early):
        return clean.rename(index=lambda day: day.strftime("%d/%m/%Y" if day.day > 12 else early))

    same(read(spelled("%Y-%m-%d").to_csv()))
    with pytest.raises(InputError, match="'15/01/2024' is not a date like the others"):
        read(spelled("%Y-%d-%m").to_csv())


HOURS = pd.date_range("2021-03-01 01:00", periods=48, freq="h")
WRAPPING = {
    "fiscal quarters": {"Year": 2005 + np.arange(48) // 4, "Quarter": [3, 4, 1, 2] * 12},
    "fiscal months": {"year": 2005 + np.arange(48) // 12, "month": (np.arange(48) + 6) % 12 + 1},
    "weeks": {"week": (np.arange(48) + 30) % 48 + 1},
    "season": {"year": 2020, "week": (np.arange(48) + 40) % 53 + 1},
    "hour ending": {"date": HOURS.shift(-1).date, "time": HOURS.strftime("%H:%M")},
    "one column": {"date": HOURS.shift(-1).strftime("%d.%m.%Y ") + HOURS.strftime("%H:%M")},
}


@pytest.mark.parametrize("form", WRAPPING)
def test_times_that_wrap_round_are_not_sorted_unasked(form, read, advice):
    values = np.random.default_rng(0).normal(size=(48, 2))
    table = pd.DataFrame(values, columns=[*"ab"]).assign(**WRAPPING[form])
    with pytest.raises(InputError, match="in order but for") as error:
        read(table.to_csv(index=False))
    kept, by_time = (read(table.to_csv(index=False), **each) for each in advice(error.value))
    np.testing.assert_allclose(kept, values)
    assert by_time.index.is_monotonic_increasing
    assert not np.allclose(by_time, values)
    with pytest.raises(InputError, match="in order but for"):
        standardize(table)


def test_months_of_days_that_were_pasted_out_of_order_are_sorted(clean, read, same):
    same(read(pd.concat([clean[22:], clean[:22]]).to_csv()))


@pytest.mark.parametrize("spelling", ["{year}-{next:02}", "{year}/{next:02}", "2020-{week:02}"])
def test_seasons_and_weeks_are_labels(spelling, clean, read, same):
    labels = [spelling.format(year=1970 + k, next=(71 + k) % 100, week=k + 1) for k in range(40)]
    same(read(clean.set_axis(labels)[::-1].to_csv()), expected=clean.set_axis(labels))


def test_a_column_of_zones_can_be_part_of_the_time(clean, read, same):
    hours = pd.date_range("2021-11-06 12:00", periods=40, freq="h", tz="America/New_York")
    table = clean.assign(datetime=hours.strftime("%Y-%m-%d %H:%M"), tz=hours.strftime("%Z"))
    panel = read(table.to_csv(index=False), time_column="datetime,tz")
    same(panel, expected=clean.set_axis(hours))


def test_unnamed_fields_of_a_date_draw_a_question(clean, read, same, advice):
    days = clean.index
    text = clean.set_axis([days.year, days.month, days.day]).to_csv(header=False)
    with pytest.raises(InputError, match="seems to hold years") as error:
        read(text)
    same(read(text, **advice(error.value)[0]), names=False, times=False)
