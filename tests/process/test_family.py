"""Families other than ARMA, against ARMA restated, closed forms and simulation."""

import pickle

import numpy as np
import pytest
import scipy.special

from hdspectra import DataWarning, Family, InputError, Law, seasonal_ar, simulate
from hdspectra.process.arma_family import Arma

THETA = np.linspace(-1, 7, 23)


def bloomfield(theta, slope):
    return np.exp(2 * slope * np.cos(theta))


def fractional(theta, d):
    return np.abs(2 * np.sin(theta / 2)) ** (-2 * d)


def arma_spectrum(theta, ar1, ma1):
    return np.abs((1 + ma1 * np.exp(1j * theta)) / (1 - ar1 * np.exp(1j * theta))) ** 2


def arma_coefficients(lag, ar1, ma1):
    return np.where(lag == 0, 1, (ar1 + ma1) * ar1 ** np.maximum(lag - 1, 0))


@pytest.mark.parametrize(
    "given", [{"spectrum": arma_spectrum}, {"coefficients": arma_coefficients}]
)
def test_the_general_forms_agree_with_the_exact_ones_of_arma(given):
    family = Family(**given, parameters={"ar1": (-0.95, 0.95), "ma1": (-0.9, 0.9)})
    exact, shapes = Arma((1, 1)), np.array([[0.9, 0.3], [-0.5, -0.8], [0.0, 0.0]])
    taps, theta = np.array([1, -0.4, 0.1]), np.linspace(0.01, 3.1, 9)
    for method, arguments in [
        ("spectra", [THETA]),
        ("autocovariances", [70]),
        ("transfers", [512]),
        ("sine_sums", [taps, theta]),
    ]:
        ours, theirs = (getattr(each, method)(shapes, *arguments) for each in (family, exact))
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-5, err_msg=method)
    noise, atom = np.random.default_rng(0).standard_normal((50, 4)), np.array([0, 1, 1, 2])
    filtered = [each.filter(noise, shapes, atom) for each in (family, exact)]
    np.testing.assert_allclose(*filtered, atol=1e-5)
    assert family.sharpest_root(shapes) == pytest.approx(0.9, abs=0.02)


def test_bloomfields_autocovariances_are_bessel_functions_and_its_responses_poisson_terms():
    family = Family(spectrum=bloomfield, parameters={"slope": (-2, 2)})
    law, lags = Law(family=family, slope=1.3, variance=2), np.arange(6)
    np.testing.assert_allclose(law.autocovariances(5)[0], 2 * scipy.special.iv(lags, 2.6))
    responses = family.responses(law.shapes, 64)[0, :6]
    np.testing.assert_allclose(responses, 1.3**lags / scipy.special.factorial(lags))


def test_the_seasonal_family_is_an_autoregression_with_zeros():
    law = Law(family=seasonal_ar(3, with_ar1=True), ar1=0.5, seasonal=-0.7, variance=2)
    same = Law(ar1=0.5, ar2=0, ar3=-0.7, ar4=0.35, variance=2)
    np.testing.assert_allclose(law.spectra(THETA), same.spectra(THETA))
    np.testing.assert_allclose(law.autocovariances(20), same.autocovariances(20), atol=1e-9)
    assert [seasonal_ar(period).swings for period in (2, 12, 52)] == [2, 12, 52]
    assert seasonal_ar(12).lags == 12


def test_a_long_run_of_zeros_does_not_end_the_coefficients():
    def yearly(lag, size):
        return np.where(lag % 365 == 0, size ** (lag // 365), 0)

    law = Law(
        family=Family(coefficients=yearly, parameters={"size": (-0.6, 0.6)}), size=0.5, variance=1
    )
    assert law.autocovariances(365)[0, [0, 1, 365]] == pytest.approx([4 / 3, 0, 2 / 3], abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"df": 6}, {"complex_valued": True}])
def test_a_simulation_has_the_autocovariances_from_its_first_row_on(options):
    law = Law(family=seasonal_ar(4), seasonal=0.8, variance=2)
    x = simulate(law, 9, 6000, seed=0, basis="identity", **options)
    observed = (x[0].conj() * x).mean(axis=1).real
    np.testing.assert_allclose(observed, law.autocovariances(8)[0], atol=0.3)


def test_fractional_differencing_may_be_infinite_at_zero_and_has_its_known_autocorrelation():
    family = Family(spectrum=fractional, parameters={"d": (-0.49, 0.49)})
    law = Law(family=family, d=[0.2, -0.3], variance=1)
    assert family.is_singular
    assert np.isfinite(law.spectra(0)).all()
    gamma = law.autocovariances(1)
    np.testing.assert_allclose(gamma[:, 1] / gamma[:, 0], [0.2 / 0.8, -0.3 / 1.3], atol=0.002)


def test_a_spectrum_whose_scale_varies_draws_a_warning_and_keeps_the_innovations_true():
    with pytest.warns(DataWarning, match="only its multiplier"):
        family = Family(spectrum=lambda theta, a: 1 + a * np.cos(theta), parameters={"a": (-1, 1)})
    # 1 + 0.8 cos θ is 0.8 |1 + exp(iθ)/2|².
    assert family.innovation_variances(np.array([[0.8, 2]])) == pytest.approx(1.6)


def test_a_law_knows_its_familys_names_and_bounds():
    family = Family(spectrum=bloomfield, parameters={"slope": (-2, 2)})
    law = Law.product(family=family, slope=[-1, 1], variance=[1, 2])
    assert (law.names, law.order, repr(law)) == (
        ("slope", "variance"),
        None,
        "Law(bloomfield, 4 atoms)",
    )
    assert Law.from_frame(law.to_frame(), family) == law == pickle.loads(pickle.dumps(law))
    other = Family(
        spectrum=lambda theta, slope: bloomfield(2 * theta, slope), parameters={"slope": (-2, 2)}
    )
    assert Law.from_frame(law.to_frame(), other) != law
    for parameters, cause in [({"slope": 3}, "from -2 to 2"), ({"ar1": 0.5}, "slope, variance")]:
        with pytest.raises(InputError, match=cause):
            Law(family=family, variance=1, **parameters)
    with pytest.raises(InputError, match=r"hdspectra\.Family"):
        Law(family=bloomfield, slope=1, variance=1)


ONE, TWO = {"a": (-1, 1)}, {"a": (-1, 1), "b": (-1, 1)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spectrum": lambda theta, a: 1 + 2 * a * np.cos(theta)}, "is negative"),
        ({"spectrum": lambda theta, a: np.sqrt(a + np.cos(theta))}, "is not finite"),
        ({"spectrum": lambda theta, a: np.exp(900 * a * np.cos(theta))}, "not finite|zero"),
        ({"spectrum": lambda theta, a: np.exp(a * np.sin(theta))}, "not even"),
        ({"spectrum": lambda theta, a: np.exp(a * theta)}, "not even"),
        ({"spectrum": lambda theta, a: 1 / (1 - a * np.exp(1j * theta))}, "complex"),
        ({"spectrum": lambda theta, a: np.exp(a * float(theta))}, "arrays that broadcast"),
        ({"spectrum": lambda theta, b: np.exp(b * np.cos(theta))}, "unexpected keyword"),
        ({"spectrum": lambda theta, a: np.exp(a + np.cos(theta))}, "tell the parameters"),
        ({"spectrum": lambda theta, a: np.exp(a**2 * np.cos(theta))}, "tell the parameters"),
        ({"spectrum": lambda theta, a, b: bloomfield(theta, a), "parameters": TWO}, "tell the"),
        ({"spectrum": lambda theta, a, b: bloomfield(theta, a * b), "parameters": TWO}, "tell the"),
        ({"coefficients": lambda lag, a, b: (a**lag + b**lag) / 2, "parameters": TWO}, "tell the"),
        ({"coefficients": lambda lag, a: (1.0 + lag) ** (a - 1)}, "do not die out"),
        ({"coefficients": lambda lag, a: (2 * a) ** lag}, "do not die out"),
        ({"coefficients": lambda lag, a: a ** (lag + 1)}, "lag 0 must be 1"),
        ({"coefficients": lambda lag, a: a**lag / lag}, "not finite"),
        ({"spectrum": lambda theta, a: bloomfield(theta, a) / (2 * np.pi)}, "is 0.159 times"),
        ({}, "either spectrum or coefficients"),
        ({"spectrum": bloomfield, "coefficients": bloomfield}, "either spectrum or coefficients"),
        ({"spectrum": bloomfield, "parameters": {"slope": (2, -2)}}, "finite bounds"),
        ({"spectrum": bloomfield, "parameters": {"slope": (0, np.inf)}}, "finite bounds"),
        ({"spectrum": bloomfield, "parameters": {"variance": (1, 2)}}, "cannot be called"),
        ({"spectrum": bloomfield, "parameters": ["slope"]}, "map each name"),
        ({"spectrum": bloomfield, "parameters": dict.fromkeys("abcdefg", (0, 1))}, "limit is 6"),
    ],
)
def test_a_wrong_family_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        Family(**{"parameters": ONE} | options)
