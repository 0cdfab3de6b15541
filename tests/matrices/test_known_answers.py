"""Entries that users read, against their true values. benchmarks/ has the means over 20 samples."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from benchmarks import unlike_the_model
from hdspectra import Law, covariance, estimate, simulate, spectral_density
from tests.matrices.panels import correlations, error, noise, own_ar1

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_two_series_with_one_factor_get_its_coherence():
    x = own_ar1([0.9], 20_000) * np.sqrt(0.19) + noise(20_000, 2, 1) * np.sqrt(0.5)
    theta = 2 * np.pi / np.array([18, 36, 96])
    factor = 0.19 / np.abs(1 - 0.9 * np.exp(-1j * theta)) ** 2
    found = spectral_density(x).coherence(theta)[:, 0, 1]
    assert found == pytest.approx((factor / (factor + 0.5)) ** 2, abs=0.02)


def test_a_long_panel_of_few_series_gives_its_var():
    first, second = noise(4, 4, 1) / 4, noise(4, 4, 2) / 6
    x = noise(20_000, 4) @ (root := np.eye(4) + 0.5).T
    for t in range(2, len(x)):
        x[t] += first @ x[t - 1] + second @ x[t - 2]
    model = spectral_density(x)
    for z in np.exp(-1j * np.array([0, 0.7, 2.5])):
        transfer = np.linalg.solve(np.eye(4) - first * z - second * z * z, root)
        assert error(model.at(-np.angle(z)), transfer @ transfer.conj().T) < 0.01


@pytest.mark.parametrize("delay", [3, 24])
def test_a_link_is_found_at_any_delay(delay):
    x = noise(4000 + delay, 6)
    x[delay:, 1] += 2 * x[:-delay, 0]
    model = spectral_density(x[delay:])
    assert model.coherence([0.3, 2.0])[:, 0, 1] == pytest.approx([0.8, 0.8], abs=0.04)
    assert f"Links: series 0 leads series 1 by {delay} rows." in model.summary()


def test_one_strong_pair_among_many_series_is_not_shrunk():
    x = own_ar1([0.3] * 200, 801)
    delayed, together = x[1:].copy(), x[1:].copy()
    delayed[:, 1], together[:, 1] = (
        0.8 * leader + 0.6 * x[1:, 1] for leader in (x[:-1, 0], x[1:, 0])
    )
    assert spectral_density(delayed).band_coherence(0, np.pi)[0, 1] == pytest.approx(0.64, abs=0.08)
    assert correlations(covariance(together))[0, 1] == pytest.approx(0.8, abs=0.05)


def test_a_strong_pair_survives_among_weak_dense_correlations():
    x = simulate(Law(variance=[1, 3]), 240, 80, seed=0)
    x[:, 1] = x[:, 0] + 0.4 * x[:, 1]
    assert correlations(covariance(x))[0, 1] == pytest.approx(np.corrcoef(x.T)[0, 1], abs=0.02)


@pytest.mark.parametrize("delay", [2, 5])
def test_a_shared_rhythm_keeps_its_coherence_its_peak_and_its_phase(delay):
    radius, omega = np.exp(-np.pi / 250), 2 * np.pi * 10 / 250
    rhythm = scipy.signal.lfilter(
        [1], [1, -2 * radius * np.cos(omega), radius**2], noise(8505, 1)[:, 0]
    )
    rhythm, x, hertz = rhythm[1000:] / rhythm.std(), noise(7500, 8, 1), np.linspace(8, 12, 41)
    x[:, 0] += rhythm[5:]
    x[:, 1] += rhythm[5 - delay : -delay]
    model = spectral_density(x, sampling_rate=250)
    assert model.coherence(10)[0, 1] == pytest.approx(0.98, abs=0.04)
    assert hertz[model.at(hertz)[:, 0, 0].real.argmax()] == pytest.approx(10, abs=0.3)
    assert np.angle(model.at(10)[0, 1]) == pytest.approx(delay * omega, abs=0.15)


def test_the_long_run_variance_of_the_overall_mean():
    ratios = []
    for seed in range(12):
        x = own_ar1(np.linspace(0, 0.5, 40), 300, seed) + 0.3 * own_ar1([0.9], 300, 100 + seed)
        ratios.append(spectral_density(x).long_run_covariance().mean() / 9.05)
    assert np.mean(ratios) == pytest.approx(1, abs=0.3)


def test_a_persistent_factor_keeps_its_long_run_variance_among_series_with_their_own_roots():
    roots, loadings = np.linspace(-0.5, 0.7, 60), np.linspace(0.2, 0.6, 60)[::-1]
    x = own_ar1(roots, 2000) + own_ar1([0.9], 2000, seed=1) * loadings
    model = spectral_density(x)
    truth = np.outer(loadings, loadings) / (1 - 0.9) ** 2 + np.diag(1 / (1 - roots) ** 2)
    assert model.long_run_covariance().sum() == pytest.approx(truth.sum(), rel=0.3)
    assert model.weights["dynamic factor model"] > 0.5


def test_the_equal_weight_portfolio_keeps_its_variance():
    loadings = noise(10, 240, 1) / 4 + np.eye(10, 1)
    x = noise(126, 10, 2) @ loadings + 1.5 * noise(126, 240)
    assert covariance(x).mean() / x.mean(axis=1).var() == pytest.approx(1, abs=0.03)


SPARSE = {
    "rare counts": lambda rng: rng.poisson(0.1, (2000, 5)),
    "rainfall": lambda rng: (rng.random((2000, 5)) < 0.2) * rng.gamma(0.7, 5, (2000, 5)),
    "a late start": lambda rng: np.r_[np.zeros((1600, 5)), rng.standard_normal((400, 5))],
}


@pytest.mark.parametrize("name", SPARSE)
def test_zeros_invent_no_correlation(name):
    x = SPARSE[name](np.random.default_rng(3))
    for matrix in (covariance(x), spectral_density(x).autocovariance(0)):
        assert abs(correlations(matrix)[np.triu_indices(5, 1)].mean()) < 0.03


def test_rare_events_inflate_no_variance():
    rng = np.random.default_rng(0)
    events = rng.random((800, 60)) < 0.05
    assert np.mean(covariance(1.0 * events).diagonal() / events.var(axis=0)) == pytest.approx(
        1, abs=0.05
    )
    x = np.column_stack([own_ar1([0.99] * 10, 800), rng.poisson(0.05, (800, 30))])
    innovations = spectral_density(x).innovation_covariance()
    assert innovations.diagonal()[:10].mean() == pytest.approx(1, abs=0.1)


def test_a_seasonal_autoregression_keeps_its_long_run_variance():
    x = scipy.signal.lfilter([1], [1, *[0] * 167, -0.7], noise(4000, 10), axis=0)[2000:]
    model = spectral_density(x)
    assert model.periods == ()
    assert model.long_run_covariance().diagonal().mean() == pytest.approx(11.1, rel=0.25)


def test_a_common_volatility_costs_no_more_than_with_a_fit():
    law, basis = Law(ar1=[-0.5, 0.8], variance=1.0), scipy.linalg.qr(noise(80, 80))[0]
    roots = np.repeat([-0.5, 0.8], 40)
    x = noise(420, 80, 1) * np.exp(0.15 * own_ar1([0.95], 420, 2))
    variance = x[100:].var()
    for t in range(1, len(x)):
        x[t] += roots * x[t - 1]
    x, truth = x[100:] @ basis.T, basis * (variance / (1 - roots) ** 2) @ basis.T
    alone, given = spectral_density(x), spectral_density(x, estimate(x, order=law.order))
    assert alone.law.order == (1, 0)
    assert error(alone.at(0), truth) < 1.25 * error(given.at(0), truth)


def test_fast_series_get_no_slow_power_from_the_components_that_they_share():
    level, shocks = own_ar1([0.97], 801, 1), noise(801, 36)
    growth, overdifferenced = (
        np.diff(level, axis=0),
        np.diff(shocks[:, 24:] + shocks[:, :1], axis=0),
    )
    x = np.hstack(
        [level[1:] / 4 + shocks[1:, :12] / 3, growth + shocks[1:, 12:24] / 2, overdifferenced]
    )
    x[:, :12] += growth
    spectra = spectral_density(x).at(0.03).diagonal().real
    true_growth = abs((1 - np.exp(-0.03j)) / (1 - 0.97 * np.exp(-0.03j))) ** 2 + 0.25
    assert np.log(spectra[12:24].mean() / true_growth) == pytest.approx(0, abs=0.7)
    assert spectra[24:].mean() < 0.1


def test_band_limited_and_collinear_panels_keep_their_quiet_directions():
    x = unlike_the_model.band_passed(480, 80, np.random.default_rng(101))
    errors = x[320:] - spectral_density(x[:320]).forecasts(x)[319:-1]
    assert errors.var() < 1e-5 * x.var()
    x = unlike_the_model.few_sources(240, 80, np.random.default_rng(1))
    lengths = np.mean(x[160:].T * np.linalg.solve(covariance(x[:160]), x[160:].T))
    assert lengths < 2


def test_many_moderate_links_are_found_together():
    x = unlike_the_model.sparse_var(320, 80, np.random.default_rng(1))
    assert spectral_density(x).innovation_covariance().diagonal().mean() < 1.08
