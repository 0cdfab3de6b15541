"""The choice of an order, its doubt, and its steadiness."""

import numpy as np
import pytest

from hdspectra import Law, estimate, simulate
from hdspectra.law.order_doubt import order_shares
from hdspectra.process.simulation import log_normal_scale

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_a_share_falls_to_zero_at_the_margin_and_twice_as_fast_for_a_larger_order():
    shares = order_shares({(0, 1): 103, (1, 0): 100, (1, 1): 103, (0, 0): 115, (2, 0): 108})
    assert list(shares) == [(1, 0), (0, 1), (1, 1)]
    np.testing.assert_allclose(list(shares.values()), np.array([1, 0.8, 0.6]) / 2.4)


def test_weak_dynamics_leave_the_order_in_doubt_and_strong_ones_do_not():
    weak = estimate(simulate(Law(ar1=0.08, variance=[1, 2]), 240, 60, seed=0), "auto")
    assert {(1, 0), (0, 1)} <= set(weak.plausible_orders)
    assert weak.plausible_orders[0] == weak.order
    strong = estimate(simulate(Law(ar1=[-0.3, 0.7], variance=1), 240, 60, seed=0), "auto")
    assert strong.plausible_orders == ((1, 0),)
    assert estimate(simulate(Law(variance=1), 100, 20, seed=0), (0, 1)).plausible_orders == (
        (0, 1),
    )


def test_a_choice_of_white_noise_still_gives_the_autocorrelation_its_sampling_error():
    fit = estimate(simulate(Law(variance=[1, 3]), 240, 60, seed=0), "auto")
    (lower, upper), (_, widest) = fit.moments["autocorrelation"].intervals()
    assert fit.order == (0, 0)
    assert upper - lower == pytest.approx(2 * 1.645 / np.sqrt(240 * 60), rel=0.25)
    assert 0 < widest < 0.15


def test_a_sharp_peak_that_the_first_law_misses_is_fitted():
    law = Law(ar1=1.2, ar2=-1.0, ar3=0.6, variance=[1, 3])
    fit = estimate(simulate(law, 300, 40, seed=0), "auto")
    assert fit.order == (3, 0)
    assert fit.goodness_of_fit.pvalue > 0.01


def test_one_row_moves_neither_scores_nor_moments_by_much():
    rng = np.random.default_rng(1)
    law = Law(ar1=rng.normal(0, 0.08, 50), variance=rng.lognormal(0, 0.7, 50))
    x = simulate(law, 500, 50, rng, df=6, independent="series")
    x *= log_normal_scale(rng.standard_normal(500), 0.4)[:, None]
    whole, shorter = (estimate(rows, "auto", max_order=2) for rows in (x, x[1:]))
    for order in whole.order_scores.keys() & shorter.order_scores.keys():
        assert shorter.order_scores[order] == pytest.approx(whole.order_scores[order], rel=0.2)
    both = whole.intervals().merge(shorter.intervals(), on=["parameter", "statistic"])
    assert (abs(both.estimate_y - both.estimate_x) < 0.3 * (both.upper_x - both.lower_x)).all()
    assert whole.loss_of(whole.law) == pytest.approx(whole.loss)


def test_a_weak_moving_average_is_not_lost_on_a_ridge_of_cancelling_roots():
    fit = estimate(simulate(Law(ma1=0.3, variance=1), 240, 60, seed=0), "auto")
    assert fit.plausible_orders == ((0, 1),)
    assert np.ptp(fit.moments["ma1"].intervals()[0]) < 0.05


def test_cancelling_roots_may_lie_anywhere_while_the_variance_stays_sharp():
    fit = estimate(simulate(Law(ar1=-0.3, ma1=0.3, variance=1), 400, 60, seed=0), (1, 1))
    limits = fit.intervals().query("statistic == 'mean'").set_index("parameter")
    for name in ("ar1", "ma1"):
        assert limits.loc[name, "lower"] < -0.8 < 0.8 < limits.loc[name, "upper"]
        band = fit.band(name, [-0.7, 0.0, 0.7])
        assert (band["upper"] - band["lower"]).min() > 0.9
    assert 0.95 < limits.loc["variance", "lower"] < limits.loc["variance", "upper"] < 1.05
