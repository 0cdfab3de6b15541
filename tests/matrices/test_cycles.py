import numpy as np
import pandas as pd
import pytest
import scipy.signal

from hdspectra import InputError, Segments, spectral_density
from hdspectra.panel.periods import find_periods
from tests.matrices.panels import noise, own_ar1


def cycles(n, periods, p=8):
    times = np.arange(n)[:, None]
    return sum(np.cos(2 * np.pi * times / each + np.arange(p) / 3) for each in periods)


@pytest.mark.parametrize(
    ("harmonics", "periods"),
    [
        ([24], (24,)),
        ([24, 12, 8], (24,)),
        ([24, 168], (24, 168)),
        ([7, 37.3], (7, 37.3)),
        ([365.25], (365.25,)),
        ([2], (2,)),
    ],
)
def test_periods_are_found_and_their_harmonics_are_not_listed(harmonics, periods):
    x = cycles(1100, harmonics) + own_ar1([0.5] * 8, 1100)
    assert find_periods((x - x.mean(axis=0)) / x.std(axis=0)) == pytest.approx(periods, rel=1e-3)


def test_a_week_shows_in_many_weak_harmonics():
    days = np.tile(noise(24, 30, 1), (35, 1))
    x = days + 0.15 * np.tile(noise(168, 30, 2), (5, 1)) + 0.5 * noise(840, 30)
    assert find_periods(x - x.mean(axis=0)) == (24, 168)


def test_noise_random_walks_and_broad_peaks_have_no_period():
    for seed in range(8):
        peak = scipy.signal.lfilter([1], [1, -1.2, 0.9], noise(600, 40, seed), axis=0)
        for x in (noise(300, 1, seed), noise(300, 20, seed).cumsum(axis=0), peak):
            assert find_periods((x - x.mean(axis=0)) / x.std(axis=0)) == ()


@pytest.fixture(scope="module")
def hourly():
    truth = 2 * cycles(900, [24, 37.3])
    hours = pd.date_range("2024-01-01", periods=900, freq="h")
    x = pd.DataFrame(truth + own_ar1([0.5] * 8, 900), hours)
    return truth, x, spectral_density(x[:600])


def test_the_power_of_cycles_is_in_the_matrices(hourly):
    _, x, model = hourly
    theta = (np.arange(1200) + 0.5) * np.pi / 1200
    assert "Cycles: Periods of 1 day (24 rows), 37.3" in model.summary()
    assert model.at(theta).mean(axis=0).real == pytest.approx(model.autocovariance(0), abs=1e-3)
    assert model.autocovariance(0) == pytest.approx(np.cov(x[:600].T), abs=0.3)
    assert model.inverse(0.26) @ model.at(0.26) == pytest.approx(np.eye(8), abs=1e-8)
    assert spectral_density(x[:600], periods=None).periods == ()


@pytest.mark.parametrize("rows", [slice(0, 700), slice(650, 777), slice(801, 802)])
def test_forecasts_take_the_phase_from_the_times_or_else_from_the_rows(hourly, rows):
    truth, x, model = hourly
    given = [x[rows], *[x[rows].to_numpy()] * (len(x[rows]) > 1)]
    for each in given:
        miss = model.forecast(each, 60)[10:] - truth[rows.stop + 10 : rows.stop + 60]
        assert np.mean(miss**2) < 0.15


def test_a_series_without_the_cycle_does_not_get_it():
    x = own_ar1([0.5] * 8, 600) + cycles(600, [24]) * (np.arange(8) < 3)
    coherence = spectral_density(x, periods=[24]).coherence(2 * np.pi / 24)
    assert coherence[0, 1] > 0.9
    assert coherence[0, 3:].max() < 0.1


@pytest.mark.parametrize("periods", ["daily", [1], [24, 900], [np.nan], [[24], "a"]])
def test_bad_periods_are_refused(periods):
    with pytest.raises(InputError, match="periods must be"):
        spectral_density(noise(100, 3), periods=periods)


def test_segments_take_no_periods():
    with pytest.raises(InputError, match="do not share a phase"):
        spectral_density(Segments([noise(50, 3), noise(50, 3, 1)]), periods=7)
