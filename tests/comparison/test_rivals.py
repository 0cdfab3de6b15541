import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from hdspectra.comparison.autoregressions import (
    Autoregression,
    har,
    long_ar,
    minnesota_var,
    own_ar,
    pooled_ar,
    seasonal_var,
)
from hdspectra.comparison.covariances import (
    graphical_lasso,
    lasso_path,
    ledoit_wolf,
    quadratic_inverse,
    recoloured_own_ar,
    shrunk_newey_west,
)


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def autoregressive(roots, n):
    columns = zip(roots, noise(n, len(roots)).T, strict=True)
    return np.column_stack([lfilter([1], [1, -root], shocks) for root, shocks in columns])


def leader_and_follower(n):
    x = noise(n, 4)
    x[1:, 1] += 0.8 * x[:-1, 0]
    return x


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(5, 40), st.integers(1, 40), st.integers(0, 99))
def test_ledoit_wolf_is_that_of_scikit_learn(n, p, seed):
    reference = pytest.importorskip("sklearn.covariance")
    x = noise(n, p, seed) * np.linspace(1, 3, p)
    expected = reference.ledoit_wolf(x, assume_centered=True)[0]
    assert ledoit_wolf(x) == pytest.approx(expected)


@pytest.mark.parametrize(("n", "p"), [(400, 100), (100, 200)])
def test_quadratic_inverse_is_near_the_best_with_the_sample_eigenvectors(n, p):
    variances = np.resize([1.0, 1.0, 3.0, 10.0], p)
    x = noise(n, p) * np.sqrt(variances)
    x -= x.mean(axis=0)
    vectors = np.linalg.eigh(x.T @ x)[1]
    best = (vectors * (variances @ vectors**2)) @ vectors.T
    estimate = quadratic_inverse(x)
    sample = x.T @ x / n
    assert np.sum((estimate - best) ** 2) < 0.05 * np.sum((sample - np.diag(variances)) ** 2)
    assert np.trace(estimate) == pytest.approx(np.sum(x**2) / (n - 1))


def test_the_autoregressions_find_their_coefficients():
    roots = np.array([-0.5, 0.2, 0.8])
    own = own_ar(autoregressive(roots, 5000)).own
    assert own[0] == pytest.approx(roots, abs=0.05)
    assert own[1:] == pytest.approx(0, abs=0.05)
    for forecaster in (pooled_ar, long_ar):
        pooled = forecaster(autoregressive([0.6] * 50, 200)).own[:, 0]
        assert pooled == pytest.approx(0.6 * np.eye(len(pooled))[0], abs=0.05)


@pytest.mark.parametrize("forecaster", [pooled_ar, long_ar, own_ar, minnesota_var])
def test_rivals_reach_as_far_back_as_the_memory_goes(forecaster):
    x = lfilter([1], [1, *[0] * 35, -0.7], noise(900, 5), axis=0)
    assert np.mean(forecaster(x[:600]).errors(x, 600) ** 2) == pytest.approx(1, abs=0.15)


def test_each_series_gets_its_own_order():
    x = noise(2000, 2)
    x[:, 1] = lfilter([1], [1, *[0] * 11, -0.7], x[:, 1])
    assert np.count_nonzero(own_ar(x).own, axis=0) == pytest.approx([1, 12], abs=3)


def test_har_is_the_regression_on_own_and_common_means():
    x = autoregressive([0.7] * 4, 90) + noise(90, 1, seed=1)
    own = np.array([[x[t - span : t].mean(0) for span in (1, 2, 5, 22)] for t in range(22, 90)])
    both = np.concatenate([own, own.mean(axis=2, keepdims=True).repeat(4, axis=2)], axis=1)
    design, target = both.swapaxes(1, 2).reshape(-1, 8), x[22:].ravel()
    residuals = target - design @ np.linalg.lstsq(design, target)[0]
    assert har(x).errors(x).ravel() == pytest.approx(residuals, abs=1e-6)


def test_the_minnesota_var_finds_which_series_leads():
    first_lag = minnesota_var(leader_and_follower(3000)).cross[0]
    assert first_lag[0, 1] == pytest.approx(0.8, abs=0.1)
    assert first_lag[1, 0] == pytest.approx(0, abs=0.05)


def test_the_minnesota_var_stays_near_its_prior_where_series_are_unrelated():
    assert minnesota_var(autoregressive([0.5] * 40, 160)).cross == pytest.approx(0, abs=0.03)


def test_the_seasonal_var_keeps_the_phase_of_a_cycle():
    cycle = 2 * np.cos(2 * np.pi * np.arange(330)[:, None] / 7.5 + np.arange(20))
    x = cycle + noise(330, 20)
    path = seasonal_var(x[:300], [7.5]).forecast(x, np.array([303]), 20)[:, 0]
    assert np.mean((path - cycle[303:323]) ** 2) < 0.03


def test_forecasts_follow_the_written_out_recursion():
    x, own, cross = noise(20, 3), noise(3, 3, 1) / 3, noise(3, 3, 2)[None] / 3
    model = Autoregression(own, cross, common=np.array([0.1, 0.2]), intercept=0.5)
    rows = list(x[:12])
    for _ in range(5):
        own_part = sum(rows[-1 - k] * own[k] for k in range(3))
        common_part = 0.1 * rows[-1].mean() + 0.2 * rows[-2].mean()
        rows.append(0.5 + own_part + rows[-1] @ cross[0] + common_part)
    assert model.forecast(x, np.array([7, 12]), 5)[:, 1] == pytest.approx(np.array(rows[12:]))


def test_the_graphical_lasso_is_that_of_scikit_learn(monkeypatch):
    reference = pytest.importorskip("sklearn.covariance")
    x = noise(60, 8) + noise(60, 1, seed=1)
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    expected = reference.graphical_lasso(x.T @ x / 60, alpha=0.05)[0]
    assert list(lasso_path(x))[2] == pytest.approx(expected, abs=0.02)
    monkeypatch.setattr("hdspectra.comparison.covariances._LASSO_STEPS", 200)
    assert list(lasso_path(3 * x))[2] == pytest.approx(9 * expected, abs=0.005)


def test_the_graphical_lasso_shrinks_noise_and_keeps_a_strong_link():
    assert graphical_lasso(noise(40, 20))[np.triu_indices(20, 1)].std() < 0.04
    x = noise(400, 3) + 3 * noise(400, 1, seed=1)
    assert graphical_lasso(x) == pytest.approx(x.T @ x / 400, rel=0.03)


@pytest.mark.parametrize("estimator", [shrunk_newey_west, recoloured_own_ar])
def test_long_run_rivals_approach_the_closed_form(estimator):
    roots = np.array([-0.3, 0.0, 0.4])
    expected = np.diag(1 / (1 - roots) ** 2)
    assert estimator(autoregressive(roots, 20_000)) == pytest.approx(expected, rel=0.12, abs=0.06)


def test_the_packaged_rivals_are_read_the_right_way_round(monkeypatch):
    for package in ("arch", "bvar", "sklearn"):
        pytest.importorskip(package)
    from hdspectra.comparison.packages import ALL_RIVALS, BVAR, bayesian_var

    x = leader_and_follower(1500)
    model = bayesian_var(x)
    assert model.cross[0, 0, 1] == pytest.approx(0.8, abs=0.1)
    assert model.covariance == pytest.approx(np.eye(4), abs=0.12)
    long_run = np.eye(4)
    long_run[:2, :2] = [[1, 0.8], [0.8, 1.64]]
    for name, estimator in ALL_RIVALS.long_run_covariances.items():
        if name.endswith("(arch)"):
            assert estimator(x) == pytest.approx(long_run, abs=0.35)

    built = []
    spy = lambda *args, **options: built.append(BVAR(*args, **options)) or built[-1]  # noqa: E731
    monkeypatch.setattr("hdspectra.comparison.packages.BVAR", spy)
    for root in (0.1, 0.95):
        bayesian_var(autoregressive([root] * 2, 60))
    assert [(each.stationary, each.n_lags) for each in built] == [(True, 13), (False, 13)]

    # With so many series, arch's own bandwidth would give a singular matrix.
    estimate = ALL_RIVALS.long_run_covariances["quadratic spectral (arch)"]
    assert np.linalg.cond(estimate(autoregressive([0.9] * 40, 120))) < 1e6


def test_the_seasonal_var_drops_a_cycle_that_is_only_noise():
    # Least squares alone would fit 11 of the 120 dimensions.
    season = seasonal_var(noise(120, 20), [12]).season(np.arange(120))
    assert np.mean(season**2) < 0.2 * 11 / 120


def test_each_series_order_has_the_least_corrected_aic():
    x = noise(216, 200)
    # The corrected AIC adds a needless lag to about one series of white noise in four.
    assert 0.15 < np.mean(np.count_nonzero(own_ar(x).own, axis=0) > 1) < 0.35
