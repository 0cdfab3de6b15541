"""Gaps and trials in the matrices."""

import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, Law, Segments, covariance, spectral_density
from tests.matrices.panels import error, noise, own_ar1, with_a_factor


def with_gaps(x, share=0.15):
    rng, (n, p) = np.random.default_rng(5), x.shape
    late = np.arange(n)[:, None] < rng.integers(n // 4, n // 2, p) * (np.arange(p) % 4 == 0)
    return np.where(late | (rng.random(x.shape) < share), np.nan, x)


@pytest.fixture(scope="module")
def holed():
    x, density, gamma = with_a_factor(400, 24)
    return x, with_gaps(x), density, gamma, spectral_density(with_gaps(x), gaps="keep")


def test_gaps_cost_little_and_neither_shrink_variances_nor_add_memory(holed):
    x, gappy, density, gamma, model = holed
    whole = spectral_density(x)
    errors = [[error(m.at(t), density(t)) for t in (0.2, 1, 2.5)] for m in (model, whole)]
    assert np.sum(errors[0]) < 2 * np.sum(errors[1])
    assert error(covariance(gappy, gaps="keep"), gamma) < 2 * error(covariance(x), gamma)
    for lag in (0, 1):
        traces = [np.trace(m.autocovariance(lag)) for m in (model, whole)]
        assert traces[0] == pytest.approx(traces[1], rel=0.05)


def test_fill_keeps_what_was_observed_and_beats_the_mean(holed):
    x, gappy, _, _, model = holed
    frame = pd.DataFrame(gappy)
    filled, missing = model.fill(frame[frame.columns[::-1]]), np.isnan(gappy)
    assert list(filled.columns) == list(range(24))[::-1]
    assert (model.fill(gappy)[~missing] == x[~missing]).all()
    assert np.mean((model.fill(gappy) - x)[missing] ** 2) < 0.65 * x.var()


def test_forecasts_start_from_the_nowcast_and_never_see_a_later_row(holed):
    x, gappy, _, _, model = holed
    ragged = x.copy()
    ragged[-2:, 12:] = np.nan
    assert model.forecast(ragged, 3) == pytest.approx(
        model.forecast(model.fill(ragged), 3), abs=1e-4
    )
    assert model.forecasts(gappy[:60])[:50] == pytest.approx(model.forecasts(gappy[:50]))
    widths = [np.subtract(*model.forecast_intervals(each)[::-1])[0] for each in (x, ragged)]
    assert (widths[1] / widths[0])[12:].min() > 1.05


def test_nan_can_be_an_error_that_names_the_option(holed):
    x, gappy = holed[:2]
    for call in (covariance, spectral_density, spectral_density(x[:60]).forecast):
        with pytest.raises(InputError, match='gaps="keep"'):
            call(gappy, gaps="error")
    with pytest.raises(InputError, match="a law allows only gaps"):
        spectral_density(gappy, Law(variance=2.0), gaps="keep")


@pytest.mark.parametrize("n", [12, 80])
def test_a_pair_that_is_never_observed_together_draws_a_warning(n):
    x = pd.DataFrame(noise(n, 3), columns=list("abc"))
    x.iloc[: n // 2, 0] = x.iloc[n // 2 :, 2] = np.nan
    with pytest.warns(DataWarning, match="never observed together.*'a' and 'c'"):
        assert np.linalg.eigvalsh(covariance(x, gaps="keep")).min() > 0


def test_no_lag_crosses_a_join():
    trials = [own_ar1([0.9] * 10, 12 + k % 7, seed=k) for k in range(80)]
    model = spectral_density(Segments(trials, sampling_rate=100))
    # Joined end to end, the same rows give an innovation variance of about 1.6.
    assert model.innovation_covariance().diagonal().mean() == pytest.approx(1, abs=0.05)
    assert model.at(0).diagonal().real.mean() == pytest.approx(100, rel=0.25)
    assert model.sampling_rate == 100
    trials[3][0, 2] = np.nan
    filled = np.asarray(model.fill(Segments(trials))[3])
    assert filled[0, 2] == pytest.approx(model.fill(trials[3])[0, 2], abs=0.02)
