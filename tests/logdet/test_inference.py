"""The test of fit, the intervals and the bands, against the χ² distribution and regression."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import scipy.stats

from hdspectra import Law, estimate, simulate
from hdspectra.law.identified import Quantities
from hdspectra.logdet.inference import chi_squared_test, dispersion
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import Criterion
from hdspectra.logdet.uncertainty import Neighbourhood, Uncertainty
from hdspectra.process.arma_family import Arma

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


def test_residuals_that_are_noise_get_uniform_p_values(at_truth):
    _, statistics, limit = at_truth(Law(variance=1), 300, 80)
    criterion = Criterion.at(limit, statistics)
    atom = Mixture.of_atoms(Arma((0, 0)), np.log(limit.law.atoms), np.ones(1))
    uncertainty = Uncertainty.of(criterion.linear_form(limit), Neighbourhood.around([(atom, 1)]), 1)
    pvalues, rng = [], np.random.default_rng(0)
    for _ in range(500):
        noise = rng.normal(0, np.sqrt(criterion.variances))
        left = replace(uncertainty, residual=noise).least_loss(criterion.variances)
        pvalues.append(chi_squared_test(criterion, *left).pvalue)
    assert scipy.stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_on_a_grid_each_free_weight_takes_one_degree_of_freedom(at_truth):
    _, statistics, limit = at_truth(TWO_ROOTS, 300, 80)
    criterion = Criterion.at(limit, statistics)
    uncertainty = Uncertainty.of(
        criterion.linear_form(limit), Neighbourhood.of_grid(limit.law, limit.law), 1
    )
    dof = uncertainty.least_loss(criterion.variances)[1]
    assert criterion.dimensions - dof == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("dof", [20, 85])
def test_dispersion_starts_in_the_upper_tail_of_chi_squared_and_is_then_proportional(dof):
    assert dispersion(0.1, dof) == dispersion(scipy.stats.chi2.ppf(0.955, dof), dof) == 1
    rare = scipy.stats.chi2.ppf(0.98, dof)
    assert 1 < dispersion(rare, dof) < 1.1
    assert dispersion(50 * rare, dof) == pytest.approx(50 * dispersion(rare, dof))


@pytest.mark.parametrize("inflation", [1, 9])
def test_moments_and_draws_have_the_standard_errors_of_least_squares(at_truth, inflation):
    _, statistics, limit = at_truth(TWO_ROOTS, 300, 80)
    form = Criterion.at(limit, statistics).linear_form(limit)
    # The mean AR coefficient is −0.5 + 1.3 w, and the residual is linear in the weight w.
    error = np.sqrt(inflation) * 1.3 / np.linalg.norm(form.features(limit.law.atoms) @ [-1, 1])
    on_grid = Uncertainty.of(form, Neighbourhood.of_grid(limit.law, limit.law), 1).inflated(
        inflation
    )
    assert on_grid.moments(Quantities())["ar1"].means.std() == pytest.approx(error, rel=0.03)
    draws = on_grid.draws().marginals(Quantities())["ar1"]
    assert draws.means().std() == pytest.approx(error, rel=0.15)

    _, statistics, limit = at_truth(Law(variance=1), 300, 80)
    form = Criterion.at(limit, statistics).linear_form(limit)
    near = Neighbourhood.around([(Mixture.of_atoms(Arma((0, 0)), np.zeros((1, 1)), np.ones(1)), 1)])
    means = (
        Uncertainty.of(form, near, 1).inflated(inflation).moments(Quantities())["variance"].means
    )
    # The sample variance of n p Gaussian numbers is efficient.
    assert means.std() == pytest.approx(np.sqrt(2 * inflation / (300 * 80)), rel=0.05)


def test_an_interval_does_not_depend_on_the_structure_that_was_chosen(at_truth):
    _, statistics, limit = at_truth(Law(variance=[1, 1.3]), 300, 80)
    form = Criterion.at(limit, statistics).linear_form(limit)

    def draws_around(*logs):
        atoms = Mixture.of_atoms(
            Arma((0, 0)), np.array(logs)[:, None], np.full(len(logs), 1 / len(logs))
        )
        return Uncertainty.of(form, Neighbourhood.around([(atoms, 1)]), 1).moments(Quantities())

    one, two = draws_around(0.0)["variance"], draws_around(-0.15, 0.15)["variance"]
    assert one.std == 0
    np.testing.assert_allclose(one.means, two.means, atol=0.1 * two.means.std())
    # The lower limit of the one atom's spread reaches down to its estimate.
    upper = [each.intervals()[1, 1] ** 2 for each in (one, two)]
    assert upper[0] == pytest.approx(upper[1], abs=0.5 * (two.stds**2).std())


@pytest.mark.parametrize("grid", [None, {"variance": [0.5, 1, 2, 4]}])
def test_a_model_that_does_not_fit_gets_wider_intervals(grid):
    def width_and_misfit(ar1):
        x = simulate(Law(ar1=ar1, variance=[1, 2]), 300, 80, seed=0)
        fit = estimate(x, order=(0, 0), grid=grid)
        mean = fit.moments["variance"].means
        return mean.std() / mean.mean(), fit.goodness_of_fit.statistic / fit.goodness_of_fit.dof

    (right, _), (wrong, misfit) = width_and_misfit(0.0), width_and_misfit(0.25)
    assert misfit > 9
    assert wrong / right == pytest.approx(np.sqrt(misfit), rel=0.4)


def test_the_band_of_a_smooth_fit_holds_the_atoms_that_it_does_not_resolve():
    law, x = Law.product(ar1=[0.1, 0.5], variance={1: 0.8, 3: 0.2}), np.linspace(0.12, 0.48, 10)
    fits = [estimate(simulate(law, 200, 50, seed)) for seed in range(8)]
    bands = [fit.band("ar1", x) for fit in fits if len(fit.law) > 100]
    assert len(bands) >= 3
    assert np.mean([(band.lower <= 0.5) & (band.upper >= 0.5) for band in bands]) > 0.8


@pytest.mark.parametrize("options", [{"df": 5}, {"innovations": scipy.stats.expon()}])
def test_heavy_tails_do_not_merge_two_variances(options):
    law = Law(ar1=0.5, variance=[1, 2])
    fits = [estimate(simulate(law, 800, 200, seed, **options)) for seed in range(20, 24)]
    errors = [
        fit.marginal("variance").wasserstein_distance(law.marginal("variance")) for fit in fits
    ]
    assert np.median(errors) < 0.06


def test_variances_over_six_decades_are_not_rejected():
    law = Law(ar1=0.5, variance=np.logspace(-3, 3, 60))
    fits = [estimate(simulate(law, 240, 60, seed), factors=0) for seed in range(4)]
    assert min(fit.goodness_of_fit.pvalue for fit in fits) > 0.005


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize("confounds", [0, 5])
def test_regressing_out_time_series_leaves_a_test_that_can_reject(confounds):
    def fit(law):
        x = scipy.signal.detrend(simulate(law, 120, 160, seed=3), axis=0)
        others = np.random.default_rng(0).standard_normal((120, confounds)).cumsum(axis=0)
        others = scipy.signal.detrend(others, axis=0) if confounds else others
        return estimate(x - others @ np.linalg.lstsq(others, x)[0])

    true = fit(Law(ar1=0.5, variance=1))
    assert 0.01 < true.goodness_of_fit.pvalue < 0.999
    assert true.verdict.grade == "fits"
    assert true.marginal("variance").mean == pytest.approx(1, abs=0.03)
    assert fit(Law(ar1=0.5, ar2=0.12 + 0.01 * confounds, variance=1)).goodness_of_fit.pvalue < 0.05


def test_the_doubt_about_a_filters_gain_enters_the_covariance_only_where_there_is_some(at_truth):
    _, statistics, limit = at_truth(Law(variance=1), 100, 20)
    theta = statistics.windows.theta

    def precision(gain):
        whitening = Criterion.at(limit, replace(statistics, undone_gain=gain)).whitening
        return np.linalg.slogdet(whitening)[1]

    assert precision(np.ones(len(theta))) == pytest.approx(precision(None))
    assert precision(1 / (1 + 0.4 * (theta / np.pi) ** 8)) < precision(None) - 1


@pytest.mark.parametrize("degree", [1, 3])
def test_a_tall_panel_is_not_rejected_for_having_been_detrended(degree):
    x, trends = (
        simulate(Law(ar1=0.3, variance=1), 100, 60, seed=0),
        np.vander(np.arange(100) / 100, degree + 1),
    )
    fit = estimate((x - trends @ np.linalg.lstsq(trends, x)[0]).astype("float32"))
    assert fit.goodness_of_fit.pvalue > 0.01
    assert fit.verdict.grade == "fits"
