from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from hdspectra import DataWarning, InputError, Law, estimate, remove_factors, simulate
from hdspectra.logdet.common_scale import _leverages, has_common_scale, remove_common_scale
from hdspectra.logdet.moments.corrections import Corrections
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.logdet.reduction import Reduction
from hdspectra.logdet.scale_chain import Autoregressions, Chain, weighted_moments
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.panel.prepared import prepare
from hdspectra.process.arma_family import Arma
from hdspectra.study.kinds.robustness.models import draw

TWO = {"ar1": [-0.4, 0.7], "variance": [1, 2]}


def volatile(scale, p=80, n=320, law=TWO, seed=0):
    return draw(p, n, np.random.default_rng(seed), law=law, scale=scale)


def error(fit, law, name):
    return fit.law.marginal(name).wasserstein_distance(law.marginal(name))


@pytest.mark.parametrize("scale", ["log-normal", "t4", "regimes"])
def test_the_law_is_recovered_under_a_common_scale(scale):
    x, law = volatile(scale)
    fit = estimate(x)
    assert error(fit, law, "ar1") < 0.03
    assert error(fit, law, "variance") < 0.08
    assert fit.goodness_of_fit.pvalue > 0.001
    assert np.mean(fit.volatility**2) == pytest.approx(1)


def test_ignored_volatility_passes_for_dynamics_and_is_named():
    x, law = volatile("log-normal", law={"ar1": 0, "variance": [1, 2]})
    with pytest.warns(DataWarning, match="Common volatility"):
        fit = estimate(x, volatility=None)
    assert fit.volatility is None
    assert error(fit, law, "variance") > 0.2


@pytest.mark.parametrize(
    ("n", "p", "is_complex"),
    [(300, 60, False), (200, 40, True), (50, 100, False), (60, 700, False)],
)
def test_the_path_follows_the_scale_of_the_innovations(n, p, is_complex):
    scale = np.exp(0.6 * np.random.default_rng(1).standard_normal(n))
    noise = simulate(Law(variance=[1, 2]), n, p, seed=2, complex_valued=is_complex)
    x = scipy.signal.lfilter([1], [1, -0.7], noise * scale[:, None], axis=0)
    steady, path = remove_common_scale(prepare(x), 1)
    assert np.log(path / scale)[1:].std() < 0.2
    assert has_common_scale(Bulk.of(prepare(x), 0))
    assert not has_common_scale(Bulk.of(steady, 0))


def test_the_result_does_not_depend_on_units_or_basis():
    x, _ = volatile("log-normal", p=30, n=150)
    turned = 1e3 * x @ np.linalg.qr(np.random.default_rng(3).standard_normal((30, 30)))[0]
    first, second = (remove_common_scale(prepare(each), 1)[1] for each in (x, turned))
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_rows_that_are_exactly_zero_do_no_harm():
    x, law = volatile("log-normal", law={"variance": [1, 2]})
    x[::25] = 0
    assert error(estimate(x, order=(0, 0)), law, "variance") < 0.2


def test_a_panel_that_is_mostly_zero_gets_a_fit():
    x, _ = volatile("log-normal", p=40, n=200)
    x[:120] = 0
    path = remove_common_scale(prepare(x), 1)[1]
    assert path[1:120].max() < 0.2 * np.median(path[120:])


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
def test_a_wide_panel_with_a_factor_removed_still_fits():
    x, _ = volatile("log-normal", p=120, n=60, law={"ar1": 0.1, "variance": [1, 2]})
    test = estimate(remove_factors(x, 1).residuals).goodness_of_fit
    assert test.statistic < 3 * test.dof


@pytest.mark.parametrize(
    ("law", "df"),
    [
        (Law(**TWO), None),
        (Law(**TWO), 6),
        (Law(ar1=[0.99, -0.6, 0.2], variance=[1, 0.01, 100]), None),
        (Law(variance=np.geomspace(1e-4, 1, 100) ** 4), None),
    ],
)
def test_a_constant_scale_raises_no_alarm(law, df):
    for seed in range(10):
        assert not has_common_scale(Bulk.of(prepare(simulate(law, 400, 100, seed, df=df))))


def test_a_scale_is_found_behind_very_unequal_variances():
    x, _ = volatile("garch", law={"variance": np.geomspace(1e-12, 1, 80)})
    assert has_common_scale(Bulk.of(prepare(x)))


def test_a_panel_without_volatility_gets_the_plain_fit():
    x = simulate(Law(**TWO), 200, 50, seed=0)
    default, plain = estimate(x), estimate(x, volatility=None, band=None)
    assert default.volatility is None
    np.testing.assert_array_equal(default.law.atoms, plain.law.atoms)


@pytest.mark.parametrize("value", [True, "yes", np.ones(3)])
def test_other_values_of_the_option_are_refused(value):
    with pytest.raises(InputError, match="volatility must be"):
        estimate(simulate(Law(**TWO), 40, 10, seed=0), volatility=value)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_leverages_are_those_of_a_ridge_regression(shape):
    rows = np.random.default_rng(4).standard_normal((*shape, 2)).view(complex)[..., 0]
    inverse = np.linalg.inv(rows.conj().T @ rows + shape[0] * 0.3 * np.eye(shape[1]))
    np.testing.assert_allclose(_leverages(rows, 0.3), np.diag(rows @ inverse @ rows.conj().T).real)


def test_the_filters_have_their_adjoint_and_their_inverse():
    rng = np.random.default_rng(5)
    filters = Autoregressions(np.array([[0.2, -0.9, 1.5], [0.1, 0.3, 0.8]]))
    z, other = rng.standard_normal((2, 20)), rng.standard_normal((2, 18))
    assert np.vdot(filters.errors(z), other) == pytest.approx(np.vdot(z, filters.adjoint(other)))
    np.testing.assert_allclose(filters.invert(filters.errors(z), z[:, :2]), z)


def test_drawn_filters_follow_the_posterior_of_a_weighted_regression():
    rng = np.random.default_rng(6)
    z, weights = rng.standard_normal(101).cumsum(), rng.uniform(0.5, 2, 100)
    (slope, _), covariance = np.polyfit(z[:-1], z[1:], 1, w=np.sqrt(weights), cov=True)
    moments = weighted_moments(z[None], 1, weights, [0]).repeat(20_000, axis=0)
    taps = Autoregressions.draw(moments, 100, rng).taps
    slopes = -taps[:, 0] / taps[:, 1]
    assert slopes.mean() == pytest.approx(slope, abs=0.002)
    assert slopes.var() == pytest.approx(covariance[0, 0], rel=0.06)


def test_a_mild_scale_is_found_by_its_memory_alone():
    rng = np.random.default_rng(7)
    x = rng.standard_normal((400, 100)) * np.exp(0.16 * np.sin(np.arange(400) / 15))[:, None]
    assert has_common_scale(Bulk.of(prepare(x)))
    assert not has_common_scale(Bulk.of(prepare(rng.permutation(x))))


def test_the_level_error_is_the_noise_that_an_uneven_scale_adds_to_the_mean_square():
    x, _ = volatile("log-normal", p=30, n=150)
    reduced = Reduction.of(prepare(x), Arma((1, 0)), None, None, volatility=True)
    squares = np.random.default_rng(8).chisquare(30, (4000, 150)) / 30
    added = (squares * reduced.scale**2).mean(axis=1) - squares.mean(axis=1)
    assert reduced.statistics.level_error == pytest.approx(added.std(), rel=0.05)


def test_the_level_error_enters_the_covariance_as_a_change_of_all_variances(at_truth):
    _, statistics, limit = at_truth(Law(**TWO), 150, 30)
    plain = Corrections.of(limit, statistics).covariance
    wider = Corrections.of(limit, replace(statistics, level_error=0.01)).covariance
    up, down = (Equivalent.solve(limit.law.scaled(k), statistics).logdets for k in (1.01, 0.99))
    np.testing.assert_allclose(wider - plain, np.outer(up - down, up - down) / 4, rtol=1e-3)


def test_the_chains_deviance_is_that_of_gaussian_rows_with_their_scale_integrated_out():
    x = simulate(Law(ar1=0.5, variance=[1, 9]), 40, 4, seed=0)
    chain = Chain(x, (40,), 1, np.random.default_rng(0))
    chain.run()
    # Under the flat prior on log s, a row whose standardised errors have the squared length Q has
    # the density ∫ Π_i (s σ_i)⁻¹ exp(−Q / 2s²) d log s, which is proportional to Q^(−p/2) / Π σ_i.
    sigmas = 1 / chain.filters.taps[:, -1]
    densities = chain.energies ** (-4 / 2) / sigmas.prod()
    assert chain._deviance() == pytest.approx(-2 * np.log(densities).sum())
