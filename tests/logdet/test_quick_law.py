import numpy as np
import pytest

from hdspectra import Law, simulate
from hdspectra.logdet import quick_law
from hdspectra.study.kinds.robustness.models import draw


@pytest.mark.parametrize(
    "parameters", [{}, {"ma1": 0.6}, {"ar1": 0.5, "ar2": -0.8}, {"ar1": 0.6, "ma1": 0.5}]
)
def test_the_quick_law_has_the_true_order(parameters):
    law = Law(variance=[1, 3], **parameters)
    found, factors, scale = quick_law(simulate(law, 400, 80, seed=0))
    assert (found.order, factors, scale) == (law.order, 0, None)
    assert found.marginal("variance").wasserstein_distance(law.marginal("variance")) < 0.2


@pytest.mark.parametrize("scale", ["log-normal", "t4"])
def test_a_common_volatility_is_not_taken_for_a_further_lag(scale):
    parameters = {"ar1": [-0.4, 0.7], "variance": [1, 2]}
    x, law = draw(60, 300, np.random.default_rng(0), law=parameters, scale=scale)
    found = quick_law(x)
    assert found.law.order == (1, 0)
    assert found.law.marginal("ar1").wasserstein_distance(law.marginal("ar1")) < 0.04
    assert found.scale.shape == (300,)


def test_there_is_no_quick_law_for_a_collinear_panel_or_one_that_no_small_order_fits():
    x = simulate(Law(variance=1), 300, 30, seed=0)
    assert quick_law(np.hstack([x, x[:, :1]])) is None
    assert quick_law(x[:, :1] * np.arange(1, 31)) is None
    assert quick_law(x[7:] + 0.9 * x[:-7]) is None
