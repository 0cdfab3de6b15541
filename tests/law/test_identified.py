import numpy as np
import pytest
import scipy.integrate

from hdspectra import Law, estimate, simulate
from hdspectra.law import identified
from hdspectra.law.logdet.inference.quantities import Quantities
from hdspectra.process import arma

LAW = Law(ar1=[0.8, -0.3], ma1=[-0.2, 0.5], variance=[1, 2])


@pytest.mark.parametrize("band", [None, (0.0, 1.0), (0.3, 2.0)])
def test_the_quantities_are_integrals_of_the_spectrum(band):
    theta = np.linspace(*(band or (0, np.pi)), 2001)
    spectra = LAW.spectra(theta)
    zero, one = (scipy.integrate.simpson(spectra * np.cos(k * theta), x=theta) for k in (0, 1))
    expected = [zero / np.pi, one / zero, *([spectra[:, 0]] if theta[0] == 0 else [])]
    np.testing.assert_allclose(identified.values(LAW.order, LAW.atoms, band).T, expected, rtol=1e-6)


def test_the_limits_are_the_range_of_admissible_coefficients():
    order = (3, 2)
    partials = np.tanh(3 * np.random.default_rng(0).standard_normal((5000, 5))) * 0.9999
    shapes, quantities = arma.shapes_from_partials(order, partials), Quantities(order, None)
    for name, column in zip(quantities.names, shapes.T, strict=False):
        np.testing.assert_allclose(quantities.limits(name), (column.min(), column.max()), atol=0.02)


def test_cancelling_roots_leave_the_autocorrelation_sharp_and_all_draws_admissible():
    fit = estimate(simulate(Law(variance=[1, 2]), 300, 60, seed=0), order=(1, 1))
    assert np.abs(np.quantile(fit.draws["autocorrelation"].means(), [0.05, 0.95])).max() < 0.04
    assert np.ptp(fit.draws["ar1"].means()) > 0.5
    for name in ("ar1", "ma1", "autocorrelation"):
        assert np.abs(fit.draws[name].values).max() < 1
    for name in ("variance", "marginal_variance", "long_run_variance"):
        assert fit.draws[name].values.min() > 0
