import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import DataWarning, InputError, Law, estimate, simulate, spectral_density
from hdspectra.law.result import Fit
from hdspectra.matrices.given_law.basis import likelihood_basis
from hdspectra.matrices.given_law.eigenvectors import nearest_multiplicities
from hdspectra.process.simulation import random_basis

FOUR_ATOMS = Law.product(ar1=[-0.5, 0.8], variance=[1, 2])
MIXED = Law.product(ar1=[-0.3, 0.6], ma1=[-0.7, 0.5], variance=[1, 2])
SMOOTH = Law.product(ar1=np.linspace(-0.3, 0.7, 21), variance=np.linspace(1, 2, 15))
THETA = np.linspace(0.1, 3, 12)


def draw(law, n, p, *, complex_valued=False):
    basis = random_basis(p, 1, complex_valued=complex_valued)
    return simulate(law, n, p, 2, basis=basis, complex_valued=complex_valued), basis


def error(density, law, basis):
    spectra = np.repeat(law.spectra(THETA), law.multiplicities(len(basis)), axis=0)
    truths = np.array([(basis * h) @ basis.conj().T for h in spectra.T])
    estimates = np.array([density.at(theta) for theta in THETA])
    return (np.linalg.norm(estimates - truths) / np.linalg.norm(truths)) ** 2


def dense_periodogram(x, weights):
    t = np.arange(len(x))
    dft = np.exp(-2j * np.pi * np.outer(t, t) / len(x)) @ x / np.sqrt(len(x))
    return (dft.T * weights) @ dft.conj() / len(x)


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize("weight", [np.ones_like, lambda t: 1.1 - np.cos(t), lambda t: 1 + t])
def test_periodogram_basis_is_the_papers_six_steps(weight, complex_valued):
    x, _ = draw(FOUR_ATOMS, 61, 12, complex_valued=complex_valued)
    theta = 2 * np.pi * np.arange(61) / 61
    vectors = np.linalg.eigh(dense_periodogram(x - x.mean(axis=0), weight(theta)))[1]
    fine = np.linspace(0, 2 * np.pi, 2001)
    ascending = np.argsort(np.trapezoid(FOUR_ATOMS.spectra(fine) * weight(fine)))
    diagonal = np.repeat(FOUR_ATOMS.spectra(0.7)[ascending, 0], 3)
    density = spectral_density(x, FOUR_ATOMS, "periodogram", weight=weight)
    np.testing.assert_allclose(density.at(0.7), (vectors * diagonal) @ vectors.conj().T, atol=1e-8)


@given(st.lists(st.floats(0.001, 1), min_size=1, max_size=40), st.integers(1, 300))
def test_multiplicities_sum_to_p_and_are_the_nearest_integers_when_those_do(sizes, p):
    weight = np.array(sizes) / sum(sizes)
    law = Law(variance=sizes, weight=weight)
    counts, nearest = nearest_multiplicities(law, p), np.round(p * weight)
    assert counts.sum() == p
    assert np.abs(counts - p * weight).max() < 1
    if nearest.sum() == p:
        assert np.abs(counts - p * weight).sum() == pytest.approx(
            np.abs(nearest - p * weight).sum()
        )


def test_a_law_with_more_atoms_than_series_keeps_its_power():
    density = spectral_density(draw(SMOOTH, 100, 30)[0], SMOOTH, "periodogram")
    power = SMOOTH.weight @ SMOOTH.autocovariances(0)[:, 0]
    assert np.trace(density.autocovariance(0)) / 30 == pytest.approx(power, rel=0.01)


@pytest.mark.parametrize("complex_valued", [False, True])
def test_likelihood_basis_beats_the_true_basis_and_its_own_neighbours(complex_valued):
    x, truth = draw(MIXED, 200, 16, complex_valued=complex_valued)
    fitted = likelihood_basis(x, MIXED)
    spectra = MIXED.spectra(2 * np.pi * np.arange(200) / 200)[fitted.atom]

    def whittle(vectors):
        return np.sum(np.abs(np.fft.fft(x @ vectors.conj(), axis=0)) ** 2 / spectra.T)

    assert fitted.converged
    np.testing.assert_allclose(fitted.vectors.conj().T @ fitted.vectors, np.eye(16), atol=1e-10)
    assert whittle(fitted.vectors) < whittle(truth)
    for noise in np.random.default_rng(0).normal(scale=0.003, size=(10, 16, 16)):
        turn = scipy.linalg.expm(noise - noise.T)
        assert whittle(fitted.vectors) < min(whittle(fitted.vectors @ r) for r in (turn, turn.T))


@pytest.mark.parametrize(
    ("law", "n", "p", "complex_valued"),
    [
        (FOUR_ATOMS, 240, 60, False),
        (FOUR_ATOMS, 240, 60, True),
        (FOUR_ATOMS, 40, 80, False),
        (FOUR_ATOMS, 60, 60, True),
        (SMOOTH, 240, 60, False),
        (MIXED, 240, 64, False),
        (Law(variance=[1, 3]), 240, 60, False),
    ],
)
def test_default_beats_the_paper_and_shrinks_nearly_as_well_as_hindsight(law, n, p, complex_valued):
    x, basis = draw(law, n, p, complex_valued=complex_valued)
    density = spectral_density(x, law)
    spectra = np.repeat(law.spectra(THETA), law.multiplicities(p), axis=0)
    hindsight = np.abs(density.vectors.conj().T @ basis) ** 2 @ spectra
    least = 1 - np.sum(hindsight**2) / np.sum(spectra**2)
    assert error(density, law, basis) < 1.15 * least
    assert error(density, law, basis) < error(spectral_density(x, law, "periodogram"), law, basis)
    np.testing.assert_allclose(density.mixture.sum(axis=1), 1)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_mean_and_basis_carry_through(scale):
    x, _ = draw(FOUR_ATOMS, 120, 12)
    turn = random_basis(12, 5)
    moved = spectral_density((x @ turn.T + 3) * scale, FOUR_ATOMS.scaled(scale**2)).at(1.0)
    expected = turn @ spectral_density(x, FOUR_ATOMS).at(1.0) @ turn.T
    np.testing.assert_allclose(moved / scale**2, expected, atol=1e-5)


def test_derived_quantities_agree_with_the_matrix():
    density = spectral_density(draw(MIXED, 200, 8, complex_valued=True)[0], MIXED)
    matrix, theta = density.at(0.4), 2 * np.pi * np.arange(256) / 256
    np.testing.assert_allclose(density.inverse(0.4) @ matrix, np.eye(8), atol=1e-10)
    coherence = abs(matrix[0, 1]) ** 2 / (matrix[0, 0] * matrix[1, 1]).real
    assert density.coherence(0.4)[0, 1] == pytest.approx(coherence)
    for lag in (0, 2, -1):
        integral = np.mean([density.at(t) * np.exp(1j * lag * t) for t in theta], axis=0)
        np.testing.assert_allclose(density.autocovariance(lag), integral, atol=1e-10)


def test_a_long_panel_gives_the_true_coefficient_matrices():
    x, basis = draw(MIXED, 5000, 8)
    density = spectral_density(x, MIXED)
    for name, values in zip(MIXED.names, MIXED.atoms.T, strict=True):
        np.testing.assert_allclose(density.coefficient(name), (basis * values) @ basis.T, atol=0.08)
    np.testing.assert_allclose(density.innovation_covariance(), density.coefficient("variance"))


@pytest.mark.parametrize("known", [1, 5, 90])
def test_forecasts_solve_the_normal_equations(known):
    x = draw(MIXED, 90, 8, complex_valued=True)[0] + 10
    density = spectral_density(x, MIXED)
    gamma = [density.autocovariance(lag) for lag in range(known + 1)]
    past = np.block([[gamma[abs(s - t)] for t in range(known)] for s in range(known)])
    latest_first = (x[:known] - density.mean)[::-1].ravel()
    expected = density.mean + np.hstack(gamma[1:]) @ np.linalg.solve(past, latest_first)
    np.testing.assert_allclose(density.forecasts(x)[known - 1], expected, atol=1e-6)


def test_collinear_series_give_a_singular_matrix_and_its_pseudo_inverse():
    embedding = random_basis(15, 3)[:, :12]
    x, _ = draw(FOUR_ATOMS, 120, 12)
    density = spectral_density(x @ embedding.T, FOUR_ATOMS)
    expected = embedding @ spectral_density(x, FOUR_ATOMS).at(1.0) @ embedding.T
    np.testing.assert_allclose(density.at(1.0), expected, atol=1e-5)
    np.testing.assert_allclose(density.inverse(1.0), np.linalg.pinv(expected, 1e-9), atol=1e-4)


@pytest.mark.parametrize("basis", ["likelihood", "periodogram"])
def test_factors_set_aside_keep_their_size_and_dynamics(basis):
    truth = Law(ar1=[-0.6, 0.5], variance=[500, 1], weight=[1 / 30, 29 / 30])
    x, vectors = draw(truth, 2000, 30)
    outcome = {"method": "logdet", "n": 2000, "p": 30, "loss": 0, "converged": True}
    fit = Fit(law=Law(ar1=0.5, variance=1), factor_variances=(780,), iterations=1, **outcome)
    density = spectral_density(x, fit, basis)
    assert error(density, truth, vectors) < 0.02
    expected = (vectors * np.repeat([-0.6, 0.5], [1, 29])) @ vectors.T
    np.testing.assert_allclose(density.coefficient("ar1"), expected, atol=0.03)
    with pytest.raises(InputError, match="30 series, and this one has 29"):
        spectral_density(x[:, 1:], fit)


@pytest.mark.parametrize("factor", [0.5, 2, 100])
def test_a_law_in_other_units_is_refused(factor):
    with pytest.raises(InputError, match="times the law's power"):
        spectral_density(factor * draw(FOUR_ATOMS, 60, 8)[0], FOUR_ATOMS)


def test_a_true_law_passes_however_little_of_its_variance_the_sample_shows():
    law = Law(ar1=0.9999, variance=1)
    with pytest.warns(DataWarning, match="non-stationary"):
        assert spectral_density(simulate(law, 100, 8, seed=0), law).law == law


def test_a_fit_serves_its_own_panel_and_no_other():
    x, other = (draw(FOUR_ATOMS, 400, 24)[0][rows] for rows in (slice(200), slice(200, None)))
    fit = estimate(x)
    spectral_density(x[:, ::-1].astype(np.float32) + 3, fit)
    causes = {"other units": 1.01 * x, "200 times": x[1:], "another panel": other}
    for cause, panel in causes.items():
        with pytest.raises(InputError, match=cause):
            spectral_density(panel, fit)
    assert spectral_density(other, fit.law).law == fit.law


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: spectral_density(x, "fit"), "fit must be"),
        (lambda x: spectral_density(x, MIXED, "whittle"), "basis must be"),
        (lambda x: spectral_density(x, MIXED, weight=np.cos), "applies only"),
        (lambda x: spectral_density(x, MIXED, "periodogram", weight=np.cos), "negative"),
        (lambda x: spectral_density(x, MIXED, "periodogram", weight=np.zeros_like), "zero"),
        (lambda x: spectral_density(x, MIXED).at(np.nan), "theta must be"),
        (lambda x: spectral_density(x, MIXED).autocovariance(0.5), "lag must be"),
        (lambda x: spectral_density(x, MIXED).coefficient("ar2"), "ar1, ma1, variance"),
        (lambda x: spectral_density(x, MIXED).forecasts(x.T), r"shape \(times, 8\)"),
        (lambda x: spectral_density(x, MIXED).forecasts(x * np.nan, gaps="error"), "missing value"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call(draw(MIXED, 60, 8)[0])


def test_forecasts_match_the_series_by_name():
    law = Law(ar1=[-0.5, 0.8], variance=1.0)
    x = pd.DataFrame(simulate(law, 60, 4, seed=0), columns=list("abcd"))
    density = spectral_density(x, law)
    assert density.forecasts(x[list("dcba")]) == pytest.approx(density.forecasts(x))
    with pytest.raises(InputError, match="'d'"):
        density.forecasts(x.rename(columns={"d": "e"}))


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
def test_a_factor_gets_an_order_of_its_own():
    factor = simulate(Law(ar1=0.9, variance=1.0), 400, 1, seed=1)
    x = factor + simulate(Law(variance=1.0), 400, 60, seed=2)
    fit = estimate(x, order=(0, 0))
    density = spectral_density(x, fit)
    assert len(fit.factor_variances) == 1
    assert density.autocovariance(1).sum() / density.autocovariance(0).sum() == pytest.approx(
        np.corrcoef(factor[1:, 0], factor[:-1, 0])[0, 1], abs=0.02
    )


def test_a_fit_of_one_band_points_to_the_estimate_with_no_fit():
    x = simulate(Law(ar1=0.3, variance=1.0), 200, 20, seed=0)
    fit = estimate(x, band=(0.2, 2.0))
    with pytest.raises(InputError, match="only a band of frequencies"):
        spectral_density(x, fit)
