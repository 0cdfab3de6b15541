import dataclasses

import numpy as np
import pytest

from hdspectra import Law, estimate, simulate
from hdspectra.base.messages import Note
from hdspectra.law.components import components
from hdspectra.law.result import Fit
from hdspectra.panel.checks import check_panel
from hdspectra.report.fit_warnings import findings

LAW = Law(ar1=[0.0, 0.8], variance=1.0)
X = simulate(LAW, n=300, p=40, seed=0)
FIT = Fit(law=LAW, method="stieltjes", n=300, p=40, loss=1.0, converged=True, iterations=1)
RNG = np.random.default_rng(0)
FACTOR = 3 * RNG.standard_normal((300, 1))
VOLATILITY = np.exp(0.5 * RNG.standard_normal((300, 1)))
CANCELLING = Law(ar1=0.7, ma1=-0.65, variance=1)


def advice(x, fit=FIT, faults=(), removed=0, **changes):
    fit = dataclasses.replace(fit, **changes)
    panel = dataclasses.replace(check_panel(x), notes=tuple(faults))
    found = findings(fit, panel, components(x, fit), removed)
    return {each.code: f"{each.detail} {each.advice}" for each in found}


def test_a_panel_that_follows_the_model_has_no_warning():
    assert advice(X, estimate(X)) == {}
    assert advice(simulate(LAW, n=300, p=40, seed=1, df=5)) == {}


@pytest.mark.parametrize(
    ("x", "changes", "code", "text"),
    [
        (X + FACTOR, {}, "dominant_factor", "--remove-factors 1"),
        (X + FACTOR, {"removed": 1}, "dominant_factor", "factors 2"),
        (X * VOLATILITY, {}, "common_volatility", "is real"),
        (RNG.standard_normal(X.shape) * VOLATILITY, {}, "common_volatility", "may be due to it"),
        (X, {"converged": False}, "not_converged", "--order"),
        (X, {"law": CANCELLING}, "cancelling_roots", "autocorrelations"),
    ],
)
def test_each_fault_gets_its_own_warning_and_no_other(x, changes, code, text):
    found = advice(x, **changes)
    assert list(found) == [code]
    assert text in found[code]


def test_what_the_fit_did_by_itself_is_no_warning():
    settings = {"factors": "auto", "volatility": "auto"}
    assert advice((X + FACTOR) * VOLATILITY, settings=settings, factor_variances=(360,)) == {}
    assert advice(X, law=CANCELLING, order_scores={(1, 1): 0.0}) == {}


def test_a_misfit_comes_last_and_points_to_its_likely_cause():
    wrong = estimate(X, order=(0, 0))
    assert "leave out --order" in advice(X, wrong)["rejected"]
    assert "same file" in advice(X, wrong, order_scores={(0, 0): 1.0})["rejected"]
    found = advice(X, wrong, [Note("bad_values", "", "Bad values")])
    assert list(found) == ["bad_values", "rejected"]
    assert "other warnings first" in found["rejected"]


@pytest.mark.parametrize(("share", "warns"), [(0.07, False), (0.14, True)])
def test_a_factor_dominates_from_a_tenth_of_the_variance(share, warns):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((600, 200)) + np.sqrt(share / (1 - share)) * rng.standard_normal(
        (600, 1)
    )
    assert ("dominant_factor" in advice(x, p=200)) == warns
