import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import hdspectra

pytest.importorskip("sklearn")
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from hdspectra.sklearn import SpectralCovariance

X = hdspectra.simulate(hdspectra.Law(ar1=[0.2, 0.8], variance=[1, 2]), n=240, p=40, seed=0)


def test_it_passes_the_checks_of_scikit_learn():
    results = check_estimator(SpectralCovariance(), on_fail=None, on_skip=None)
    assert [each for each in results if each["status"] == "failed"] == []
    assert len(results) > 30


def test_it_gives_the_covariance_of_the_library_and_keeps_the_names():
    panel = pd.DataFrame(X[:120] + 5).add_prefix("s")
    fitted = SpectralCovariance().fit(panel)
    assert fitted.covariance_ == pytest.approx(hdspectra.covariance(panel))
    assert fitted.precision_ @ fitted.covariance_ == pytest.approx(np.eye(40), abs=1e-8)
    assert fitted.location_ == pytest.approx(panel.mean().to_numpy())
    assert list(fitted.feature_names_in_) == list(panel)


def test_it_scores_better_than_the_sample_covariance_on_later_rows():
    ours, plain = (each().fit(X[:120]) for each in (SpectralCovariance, EmpiricalCovariance))
    assert ours.score(X[120:]) > plain.score(X[120:]) + 5


def test_it_heeds_dates_and_masks():
    dated = pd.DataFrame(X[:60, :5], pd.date_range("2020-01-01", periods=60)).add_prefix("s")
    with pytest.warns(hdspectra.DataWarning):
        fitted = SpectralCovariance().fit(dated.sample(frac=1, random_state=0).reset_index())
    assert fitted.covariance_ == pytest.approx(hdspectra.covariance(dated))
    with pytest.raises(hdspectra.InputError, match="masked"):
        SpectralCovariance(gaps="error").fit(np.ma.masked_greater(X, 3))


def test_the_memory_limit_is_passed_on():
    with pytest.raises(hdspectra.InputError, match="memory"):
        SpectralCovariance(max_memory_gb=1e-6).fit(X)


@pytest.mark.parametrize("store", [True, False])
def test_units_far_apart_change_neither_the_precision_nor_the_score(store):
    x, units = X[:60, :5], np.array([1e-6, 1, 1, 1, 1e6])
    plain, scaled = (SpectralCovariance(store_precision=store).fit(z) for z in (x, x * units))
    precision = scaled.get_precision() * np.outer(units, units)
    assert precision == pytest.approx(np.linalg.inv(plain.covariance_), abs=1e-6)
    expected = multivariate_normal(plain.location_, plain.covariance_).logpdf(x).mean()
    assert scaled.score(x * units) == pytest.approx(expected)


def test_a_score_takes_its_panel_as_the_fit_does():
    frame = pd.DataFrame(X[:60, :5], pd.date_range("2020-01-01", periods=60, name="time"))
    frame = frame.add_prefix("s")
    fitted = SpectralCovariance(gaps="error").fit(frame)
    assert fitted.score(frame.reset_index()) == fitted.score(frame)
    with pytest.raises(hdspectra.InputError, match="masked"):
        fitted.score(np.ma.masked_greater(frame.to_numpy(), 2))
    across = pytest.importorskip("xarray").DataArray(frame.T, dims=["series", "time"])
    assert fitted.mahalanobis(across) == pytest.approx(fitted.mahalanobis(frame))


def test_a_constant_column_is_treated_as_ledoit_and_wolf_treat_it():
    x = np.insert(X[:60, :5], 2, 7, axis=1)
    with pytest.warns(hdspectra.DataWarning, match="constant"):
        fitted = SpectralCovariance().fit(x)
    assert fitted.covariance_[2] == pytest.approx(LedoitWolf().fit(x).covariance_[2])
    others = np.delete(np.delete(fitted.covariance_, 2, 0), 2, 1)
    assert others == pytest.approx(hdspectra.covariance(X[:60, :5]))
    assert np.isfinite(fitted.score(x))


def test_a_panel_assumed_to_be_centred_keeps_its_mean_in_the_moments():
    x = X[:, :5] + 10
    fitted = SpectralCovariance(assume_centered=True).fit(x)
    assert not fitted.location_.any()
    assert fitted.covariance_ == pytest.approx(x.T @ x / len(x), rel=0.02)


def test_gaps_are_kept_and_scored_by_what_was_observed():
    x = X[:60, :4].copy()
    x[:10, 0], x[20] = np.nan, np.nan
    with pytest.raises(hdspectra.InputError, match='gaps="keep"'):
        SpectralCovariance(gaps="error").fit(x)
    fitted = SpectralCovariance().fit(x)
    assert get_tags(fitted).input_tags.allow_nan
    assert fitted.covariance_ == pytest.approx(hdspectra.covariance(x, gaps="keep"))
    observed = multivariate_normal(fitted.location_[1:], fitted.covariance_[1:, 1:])
    assert fitted.score(x[:10]) == pytest.approx(observed.logpdf(x[:10, 1:]).mean())
    assert np.isfinite(fitted.score(x))
