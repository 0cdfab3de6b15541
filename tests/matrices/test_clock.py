"""The matrices and forecasts of dated panels, whose cycles and lags follow the times."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hdspectra import InputError, Segments, covariance, estimate, load_density, spectral_density

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

RELEASED = Path(__file__).parents[1] / "data/released/287afdb"


def noise(index, root=0.0, p=3, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((len(index), p))
    return pd.DataFrame(lfilter([1], [1, -root], shocks, axis=0), index)


def with_pattern(index, pattern):
    return (0.2 * noise(index)).add(np.asarray(pattern, dtype=float), axis=0)


def squared_error(forecasts, x):
    return np.mean((forecasts - x.loc[forecasts.index]).to_numpy() ** 2)


@pytest.fixture(scope="module")
def hourly():
    hours = pd.date_range("2024", periods=984, freq="h")
    x = with_pattern(hours, 2 + np.sin(2 * np.pi * hours.hour / 24))
    given = x[:936].drop(hours[np.random.default_rng(1).choice(930, 15, replace=False)])
    return x, given, spectral_density(given, labelled=True)


def test_absent_hours_do_not_shorten_the_day(hourly):
    x, given, model = hourly
    assert model.periods == (24,)
    assert squared_error(model.forecast(given, 48), x) < 0.06
    assert model.forecasts(given).index[:-1].equals(given.index[1:])
    assert squared_error(model.forecasts(given), x) < 0.06


def test_absent_rows_are_filled_as_empty_ones_and_stay_absent(hourly):
    x, given, model = hourly
    given = given.mask(noise(given.index, seed=2) > 1.5)
    expected = model.fill(given.reindex(x.index[:936])).loc[given.index]
    pd.testing.assert_frame_equal(model.fill(given), expected, atol=1e-5)


def test_rows_at_another_step_are_refused(hourly):
    x, _, model = hourly
    for method in (model.forecast, model.forecasts, model.forecast_intervals, model.fill):
        with pytest.raises(InputError, match=r"3600 seconds apart.* 1 day apart"):
            method(x.resample("D").mean())


def test_a_week_keeps_its_phase_across_holidays():
    days = pd.bdate_range("2022", periods=520)
    x = with_pattern(days, np.array([2, 0, -1, 0, 1])[days.day_of_week])
    given = x[:500].drop(days[20:490:43])
    model = spectral_density(given, labelled=True)
    assert "Periods of 1 week (5 rows)." in model.summary()
    assert squared_error(model.forecast(given, 20), x) < 0.06


def test_trading_days_give_the_answer_of_their_bare_values():
    x = noise(pd.bdate_range("2022", periods=200).delete(slice(9, None, 27)), 0.3, p=6)
    np.testing.assert_allclose(covariance(x), covariance(x.to_numpy()))
    for fit in (None, estimate(x, order=(1, 0))):
        dated, bare = (spectral_density(each, fit) for each in (x, x.to_numpy()))
        np.testing.assert_allclose(dated.forecasts(x), bare.forecasts(x.to_numpy()))


def test_no_lag_crosses_the_night():
    minutes = pd.date_range("2024", periods=30 * 1440, freq="min")
    x = noise(minutes, 0.9, p=5)[np.arange(len(minutes)) % 1440 < 20]
    model = spectral_density(x)
    assert model.innovation_covariance().diagonal().mean() == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(model.forecast(x)[0], model.mean, atol=0.05)


@pytest.mark.parametrize("periods", ["auto", 24, 9])
def test_a_daily_cycle_goes_on_after_closing_hours(periods, tmp_path):
    hours = pd.date_range("2024-03-04", periods=8 * 168, freq="h", tz="Europe/London")
    hours = hours[(hours.hour >= 9) & (hours.hour < 18) & (hours.day_of_week < 5)]
    x = with_pattern(hours, np.abs(hours.hour - 12))
    # One day is a holiday, and another closes early.
    given = x[:-20].drop(hours[np.r_[54:63, 130:135]])
    spectral_density(given, periods=periods, labelled=True).save(tmp_path / "model.npz")
    model = load_density(tmp_path / "model.npz")
    assert "Periods of 1 day (9 rows)." in model.summary()
    assert squared_error(model.forecast(given, 20), x) < 0.07
    assert squared_error(model.forecasts(given), x) < 0.07
    assert np.mean((model.forecast(given[-4:], 20).to_numpy() - x[-20:].to_numpy()) ** 2) < 0.07
    np.testing.assert_allclose(np.diag(model.autocovariance(0)), given.var(), rtol=0.1)


@pytest.mark.parametrize("start", ["2024-03-01", "2024-09-27"])
def test_office_hours_follow_the_change_of_clocks(start):
    hours = pd.date_range(start, periods=780, freq="h", tz="Europe/London")
    x = with_pattern(hours, 5 * ((hours.hour >= 8) & (hours.hour < 17)))
    model = spectral_density(x[:700], labelled=True)
    assert squared_error(model.forecast(x[:700], 80), x) < 0.07


def test_three_weeks_of_hours_give_the_day_and_the_week():
    hours = pd.date_range("2024", periods=23 * 24, freq="h")
    angles = 2 * np.pi * np.arange(len(hours))
    x = noise(hours).add(2 * np.sin(angles / 24) + np.sin(angles / 168), axis=0)
    assert "Periods of 1 day (24 rows), 1 week (168 rows)." in spectral_density(x).summary()


def test_intervals_follow_a_cycle_in_the_variance():
    hours = pd.date_range("2024", periods=100 * 24, freq="h")
    rates = 0.1 + 40 * np.exp(-0.5 * ((hours.hour.to_numpy() - 9) / 2.5) ** 2)
    x = pd.DataFrame(np.random.default_rng(0).poisson(rates[:, None], (len(hours), 5)), hours)
    lower, upper = spectral_density(x[:720]).forecast_intervals(x[:720], 70 * 24)
    covered = ((lower <= x[720:]) & (x[720:] <= upper)).groupby(hours.hour[720:]).mean()
    assert covered.mean(axis=1).min() > 0.82
    assert (upper - lower)[2].mean() < 0.3 * (upper - lower)[9].mean()


def test_gaps_are_filled_at_the_level_of_their_trial():
    rng = np.random.default_rng(0)
    trials = rng.standard_normal((30, 40, 3)) + 5 * rng.standard_normal((30, 1, 3))
    missing = rng.random(trials.shape) < 0.1
    given = Segments(np.where(missing, np.nan, trials))
    errors = np.array(list(spectral_density(given).fill(given))) - trials
    assert np.mean(errors[missing] ** 2) < 1.3


def test_sessions_at_odd_times_keep_no_opening_hours():
    starts = ["2024-01-01 10:00", "2024-03-05 11:13", "2024-07-01 09:00"]
    first, *others = (pd.date_range(each, periods=60, freq="s") for each in starts)
    model = spectral_density(noise(first.append(others)), labelled=True)
    later = noise(pd.date_range("2024-08-01 15:00", periods=60, freq="s"))
    assert model.forecast(later).index[0] == pd.Timestamp("2024-08-01 15:01")


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("hours", pd.date_range("2024-03-20", periods=400, freq="h", tz="Europe/London")),
        ("trading", pd.bdate_range("2024", periods=420).delete(slice(9, None, 33))[:400]),
        ("numbers", pd.Index(100 + np.arange(400), name="sweep")),
    ],
)
def test_released_models_with_cycles_give_the_forecasts_that_they_gave(name, index):
    """Each was fitted to the first 300 of these times."""
    model = load_density(RELEASED / f"model-{name}.npz")
    x = pd.DataFrame(np.cos(np.arange(1200.0)).reshape(400, 3), index)
    stored = json.loads((RELEASED / "dated-forecasts.json").read_text())[name]
    np.testing.assert_allclose(model.forecast(x[280:330], 2), stored, rtol=1e-9)
    assert model.gaps == "error"
