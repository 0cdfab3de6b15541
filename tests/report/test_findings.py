import dataclasses

import numpy as np
import pandas as pd
import pytest

from hdspectra import Law, simulate
from hdspectra.analysis.components import components
from hdspectra.estimators.result import Estimate, GoodnessOfFit
from hdspectra.report.findings import findings

LAW = Law(ar1=[0.0, 0.8], variance=1.0)
X = simulate(LAW, n=300, p=40, seed=0)
FIT = Estimate(law=LAW, method="logdet", n=300, p=40, loss=1.0, converged=True, iterations=1)
RNG = np.random.default_rng(0)
FACTOR = 3 * RNG.standard_normal((300, 1))
VOLATILITY = np.exp(0.5 * RNG.standard_normal((300, 1)))


def advice(x, removed=0, **changes):
    fit = dataclasses.replace(FIT, **changes)
    found = findings(fit, pd.DataFrame(x), components(np.asarray(x), fit), removed)
    return {each.code: f"{each.detail} {each.advice}" for each in found}


def test_a_panel_that_follows_the_model_has_no_warning():
    assert advice(X, goodness_of_fit=GoodnessOfFit(80, 80, 0.5, 0)) == {}
    assert advice(simulate(LAW, n=300, p=40, seed=1, df=5)) == {}


def test_a_wide_panel_looks_transposed_unless_its_rows_have_dates():
    assert "--transpose" in advice(X.T, n=40, p=300)["looks_transposed"]
    dated = pd.DataFrame(X.T, index=pd.date_range("2020-01-01", periods=40))
    assert "looks_transposed" not in advice(dated, n=40, p=300)


@pytest.mark.parametrize(
    ("x", "changes", "code", "text"),
    [
        (X.cumsum(axis=0), {}, "non_stationary", "--difference"),
        (np.exp(X.cumsum(axis=0) / 100), {}, "non_stationary", "--prices"),
        (X + np.linspace(0, 5, 300)[:, None], {}, "non_stationary", "--difference"),
        (X + FACTOR, {}, "dominant_factor", "--remove-factors 1"),
        (X + FACTOR, {"factor_variances": (360,), "removed": 1}, "dominant_factor", "factors 2"),
        (X * VOLATILITY, {}, "common_volatility", "is real"),
        (RNG.standard_normal(X.shape) * VOLATILITY, {}, "common_volatility", "may be due to it"),
        (X, {"converged": False}, "not_converged", "--order"),
        (X, {"goodness_of_fit": GoodnessOfFit(200, 80, 1e-9, 0)}, "rejected", "p < 0.001"),
        (X, {"law": Law(ar1=0.7, ma1=-0.65, variance=1)}, "cancelling_roots", "--order 2,0"),
    ],
)
def test_each_fault_gets_its_own_warning_and_no_other(x, changes, code, text):
    found = advice(x, **changes)
    assert list(found) == [code]
    assert text in found[code]
