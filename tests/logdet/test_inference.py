"""The test of fit and the draws, against the χ² distribution and linear regression."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.cluster.hierarchy
import scipy.fft
import scipy.linalg
import scipy.signal
import scipy.stats

from hdspectra import Law, estimate, simulate
from hdspectra.logdet.inference import (
    Quantities,
    chi_squared_test,
    dispersion,
    mixture_draws,
    weight_draws,
)
from hdspectra.logdet.least_squares import Linearisation, refine
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.moments.corrections import Kurtosis
from hdspectra.logdet.off_grid import select_mixture, unpenalised_fit
from hdspectra.logdet.on_grid import fit_on_grid
from hdspectra.logdet.search import Criterion
from hdspectra.process.grid import Grid

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


def test_residuals_of_a_regression_get_uniform_p_values():
    rng = np.random.default_rng(0)
    squares = np.linalg.lstsq(rng.standard_normal((40, 5)), rng.standard_normal((40, 2000)))[1]
    criterion = SimpleNamespace(dimensions=40, kurtosis=Kurtosis(0, 0, 0, False))
    pvalues = [chi_squared_test(criterion, each, 5).pvalue for each in squares]
    assert scipy.stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_each_free_parameter_takes_one_degree_of_freedom(at_truth):
    sample, statistics, _ = at_truth(TWO_ROOTS, 300, 80)
    grid = Grid.from_axes((1, 0), {"ar1": [-0.5, 0, 0.8], "variance": [1, 2]})
    # Two atoms have one free weight, and with no grid two coordinates each as well.
    for outcome, parameters in [
        (fit_on_grid(statistics, grid, sample.power)[0], 1),
        (select_mixture(unpenalised_fit(statistics, (1, 0))), 5),
    ]:
        assert len(outcome.law) == 2
        assert outcome.final.criterion.dimensions - outcome.test.dof == pytest.approx(
            parameters, abs=0.01
        )


@pytest.mark.parametrize("dof", [20, 85])
def test_dispersion_starts_in_the_upper_tail_of_chi_squared_and_is_then_proportional(dof):
    assert dispersion(0.1, dof) == dispersion(scipy.stats.chi2.ppf(0.955, dof), dof) == 1
    rare = scipy.stats.chi2.ppf(0.98, dof)
    assert 1 < dispersion(rare, dof) < 1.1
    assert dispersion(50 * rare, dof) == pytest.approx(50 * dispersion(rare, dof))


@pytest.mark.parametrize("inflation", [1, 9])
def test_draws_have_the_standard_errors_of_least_squares(at_truth, inflation):
    _, statistics, limit = at_truth(TWO_ROOTS, 300, 80)
    form = Criterion.at(limit, statistics).linear_form(limit)
    # The mean AR coefficient is −0.5 + 1.3 w, and the residual is linear in the weight w.
    error = 1.3 / np.linalg.norm(form.features(limit.law.atoms) @ [-1, 1])
    means = weight_draws(form, limit.law, inflation, Quantities((1, 0)))["ar1"].means()
    assert means.std() == pytest.approx(error * np.sqrt(inflation), rel=0.03)

    _, statistics, limit = at_truth(Law(variance=1), 300, 80)
    form = Criterion.at(limit, statistics).linear_form(limit)
    atom = refine(form, Mixture((0, 0), 0.01, np.zeros(1), np.zeros((1, 1)))).mixture
    means = mixture_draws(Linearisation(form, atom), inflation, Quantities(atom.order))[
        "variance"
    ].means()
    # The sample variance of n p Gaussian numbers is efficient.
    assert means.std() == pytest.approx(np.sqrt(2 * inflation / (300 * 80)), rel=0.05)


@pytest.mark.parametrize("grid", [None, {"variance": [0.5, 1, 2, 4]}])
def test_a_model_that_does_not_fit_gets_wider_intervals(grid):
    def width_and_misfit(ar1):
        x = simulate(Law(ar1=ar1, variance=[1, 2]), 300, 80, seed=0)
        fit = estimate(x, order=(0, 0), grid=grid)
        mean = fit.draws["variance"].means()
        return mean.std() / mean.mean(), fit.goodness_of_fit.statistic / fit.goodness_of_fit.dof

    (right, _), (wrong, misfit) = width_and_misfit(0.0), width_and_misfit(0.25)
    assert misfit > 9
    assert wrong / right == pytest.approx(np.sqrt(misfit), rel=0.4)
