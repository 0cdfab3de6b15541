"""Ordinary panels on which an estimator can be far off with no warning, and the right answers."""

import numpy as np
import pytest
import scipy.signal

from hdspectra import Segments, spectral_density
from hdspectra.process.simulation import random_basis
from tests.matrices.panels import (
    BURN_IN,
    autoregression,
    contest_of,
    correlations,
    error,
    in_a_basis,
    interpolated,
    noise,
    own_ar1,
)

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning", "error::RuntimeWarning")
SEEDS = [0, 1]
# An error is "about" its typical value if it is at most this many times as large.
ABOUT = 1.5


def with_two_factors(n, seed):
    """12 series, and the trace of their true H(0)."""
    loadings, roots = 0.6 * noise(2, 12, 200 + seed), np.linspace(0, 0.5, 12)
    x = own_ar1([0.8, 0.6], n, 100 + seed) @ loadings + own_ar1(roots, n, seed)
    return x, np.sum((loadings.T / [0.2, 0.4]) ** 2) + np.sum((1 - roots) ** -2.0)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_papers_model_with_a_persistent_atom(seed):
    x, truth = in_a_basis([0, 0.9] * 30, 400, seed)
    model = spectral_density(x)
    assert model.choice.startswith("the paper's model")
    assert error(model.at(0), truth) < ABOUT * 0.08


def under_a_volatility(seed):
    volatility = np.exp(0.6 * np.sqrt(1 - 0.95**2) * own_ar1([0.95], 400 + BURN_IN, seed))
    volatility /= np.sqrt(np.mean(volatility[BURN_IN:] ** 2))
    return in_a_basis([-0.3, 0.75] * 30, 400, seed, volatility)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_papers_model_under_a_common_volatility(seed):
    x, truth = under_a_volatility(seed)
    model = spectral_density(x)
    assert error(model.at(0), truth) < ABOUT * 0.09
    assert not model.findings.links


def test_a_common_volatility_seldom_gives_a_factor():
    counts = [contest_of(under_a_volatility(seed)[0]).factors for seed in range(20)]
    # At a rate of 5%, more than 4 of 20 has a chance of 0.3%.
    assert np.count_nonzero(counts) <= 4


def test_the_papers_model_in_two_segments():
    x, truth = in_a_basis([0, 0.9] * 30, 400)
    model = spectral_density(Segments(np.split(x, 2)))
    assert model.choice.startswith("the paper's model")
    assert error(model.at(0), truth) < ABOUT * 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_walk_leaves_the_other_series_long_run_variances_alone(seed):
    x, truth = with_two_factors(300, seed)
    walk = np.cumsum(noise(300, 1, 300 + seed) + 0.3)
    assert 0.3 < np.trace(spectral_density(np.c_[x, walk]).at(0)[:12, :12]).real / truth < 1.9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_chain_of_series_keeps_its_long_run_variance(seed):
    matrix = 0.5 * np.eye(20) + 0.45 * np.eye(20, k=-1)
    x = autoregression(matrix, noise(3000 + BURN_IN, 20, seed))[BURN_IN:]
    # Least squares itself is off by a tenth in such a sample, so it is the yardstick.
    x -= x.mean(axis=0)
    slopes = np.linalg.lstsq(x[:-1], x[1:])[0]
    long_run = (x[1:] - x[:-1] @ slopes) @ np.linalg.inv(np.eye(20) - slopes)
    found = spectral_density(x).long_run_covariance().sum()
    assert found == pytest.approx(long_run.sum(axis=1).var(), rel=0.08)


def test_a_slowly_damped_rotation_is_forecast_as_well_as_by_least_squares():
    x = autoregression(0.97 * random_basis(20, 0), shocks := noise(4000, 20))
    errors = x[3000:] - spectral_density(x[:3000]).forecasts(x)[2999:-1]
    assert np.mean(errors**2) / np.mean(shocks[3000:] ** 2) == pytest.approx(1.01, abs=0.01)


UPSAMPLERS = {
    "polyphase": lambda x: scipy.signal.resample_poly(x, 5, 1),
    "Fourier": lambda x: scipy.signal.resample(x, 5 * len(x)),
    "linear": lambda x: interpolated(x, 5),
}


@pytest.mark.parametrize("name", UPSAMPLERS)
@pytest.mark.parametrize("has_factors", [False, True])
def test_upsampled_series_get_no_links_and_keep_their_variances(name, has_factors):
    x = UPSAMPLERS[name](with_two_factors(200, 0)[0] if has_factors else noise(200, 12))
    model = spectral_density(x)
    ratios = model.autocovariance(0).diagonal() / x.var(axis=0)
    # Shrinkage moves the variances of series with persistent factors, which 200 values fix poorly.
    assert np.abs(np.log(ratios)).max() < np.log(2 if has_factors else 1.25)
    # A factor's past does help to forecast each series, so only independent ones have no links.
    assert has_factors or not model.findings.links


def test_band_passed_series_keep_their_variance_and_have_no_slow_power():
    sections = scipy.signal.butter(4, [0.2, 0.6], "band", output="sos")
    model = spectral_density(scipy.signal.sosfiltfilt(sections, own_ar1([0.5] * 40, 600), axis=0))
    assert model.autocovariance(0).diagonal().mean() == pytest.approx(0.45, rel=0.2)
    assert model.long_run_covariance().diagonal().mean() < 0.045


def test_a_yearly_cycle_adds_nothing_to_the_long_run_variance():
    x = noise(730, 8) + 5 * np.cos(2 * np.pi * np.arange(730)[:, None] / 365 + np.arange(8))
    model = spectral_density(x, periods=[365])
    assert model.long_run_covariance().diagonal().mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("root", "n", "p"), [(0.9, 100, 20), (0.5, 30, 8)])
def test_short_independent_series_seldom_get_a_factor(root, n, p):
    counts = [contest_of(own_ar1([root] * p, n, seed)).factors for seed in range(200)]
    assert np.count_nonzero(counts) / 200 <= 2 / 20


def test_a_weak_persistent_factor_keeps_the_long_run_variance_of_the_mean():
    """One sample fixes that variance only to about a third, so this is the mean of four."""
    found = [
        spectral_density(own_ar1([0.3] * 50, 500, seed) + 0.2 * own_ar1([0.9], 500, 100 + seed))
        .long_run_covariance()
        .mean()
        for seed in range(4)
    ]
    assert np.mean(found) == pytest.approx(4 + 1 / 0.7**2 / 50, rel=0.25)


def test_short_trials_keep_their_innovation_variance():
    x = in_a_basis([0.2, 0.8] * 30, 40 * 60)[0]
    lengths = np.random.default_rng(0).integers(20, 29, 40)
    trials = [part[:length] for part, length in zip(np.split(x, 40), lengths, strict=True)]
    model = spectral_density(Segments(trials))
    assert model.innovation_covariance().diagonal().mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_row_less_hardly_moves_the_long_run_covariance(seed):
    x = with_two_factors(300, seed)[0]
    assert error(spectral_density(x[:-1]).at(0), spectral_density(x).at(0)) < 0.05**2


@pytest.mark.parametrize("seed", [0, 1])
def test_an_ideal_filter_keeps_its_power_though_rounding_makes_some_models_explosive(seed):
    x = own_ar1([0.8] * 3, 200, seed) @ noise(3, 120, seed) / 2 + noise(200, 120, seed + 10)
    transform, theta = np.fft.rfft(x, axis=0, norm="ortho"), 2 * np.pi * np.fft.rfftfreq(200)
    passes = (theta > 0.1) & (theta < 1.1)
    model = spectral_density(np.fft.irfft(transform * passes[:, None], axis=0, norm="ortho"))
    power = np.mean([model.at(each).diagonal().real for each in theta[passes]])
    assert 1 / 3 < power / np.mean(np.abs(transform[passes]) ** 2) < 3


SHARP_FILTERS = {
    "long": lambda x: scipy.signal.filtfilt(scipy.signal.firwin(61, 0.3), 1, x, axis=0),
    "upsampled": lambda x: scipy.signal.resample(x[: len(x) // 4], len(x)),
}


@pytest.mark.parametrize("name", SHARP_FILTERS)
@pytest.mark.parametrize("seed", [3, 4])
def test_a_sharply_filtered_panel_keeps_its_variances_its_factors_and_its_forecasts(name, seed):
    x = own_ar1([0.8] * 3, 300, seed) @ noise(3, 50, seed) / 2 + noise(300, 50, seed + 10)
    x = SHARP_FILTERS[name](x)
    model = spectral_density(x)
    # The filters leave nothing in the upper half of the frequencies.
    covariance = model.at(list(np.linspace(0, np.pi / 2, 200))).real.mean(axis=0) / 2
    assert np.abs(np.log(covariance.diagonal() / x.var(axis=0))).max() < np.log(2)
    sizes, axes = np.linalg.eigh(np.cov(x.T))
    # With under 100 independent rows, the sample overstates its largest eigenvalue. Independent
    # series would give a tenth of it.
    assert axes[:, -1] @ covariance @ axes[:, -1] > sizes[-1] / 3
    assert not model.findings.links
    errors = x[150:250] - model.forecasts(x)[149:249]
    assert errors.var() < 1e-5 * x.var()
    assert 1 / 2 < model.innovation_covariance().diagonal().mean() / errors.var() < 5


def test_the_noise_for_a_filtered_panel_does_not_depend_on_the_order_of_its_series():
    x = SHARP_FILTERS["upsampled"](with_two_factors(240, 0)[0])
    reversed_fit = spectral_density(x[:, ::-1]).at(0.3)[::-1, ::-1]
    assert error(reversed_fit, spectral_density(x).at(0.3)) < 1e-3


def test_the_leading_components_of_a_short_persistent_panel_have_their_true_variance():
    """The sample's own are far too large, since each component was chosen for its size."""
    ours, plain = [], []
    for seed in range(4):
        loadings, roots = 0.5 * noise(1, 40, seed), np.linspace(0.7, 0.95, 40)
        x = np.sqrt(1 - 0.9**2) * own_ar1([0.9], 100, 50 + seed) @ loadings
        x += np.sqrt(1 - roots**2) * own_ar1(roots, 100, seed)
        sizes, axes = (each[..., -3:] for each in np.linalg.eigh(np.cov(x.T)))
        true = 1 + (loadings[0] @ axes) ** 2
        ours.append(np.diag(axes.T @ spectral_density(x).autocovariance(0) @ axes) / true)
        plain.append(sizes / true)
    assert np.abs(np.log(ours)).mean() < 0.6 * np.abs(np.log(plain)).mean()


def test_trials_of_random_walks_from_one_baseline_keep_their_joint_model():
    steps = noise(2400, 6) + noise(2400, 1, 1)
    model = spectral_density(Segments(list(steps.reshape(120, 20, 6).cumsum(axis=1))))
    assert correlations(model.innovation_covariance())[0, 1:] == pytest.approx(0.5, abs=0.1)
    assert model.choice != "independent series"
