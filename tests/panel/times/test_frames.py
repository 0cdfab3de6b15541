import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, read_panel, spectral_density, standardize
from hdspectra.panel.times import frames

MONTHS = pd.date_range("2001-01-01", periods=30, freq="MS")
WEEKS = (
    pd.date_range("2020-10-05", periods=30, freq="7D")
    .isocalendar()
    .reset_index()
    .astype({"year": int, "week": int})
)
VALUES = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 3)), columns=["a", "T", "ID"])
TIMED = {
    "dates": VALUES.set_axis(MONTHS),
    "zoned dates": VALUES.set_axis(MONTHS.tz_localize("Asia/Tokyo")),
    "periods": VALUES.set_axis(MONTHS.to_period()),
    "text": VALUES.set_axis(MONTHS.strftime("%d %b %Y")),
    "years": VALUES.set_axis(pd.RangeIndex(1990, 2020, name="year")),
    "two levels": VALUES.assign(year=MONTHS.year, month=MONTHS.month).set_index(["year", "month"]),
    "date column": VALUES.assign(when=MONTHS),
    "date objects": VALUES.assign(when=MONTHS.date),
    "text column": VALUES.assign(when=MONTHS.strftime("%d.%m.%Y")),
    "digits": VALUES.assign(date=MONTHS.strftime("%Y%m%d").astype(int)),
    "calendar columns": VALUES.assign(Year=MONTHS.year, Month=MONTHS.month),
    "unnamed digits": VALUES.set_axis(MONTHS.strftime("%Y%m").astype(int)),
    "weekly periods": VALUES.set_axis(pd.period_range("2001", periods=30, freq="W")),
    "annual periods": VALUES.set_axis(pd.period_range("1990", periods=30, freq="Y")),
    "durations": VALUES.set_axis(pd.to_timedelta(range(30), unit="h")),
    "duration column": VALUES.assign(time=pd.to_timedelta(range(30), unit="s")),
    "week and year": VALUES.assign(week=WEEKS["week"], year=WEEKS["year"]),
    "year and day of year": VALUES.assign(year=MONTHS.year, doy=MONTHS.day_of_year),
    "seconds": VALUES.assign(time=np.arange(30) / 4),
}


def index_by_time(frame):
    frame, order, notes = frames.index_by_time(frame)
    return frame if order is None else frame.iloc[order], notes


@pytest.mark.parametrize("rows", [range(30), range(29, -1, -1), np.arange(30) * 7 % 30])
@pytest.mark.parametrize("form", TIMED)
def test_a_frame_is_ordered_as_its_file_is(form, rows, tmp_path):
    frame = TIMED[form].iloc[list(rows)]
    frame.to_csv(tmp_path / "p.csv", index=frame.shape[1] == 3)
    ordered, notes = index_by_time(frame)
    assert list(ordered.columns) == list(VALUES.columns)
    np.testing.assert_array_equal(ordered, VALUES)
    np.testing.assert_allclose(read_panel(tmp_path / "p.csv"), ordered)
    assert bool(notes) == (rows[1] != 1)


@pytest.mark.parametrize("index", [range(1990, 2020), MONTHS - MONTHS[0], MONTHS.astype(str)])
def test_an_index_keeps_its_labels(index):
    frame = VALUES.set_axis(index)
    pd.testing.assert_frame_equal(index_by_time(frame[::-1])[0], frame)


def test_row_numbers_and_trends_are_not_times():
    frame = VALUES.assign(trend=range(30))[::-1]
    assert index_by_time(frame)[0] is frame
    np.testing.assert_array_equal(index_by_time(frame.reset_index())[0], frame)


@pytest.mark.parametrize("form", TIMED)
def test_a_repeated_time_is_refused(form):
    with pytest.raises(InputError, match=r"duplicate time .* in rows 4 and 30"):
        index_by_time(TIMED[form].iloc[[*range(30), 4]])


def test_a_missing_time_is_refused():
    with pytest.raises(InputError, match=r"row 3.*the time is missing"):
        index_by_time(VALUES.set_axis(MONTHS.where(np.arange(30) != 3)))


@pytest.mark.parametrize("form", TIMED)
def test_a_single_row_loses_its_time_columns_only(form):
    frame = TIMED[form].rename(columns={"T": "b", "ID": "c"})
    np.testing.assert_array_equal(index_by_time(frame[:1])[0], VALUES[:1])


@pytest.mark.parametrize("form", TIMED)
def test_parquet_keeps_the_time_in_its_own_type(form, tmp_path):
    frame = TIMED[form][::-1]
    frame.to_parquet(tmp_path / "p.parquet", index=frame.shape[1] == 3)
    np.testing.assert_array_equal(read_panel(tmp_path / "p.parquet"), VALUES)


def test_durations_under_any_name_are_the_time():
    frame = VALUES.assign(lag=pd.to_timedelta(range(30), unit="s"))
    np.testing.assert_array_equal(index_by_time(frame[::-1])[0], VALUES)


@pytest.mark.parametrize("rows", [1, 2, 6])
def test_fitted_series_are_never_taken_for_times(rows):
    frame = VALUES.set_axis(["T", "MO", "DAY"], axis=1)
    frame.iloc[-6:] = np.arange(1, 7)[:, None] + [0, 1, 2]
    model = spectral_density(frame)
    for x in (frame, frame.assign(t=np.arange(30) / 4)):
        np.testing.assert_allclose(model.forecast(x[-rows:]), model.forecast(frame[-rows:].values))


def test_dates_as_the_only_labels_of_the_columns_draw_a_question():
    for labels in (MONTHS, MONTHS.strftime("%d.%m.%Y"), range(1990, 2020)):
        turned = VALUES.set_axis(labels).T
        with pytest.raises(InputError, match=r"columns are labelled with times.*x\.T"):
            standardize(turned)
        np.testing.assert_allclose(standardize(turned.T), standardize(VALUES))
    # With dates on both sides, as of futures by their maturity, the rows are the times.
    assert standardize(VALUES.set_axis(MONTHS).set_axis(MONTHS[:3], axis=1)).shape == (30, 3)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_jump_draws_the_warning_of_a_file_once(zone, tmp_path):
    days = pd.date_range("2001-01-01", periods=2000, tz=zone)
    frame = VALUES.set_axis(days[:15].append(days[-15:]))
    frame.to_csv(tmp_path / "p.csv")
    for load in (lambda: frame, lambda: read_panel(tmp_path / "p.csv")):
        with pytest.warns(DataWarning, match="jump from 2001-01-15.* to 2006-06-09") as caught:
            standardize(standardize(load()))
        assert len(caught) == 1
    assert not frame.attrs
