import numpy as np
import pytest
import scipy.integrate

from hdspectra import Fit, Law, estimate, simulate
from hdspectra.law.identified import Quantities
from hdspectra.process import arma
from hdspectra.process.arma_family import Arma

LAW = Law(ar1=[0.8, -0.3], ma1=[-0.2, 0.5], variance=[1, 2])


@pytest.mark.parametrize("band", [None, (0.0, 1.0), (0.3, 2.0)])
def test_the_quantities_are_integrals_of_the_spectrum(band):
    theta = np.linspace(*(band or (0, np.pi)), 2001)
    spectra = LAW.spectra(theta)
    zero, one = (scipy.integrate.simpson(spectra * np.cos(k * theta), x=theta) for k in (0, 1))
    expected = [zero / np.pi, one / zero, *([spectra[:, 0]] if theta[0] == 0 else [])]
    values = list(Quantities(band).values(LAW.family, LAW.atoms).values())
    np.testing.assert_allclose(values, [*LAW.atoms.T, *expected], rtol=1e-6)


def test_the_limits_are_the_range_of_admissible_coefficients():
    order = (3, 2)
    partials = np.tanh(3 * np.random.default_rng(0).standard_normal((5000, 5))) * 0.9999
    shapes = Arma(order).from_unit(partials)
    for name, column in zip(arma.parameter_names(order), shapes.T, strict=False):
        limits = Quantities().limits(Arma(order), name)
        np.testing.assert_allclose(limits, (column.min(), column.max()), atol=0.02)


def test_cancelling_roots_leave_the_autocorrelation_sharp_and_all_draws_admissible():
    fit = estimate(simulate(Law(variance=[1, 2]), 300, 60, seed=0), order=(1, 1))
    assert np.abs(fit.moments["autocorrelation"].intervals()[0]).max() < 0.04
    assert np.ptp(fit.moments["ar1"].means) > 0.5
    for name in ("ar1", "ma1", "autocorrelation"):
        assert np.abs(fit.draws[name].values).max() < 1
    for name in ("variance", "marginal_variance", "long_run_variance"):
        assert fit.draws[name].values.min() > 0


def reported(law, n=712, p=122):
    fit = Fit(law=law, method="logdet", n=n, p=p, loss=0, converged=True, iterations=1)
    return {name: marginal.mean for name, marginal in fit.marginals.items()}


def test_a_light_atom_near_a_unit_root_counts_at_the_resolution_of_the_sample():
    law = Law(ar1=[0.5, 0.999], variance=[1, 0.4], weight=[0.988, 0.012])
    lowest = law.weight @ law.spectra(np.pi * np.arange(1, 5) / 712).mean(axis=1)
    assert law.weight @ law.spectra(np.zeros(1)) > 4000
    assert reported(law)["long_run_variance"] == pytest.approx(lowest, rel=0.8)
    assert reported(law)["long_run_variance"] > 4
    assert reported(law)["autocorrelation"] == pytest.approx(law.marginal("ar1").mean)
    assert reported(law, n=10**6)["long_run_variance"] > 4000


@pytest.mark.parametrize("roots", [[0.0, 0.97], np.linspace(0, 0.9, 256)])
def test_roots_that_many_directions_share_are_reported_as_they_are(roots):
    exact = np.mean(1 / (1 - np.array(roots)) ** 2)
    assert reported(Law(ar1=roots, variance=1), 200, 50)["long_run_variance"] == pytest.approx(
        exact
    )


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
def test_the_interval_of_an_unresolved_long_run_variance_reaches_up_to_the_laws_own():
    law = Law(ar1=[0.3, 0.995], variance=[1, 0.3], weight=[0.98, 0.02])
    fit = estimate(simulate(law, 300, 50, seed=0), factors=0)
    mean = fit.marginal("long_run_variance").mean
    assert mean < fit.law.weight @ fit.law.spectra(np.zeros(1)) / 2
    lower, upper = fit.moments["long_run_variance"].intervals()[0]
    assert lower < mean < fit.law.weight @ fit.law.spectra(np.zeros(1)) < upper
    assert "more slowly than the sample resolves" in " ".join(fit.summary().split())


def test_a_few_slow_directions_get_their_long_run_variance():
    law = Law(ar1=[0.3, 0.98], variance=1, weight=[0.95, 0.05])
    fits = [estimate(simulate(law, 400, 100, seed=seed), factors=0) for seed in range(5)]
    found = np.median([fit.marginal("long_run_variance").mean for fit in fits])
    assert 0.5 < found / (0.95 / 0.7**2 + 0.05 / 0.02**2) < 2


def test_a_slow_root_counts_in_full_in_the_variance():
    law = Law(ar1=[0.5, 0.995], variance=[0.1, 0.05], weight=[0.95, 0.05])
    exact = 0.95 * 0.1 / (1 - 0.5**2) + 0.05 * 0.05 / (1 - 0.995**2)
    assert reported(law, 3000, 100)["marginal_variance"] == pytest.approx(exact)


def test_the_long_run_variance_has_no_jump_where_damping_sets_in():
    # Each step raises the height of the undamped peak by 13%.
    roots = 1 - 0.15 * 0.94 ** np.arange(80)
    laws = [Law(ar1=[0.5, root], variance=1, weight=[0.99, 0.01]) for root in roots]
    means = np.array([reported(law)["long_run_variance"] for law in laws])
    assert (np.diff(np.log(means)) > -1e-6).all()
    assert np.diff(np.log(means)).max() < np.log(1.15)
    assert means[-1] == pytest.approx(means[-10])
