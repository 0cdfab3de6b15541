import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from hdspectra.comparison.autoregressions import LAGS, minnesota_var, own_ar, pooled_ar
from hdspectra.comparison.long_run import recoloured_own_ar, shrunk_newey_west
from hdspectra.comparison.shrinkage import ledoit_wolf, quadratic_inverse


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
    own = own_ar(autoregressive(roots, 5000)).coefficients
    assert own[0] == pytest.approx(np.diag(roots), abs=0.05)
    assert own[1:] == pytest.approx(0, abs=0.05)
    pooled = pooled_ar(autoregressive([0.6] * 50, 200)).coefficients
    assert pooled[:, 0, 0] == pytest.approx([0.6, 0, 0, 0, 0, 0], abs=0.04)


def test_the_minnesota_var_finds_which_series_leads():
    first_lag = minnesota_var(leader_and_follower(3000)).coefficients[0]
    assert first_lag[0, 1] == pytest.approx(0.8, abs=0.1)
    assert first_lag[1, 0] == pytest.approx(0, abs=0.05)


def test_the_minnesota_var_stays_near_its_prior_where_series_are_unrelated():
    x = autoregressive(np.linspace(0, 0.8, 40), 160)
    assert minnesota_var(x).coefficients == pytest.approx(own_ar(x).coefficients, abs=0.03)


def test_errors_follow_the_written_out_sum():
    x = leader_and_follower(80)
    model = minnesota_var(x)
    forecast = sum(x[30 - k] @ model.coefficients[k - 1] for k in range(1, LAGS + 1))
    assert model.errors(x)[30 - LAGS] == pytest.approx(x[30] - forecast)


@pytest.mark.parametrize("estimator", [shrunk_newey_west, recoloured_own_ar])
def test_long_run_rivals_approach_the_closed_form(estimator):
    roots = np.array([-0.3, 0.0, 0.4])
    expected = np.diag(1 / (1 - roots) ** 2)
    assert estimator(autoregressive(roots, 20_000)) == pytest.approx(expected, rel=0.12, abs=0.06)


def test_the_packaged_rivals_are_read_the_right_way_round():
    for package in ("arch", "bvar", "sklearn"):
        pytest.importorskip(package)
    from hdspectra.comparison.packages import ALL_RIVALS, bayesian_var

    x = leader_and_follower(1500)
    model = bayesian_var(x)
    assert model.coefficients[0, 0, 1] == pytest.approx(0.8, abs=0.1)
    assert model.covariance == pytest.approx(np.eye(4), abs=0.12)
    long_run = np.eye(4)
    long_run[:2, :2] = [[1, 0.8], [0.8, 1.64]]
    for name, estimator in ALL_RIVALS.long_run_covariances.items():
        if name.endswith("(arch)"):
            assert estimator(x) == pytest.approx(long_run, abs=0.35)
