"""A fit's eigenvalues, against those of the matrices that made the panel."""

from dataclasses import replace

import numpy as np
import pytest

from hdspectra import DataWarning, Fit, InputError, Law, estimate, load_fit, simulate

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
P, N = 100, 300


def by_hand(ar, variance, of):
    if isinstance(of, str):
        return np.sort(variance / (1 - ar**2) if of == "covariance" else variance)[::-1]
    return np.sort(variance / np.abs(1 - ar * np.exp(1j * of)) ** 2)[::-1]


def log_error(estimates, truth):
    return np.abs(np.log(estimates / truth)).mean()


@pytest.fixture(scope="module")
def with_factors():
    ar = np.r_[0.7, -0.2, np.resize([-0.3, 0.5], P - 2)]
    variance = np.r_[60, 30, np.resize([1, 2], P - 2)]
    x = simulate(Law(ar1=ar, variance=variance), N, P, seed=0)
    return ar, variance, x, estimate(x)


@pytest.mark.parametrize("of", ["covariance", "innovations", 0, 1.0, np.pi])
def test_the_eigenvalues_and_their_band_hold_the_factors_too(with_factors, of):
    ar, variance, _, fit = with_factors
    truth, band = by_hand(ar, variance, of), fit.eigenvalue_band(of, level=0.99)
    assert len(fit.factor_variances) == 2
    assert log_error(fit.eigenvalues(of), truth) < 0.08
    np.testing.assert_array_equal(band.eigenvalue, fit.eigenvalues(of))
    holds = (band.lower <= truth) & (truth <= band.upper)
    assert holds[:2].all()
    assert holds.mean() > 0.9
    assert np.median(band.upper / band.lower) < 1.6


def test_they_beat_the_samples_eigenvalues(with_factors):
    ar, variance, x, fit = with_factors
    truth, sample = by_hand(ar, variance, "covariance"), np.linalg.eigvalsh(np.cov(x.T))[::-1]
    assert log_error(fit.eigenvalues(), truth) < log_error(sample, truth) / 5


@pytest.mark.parametrize("root", [0.0, 0.7])
def test_a_factor_loses_the_variance_that_it_took_from_the_bulk(root):
    law = Law(ar1=root, variance=np.r_[8, np.ones(99)])
    ratios = []
    for seed in range(6):
        y = simulate(law, 200, 100, seed, basis="identity")
        fit = estimate(y, factors=1)
        ratios.append(np.array([fit.eigenvalues()[0], fit.factor_variances[0]]) / y[:, 0].var())
    corrected, raw = np.mean(ratios, axis=0)
    assert raw > 1.05
    assert abs(corrected - 1) < (raw - 1) / 3


def test_a_direction_that_does_not_vary_has_the_eigenvalue_zero():
    x = simulate(Law(variance=1), 200, 30, seed=0)
    values = estimate(x - x.mean(axis=1, keepdims=True), (0, 0)).eigenvalues()
    np.testing.assert_allclose(values, np.r_[np.ones(29), 0], atol=0.05)


def test_the_papers_method_has_eigenvalues_and_no_band():
    fit = estimate(simulate(Law(ar1=0.5, variance=3), 200, 50, seed=0), method="stieltjes")
    assert np.median(fit.eigenvalues()) == pytest.approx(4, rel=0.15)
    with pytest.raises(InputError, match="no uncertainty"):
        fit.eigenvalue_band()


def test_a_saved_fit_gives_the_same_eigenvalues_and_intervals(with_factors, tmp_path):
    fit = with_factors[-1]
    fit.save(tmp_path / "fit.json")
    again = load_fit(tmp_path / "fit.json")
    assert again.eigenvalue_band(0.5).equals(fit.eigenvalue_band(0.5))
    assert again.intervals().equals(fit.intervals())


def test_a_fit_saved_by_a_release_knows_the_covariance_alone_of_its_factors(with_factors):
    old = replace(with_factors[-1], factor_law=None, factor_draws=None, law_draws=None, rank=None)
    assert tuple(old.eigenvalues()[:2]) == old.factor_variances
    for ask in (lambda: old.eigenvalues(0.5), old.eigenvalue_band):
        with pytest.raises(InputError, match="fit it again"):
            ask()


@pytest.mark.parametrize("of", ["innovations", 0.1, 1.55, 3])
def test_what_lies_outside_the_fitted_frequencies_is_refused(of):
    fit = Fit(
        **{"law": Law(variance=1), "method": "logdet", "n": 100, "p": 10, "loss": 0},
        **{"converged": True, "iterations": 1, "frequency_band": (1, 2), "notches": ((1.5, 1.6),)},
    )
    assert fit.eigenvalues(1.2)[0] == 1
    assert fit.eigenvalues()[0] == pytest.approx(1 / np.pi)
    with pytest.raises(InputError, match=r"from 1 to 2 radians, without 1\.5 to 1\.6"):
        fit.eigenvalues(of)


@pytest.mark.parametrize("of", ["Sigma", -1, 4, np.nan, True, None, [0.1]])
def test_an_unknown_matrix_is_refused(with_factors, of):
    with pytest.raises(InputError, match="'covariance'"):
        with_factors[-1].eigenvalues(of)


def test_eigenvalues_of_a_law_that_does_not_describe_the_panel_come_with_a_warning():
    fit = estimate(simulate(Law(ar1=0.8, variance=1), 200, 40, seed=0), order=(0, 0))
    with pytest.warns(DataWarning, match="eigenvalues are no estimates"):
        fit.eigenvalues()


def test_components_too_weak_to_be_set_aside_each_keep_their_own_eigenvalue():
    truth = np.r_[5.5, 4, 2.9, np.linspace(1.5, 0.5, 97)]
    fit = estimate(simulate(Law(variance=truth), 1500, 100, seed=0), order=(0, 0), factors=0)
    band = fit.eigenvalue_band(level=0.99)
    np.testing.assert_allclose(band.eigenvalue[:3], truth[:3], rtol=0.08)
    assert ((band.lower < truth) & (truth < band.upper))[:3].all()
    assert log_error(band.eigenvalue[3:], truth[3:]) < 0.05


@pytest.mark.parametrize("lags", [0, 1, 2])
def test_a_factor_gets_one_lag_more_than_it_has(lags):
    factor = Law(variance=1.0, **[{}, {"ar1": 0.6}, {"ar1": 0.3, "ar2": 0.5}][lags])
    x = simulate(Law(variance=1.0), 400, 20, seed=1) + simulate(factor, 400, 2, seed=2)[:, :1]
    coefficients = estimate(x, (0, 0), factors=1).factor_law.shapes[0]
    assert np.count_nonzero(coefficients) == lags + 1
