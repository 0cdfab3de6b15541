"""Choices on the way to a fit: which orders are tried, and what is set aside or allowed for."""

from dataclasses import replace

import numpy as np
import pytest

from hdspectra import Law, estimate, simulate
from hdspectra.logdet import quick_law
from hdspectra.logdet.inference import variance_factor
from hdspectra.logdet.reduction import Reduction
from hdspectra.logdet.search import Criterion
from hdspectra.panel.prepared import prepare
from hdspectra.process.arma_family import Arma

NOISE = np.random.default_rng(0).standard_normal((400, 60))


def test_dependence_at_lag_two_alone_is_found():
    x = simulate(Law(ar1=0, ar2=0.4, variance=1), 200, 30, seed=0)
    assert estimate(x, order="auto", max_order=2).order == (2, 0)


def test_the_quick_law_goes_on_to_three_lags_after_a_gross_misfit():
    x = simulate(Law(ar1=1.2, ar2=-1.0, ar3=0.6, variance=1), 300, 40, seed=0)
    assert quick_law(x).law.order == (3, 0)


def test_one_volatile_time_is_not_kept_as_a_factor():
    x = NOISE * np.exp(0.5 * np.sin(np.arange(400) / 20))[:, None]
    x[200] *= 20
    counts = [
        len(Reduction.of(prepare(x), Arma((0, 0)), None, None, volatility=each).factor_variances)
        for each in (False, True)
    ]
    assert counts == [1, 0]


def test_a_factor_has_the_variance_that_lies_in_the_band():
    x = NOISE + (np.cos(np.arange(400)) + np.cos(2.5 * np.arange(400)))[:, None]
    reduced = Reduction.of(prepare(x), Arma((0, 0)), 1, (0, np.pi / 2), volatility=False)
    assert reduced.factor_variances == pytest.approx([61 / 2], rel=0.1)


def test_the_edges_of_a_band_are_left_out_once_volatility_is_removed():
    x = NOISE * np.exp(0.8 * np.sin(np.arange(400) / 20))[:, None]
    theta = Reduction.of(prepare(x), Arma((0, 0)), 0, (0.5, 2.5), volatility=True).bulk.theta
    assert (theta.min(), theta.max()) == pytest.approx((0.7, 2.3), abs=0.02)


def test_removed_volatility_widens_the_intervals(at_truth):
    _, statistics, limit = at_truth(Law(variance=1), 60, 20)
    plain, rescaled = (
        variance_factor(Criterion.at(limit, replace(statistics, level_error=error)), 50, 50)
        for error in (0, 0.01)
    )
    assert (plain, rescaled) == (1, pytest.approx(1 + 0.45**2, abs=0.01))


def test_a_wrong_model_does_not_add_atoms_to_explain_its_misfit():
    x = simulate(Law(ma1=0.7, variance=1), 300, 60, seed=0)
    grid = {"ar1": np.linspace(-0.9, 0.9, 19), "variance": np.linspace(0.2, 3, 15)}
    assert len(estimate(x, grid=grid).law) == len(estimate(x).law) == 1
