"""Rows on a grid of times, and what a law and a change make of absent times."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hdspectra import InputError, Segments, difference, estimate, log_returns
from hdspectra.panel.checks import check_panel
from hdspectra.panel.times.grid import Clock, _open_steps, place

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

HOURS = pd.date_range("2024-03-20", periods=400, freq="h", tz="Europe/London")
DAYS = pd.bdate_range("2024", periods=400)
JITTER = pd.to_timedelta(np.random.default_rng(0).uniform(-3, 3, 400), unit="s")
GRIDS = [
    (HOURS, "3600 seconds"),
    (HOURS.tz_convert("dateutil/Europe/London"), "3600 seconds"),
    (HOURS.tz_convert("+05:30"), "3600 seconds"),
    (pd.date_range("2024", periods=400, freq="min") + JITTER, "60 seconds"),
    (pd.date_range("2024", periods=400, tz="America/New_York"), "1 day"),
    (pd.date_range("2024", periods=400) + 300 * JITTER, "1 day"),
    (DAYS, "1 working day"),
    (DAYS.strftime("%Y-%m-%d"), "1 working day"),
    (DAYS.tz_localize("Europe/London").tz_convert("UTC"), "1 working day"),
    (pd.bdate_range("2024", periods=400, freq="C", weekmask="1111001"), "1 working day"),
    (pd.date_range("2000", periods=400, freq="W"), "7 days"),
    (pd.date_range("1990", periods=400, freq="28D"), "28 days"),
    (pd.date_range("1990", periods=400, freq="MS"), "1 month"),
    (pd.date_range("1990", periods=400, freq="BME"), "1 month"),
    (pd.period_range("1900", periods=400, freq="Q"), "3 months"),
    (pd.date_range("1800", periods=400, freq="YE"), "12 months"),
    (pd.timedelta_range(0, periods=400, freq="4ms"), "0.004 units"),
]
ABSENT = [7, 8, 103, 255]


def frame(index, root=0.0, p=3):
    noise = np.random.default_rng(1).standard_normal((len(index), p))
    return pd.DataFrame(lfilter([1], [1, -root], noise, axis=0), index)


def placed(x, clock=None):
    return place(check_panel(x, gaps="keep", segments=True, min_rows=1), clock)


@pytest.mark.parametrize(("index", "step"), GRIDS)
def test_absent_times_become_empty_rows_and_new_rows_find_their_place(index, step):
    x = frame(index)
    given = x.drop(index[ABSENT])[:300]
    result = placed(given)
    assert str(result.clock) == step
    x.iloc[ABSENT] = np.nan
    np.testing.assert_array_equal(result.panel.values, x[:304])
    np.testing.assert_array_equal(result.panel.values[result.rows], given)
    later = placed(x[350:], Clock(**asdict(result.clock)))
    np.testing.assert_allclose(later.ticks, np.arange(350, 400), atol=0.1)
    with pytest.raises(InputError, match=f"the fitted rows are {step} apart"):
        placed(x[::5], result.clock)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(60).delete(9),
        pd.to_datetime(np.random.default_rng(0).exponential(1e5, 60).cumsum(), unit="s"),
        pd.Index(
            [10 * year + k for year in range(2000, 2015) for k in (1, 2, 3, 4)], name="period"
        ),
    ],
)
def test_undated_and_irregular_rows_are_left_as_they_are(index):
    result = placed(frame(index))
    assert (result.clock, result.panel.lengths) == (None, (len(index),))


def test_lags_follow_elapsed_time_and_cycles_the_wall_clock():
    result = placed(frame(HOURS[:250]))
    np.testing.assert_allclose(result.ticks, np.arange(250))
    ahead = result.clock.times(result.clock.next_ticks(249, 150))
    np.testing.assert_allclose(np.r_[result.timed.times, ahead] % 24, HOURS.hour)
    assert result.clock.steps_in(7 * 86_400) == 168
    assert placed(frame(DAYS)).clock.steps_in(7 * 86_400) == 5


def test_twenty_minutes_a_day_are_segments():
    minutes = pd.date_range("2024", periods=30 * 1440, freq="min")
    x = frame(minutes, 0.9, p=10)[np.arange(len(minutes)) % 1440 < 20]
    assert placed(x).panel.lengths == (20,) * 30
    law = estimate(x).law
    assert law == estimate(Segments(x.to_numpy().reshape(30, 20, -1))).law
    assert law.marginal("variance").mean == pytest.approx(1, abs=0.08)
    assert difference(x).isna().all(axis=1).sum() == 29


def test_holidays_pass_no_time_whether_they_are_absent_or_empty():
    prices = np.exp(frame(DAYS.delete(slice(10, None, 36)), 1, p=8) / 100)
    returns = np.diff(np.log(prices), axis=0)
    for given in (prices, prices.reindex(DAYS)):
        np.testing.assert_allclose(log_returns(given), returns)
    x = log_returns(prices)
    for given in (x, x.reindex(DAYS[1:])):
        assert estimate(given).law == estimate(x.to_numpy()).law


def test_open_steps_count_the_times_outside_the_nights_and_then_the_weekends():
    times = np.arange(24 * 21)
    # Nights run from 17 to 9 o'clock. Of the 56 hours that they leave in a week, 16 are closed too.
    is_open = (times - 17) % 24 >= 16
    is_open[is_open] = (np.arange(is_open.sum()) - 24) % 56 >= 16
    found = _open_steps(times[is_open], [(24, 17, 16), (56, 24, 16)])
    assert found.tolist() == list(range(is_open.sum()))
