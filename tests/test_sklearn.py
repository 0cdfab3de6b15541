import numpy as np
import pandas as pd
import pytest

import hdspectra

pytest.importorskip("sklearn")
from sklearn.covariance import EmpiricalCovariance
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
        SpectralCovariance().fit(np.ma.masked_greater(X, 3))


def test_the_memory_limit_is_passed_on():
    with pytest.raises(hdspectra.InputError, match="memory"):
        SpectralCovariance(max_memory_gb=1e-6).fit(X)
