"""The log-determinant estimator as a user meets it, on laws that are not the study's."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

from hdspectra import ConvergenceWarning, DataWarning, InputError, Law, estimate, simulate
from hdspectra.logdet import search

PAIR = Law(ar1=[-0.37, 0.62], variance=[0.8, 1.7], weight=[0.4, 0.6])


def error(fit, law, name):
    return fit.law.marginal(name).wasserstein_distance(law.marginal(name))


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.fixture(scope="module")
def panel():
    return simulate(PAIR, 600, 150, seed=0)


@pytest.fixture(scope="module")
def fit(panel):
    return estimate(panel)


def test_a_discrete_law_comes_out_discrete(fit):
    assert fit.converged
    np.testing.assert_allclose(fit.law.to_frame(), PAIR.to_frame(), atol=0.03)
    assert fit.goodness_of_fit.pvalue > 0.01
    assert fit.loss <= fit.loss_of(PAIR)
    assert fit.loss_of(fit.law) == pytest.approx(fit.loss)


def test_units_and_basis_do_not_matter(panel, fit):
    rotation = scipy.stats.ortho_group.rvs(150, random_state=1)
    other = estimate(1e-9 * (panel @ rotation + 50))
    np.testing.assert_allclose(other.law.scaled(1e18).to_frame(), fit.law.to_frame(), atol=1e-3)


def test_a_grid_keeps_its_own_numbers_and_is_pruned():
    law = Law(ar1=[-0.25, 0.5], variance=[30.0, 70.0], weight=[0.3, 0.7])
    grid = {"ar1": np.arange(-7, 8) / 8, "variance": np.arange(10.0, 101, 10)}
    fit = estimate(simulate(law, 600, 150, seed=1), grid=grid)
    np.testing.assert_array_equal(fit.law.atoms, law.atoms)
    np.testing.assert_allclose(fit.law.weight, law.weight, atol=0.01)
    band = fit.band("ar1", [0.0], level=0.999).iloc[0]
    assert band.lower <= 0.3 <= band.upper < band.lower + 0.03


def test_a_grid_that_misses_the_truth_is_rejected(panel):
    fit = estimate(panel, grid={"ar1": [-0.1, 0.0, 0.1], "variance": [1.0, 2.0]})
    assert fit.goodness_of_fit.pvalue < 1e-6


@pytest.mark.parametrize(
    "distribution", [scipy.stats.lognorm(0.6), scipy.stats.uniform(2, 6), scipy.stats.gamma(4)]
)
def test_a_smooth_law_comes_out_smooth(distribution):
    law = Law(variance=quantiles(distribution, 200))
    fit = estimate(simulate(law, 800, 200, seed=2), order=(0, 0))
    assert fit.law.weight.max() < 0.05
    assert error(fit, law, "variance") < 0.025 * distribution.mean()


def test_a_joint_law_need_not_be_a_product():
    ar = np.linspace(-0.5, 0.6, 200)
    fit = estimate(simulate(Law(ar1=ar, variance=np.exp(-ar)), 800, 200, seed=3))
    covariance = np.cov(fit.law.ar[:, 0], np.log(fit.law.variance), aweights=fit.law.weight)
    assert covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]) < -0.95


def test_wide_variances_and_roots_near_one():
    law = Law(ar1=[-0.3, 0.5, 0.99], variance=[100, 0.01, 1], weight=[0.4, 0.3, 0.3])
    fit = estimate(simulate(law, 1000, 100, seed=4))
    np.testing.assert_allclose(fit.law.ar, law.ar, atol=0.02)
    np.testing.assert_allclose(fit.law.variance, law.variance, rtol=0.05)


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize(
    ("n", "p", "complex_valued"), [(150, 150, False), (120, 300, False), (300, 100, True)]
)
def test_any_shape_and_complex_data(n, p, complex_valued):
    fit = estimate(simulate(PAIR, n, p, seed=5, complex_valued=complex_valued))
    assert error(fit, PAIR, "ar1") < 0.04
    assert error(fit, PAIR, "variance") < 0.08


def test_large_factors_are_set_aside(panel):
    rng = np.random.default_rng(6)
    loadings = np.linalg.qr(rng.standard_normal((150, 2)))[0]
    factors = simulate(Law(ar1=0.4, variance=[2000, 100]), 600, 2, seed=6, basis="identity")
    with pytest.warns(DataWarning, match="Set aside 2 large factors"):
        fit = estimate(panel + factors @ loadings.T)
    np.testing.assert_allclose(fit.factor_variances, factors.var(axis=0), rtol=0.1)
    np.testing.assert_allclose(fit.law.to_frame(), PAIR.to_frame(), atol=0.04)
    assert fit.goodness_of_fit.pvalue > 0.01


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize("removed_beforehand", [False, True])
def test_a_persistent_factor_with_more_series_than_times(removed_beforehand):
    factor = simulate(Law(ar1=0.8, variance=1), 120, 1, seed=13)
    x = simulate(PAIR, 120, 300, seed=14) + factor * np.random.default_rng(15).normal(1, 1, 300)
    if removed_beforehand:
        left, sizes, right = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
        x = (left[:, 1:] * sizes[1:]) @ right[1:]
    fit = estimate(x)
    assert len(fit.factor_variances) == (not removed_beforehand)
    assert fit.goodness_of_fit.pvalue > 0.01
    assert error(fit, PAIR, "ar1") < 0.06


def test_a_wrong_order_is_rejected():
    x = simulate(Law(ar1=0.3, ar2=0.15, variance=[1, 2]), 400, 100, seed=7)
    assert estimate(x, order=(1, 0)).goodness_of_fit.pvalue < 1e-6


def test_random_walks_are_named():
    with pytest.warns(DataWarning, match="not be stationary"):
        estimate(np.cumsum(np.random.default_rng(9).standard_normal((300, 60)), axis=0))


@pytest.mark.parametrize(
    "law",
    [
        Law(variance=[1, 4]),
        Law(ar1=[-0.2, 0.6], variance=1),
        Law(ma1=0.6, variance=[1, 3]),
        Law(ar1=0.0, ar2=0.5, variance=1),
    ],
    ids=repr,
)
def test_auto_finds_the_order(law):
    fit = estimate(simulate(law, 400, 100, seed=10), order="auto")
    assert fit.order == law.order == min(fit.order_scores, key=fit.order_scores.get)


def test_intervals_match_the_spread_over_samples():
    rows = [estimate(simulate(PAIR, 200, 50, seed)).intervals() for seed in range(16)]
    true = replace(estimate(simulate(PAIR, 200, 50, 0)), law=PAIR).marginals
    truth = [getattr(each, s) for each in true.values() for s in ("mean", "std")]
    errors = np.array([row.estimate - truth for row in rows])
    claimed = np.array([(row.upper - row.lower) / (2 * 1.645) for row in rows])
    assert np.sqrt(np.mean((errors / claimed) ** 2)) == pytest.approx(1, abs=0.3)


def test_a_point_mass_gets_an_upper_limit_on_its_spread():
    fit = estimate(simulate(Law(ar1=0.3, variance=2), 400, 100, seed=11))
    spread = fit.intervals().query("statistic == 'std' and parameter in @fit.law.names")
    assert len(fit.law) == 1
    assert (spread.lower == 0).all()
    assert spread.upper.between(0.01, 0.4).all()


def uniform_law(p, ar1, variance):
    rng = np.random.default_rng(0)
    return Law(ar1=np.linspace(*ar1, p), variance=rng.permutation(np.linspace(*variance, p)))


def test_a_smooth_marginal_is_not_taken_for_a_point():
    law = uniform_law(150, ar1=(-0.2, 0.6), variance=(1, 2))
    for seed in range(3):
        intervals = estimate(simulate(law, 600, 150, seed)).intervals()
        spread = intervals.query("statistic == 'std' and parameter in @law.names")
        assert (spread.upper - spread.lower < 0.4 * spread.estimate).all()


def test_the_upper_limit_allows_for_a_width_too_slight_to_be_chosen():
    law = uniform_law(150, ar1=(0.3, 0.3), variance=(1, 1.42))
    fits = [estimate(simulate(law, 600, 150, seed)) for seed in range(12)]
    limits = [fit.moments["variance"].intervals()[1, 1] for fit in fits if len(fit.law) == 1]
    assert len(limits) >= 3
    assert np.median(limits) > law.marginal("variance").std


def test_a_fit_that_runs_out_of_rounds_says_so(panel, monkeypatch):
    monkeypatch.setattr(search, "_MAX_ROUNDS", 1)
    monkeypatch.setattr(search, "_TOLERANCE", -np.inf)
    with pytest.warns(ConvergenceWarning):
        assert not estimate(panel).converged


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"factors": -1}, "factors must be"),
        ({"factors": 149}, "too few directions"),
        ({"max_order": 1.5}, "max_order"),
        ({"splines": 8}, "no option 'splines'"),
        ({"order": "auto", "grid": {"variance": [1]}}, "grid fixes the order"),
        ({"grid": {"variance": [1]}}, "ar1, variance"),
        ({"grid": {"ar1": [1.0], "variance": [1]}}, "causal"),
    ],
)
def test_bad_options_name_their_cause(panel, options, cause):
    with pytest.raises(InputError, match=cause):
        estimate(panel, **options)


def test_bands_of_a_wide_law_stay_on_positive_variances():
    law = Law(variance=quantiles(scipy.stats.loguniform(0.01, 100), 100))
    fit = estimate(simulate(law, 400, 100, seed=12), order=(0, 0))
    band = fit.band("variance", [0.0, 0.1])
    assert band.upper[0] == 0
    # A dozen atoms would fit as well as the density does, and the band allows for their steps.
    assert 0.1 < band.lower[1] < 0.25 < band.upper[1] < 0.4
