"""Each formula of the log-determinant estimator against something that does not share its code."""

import dataclasses

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import Law, simulate
from hdspectra.estimators.logdet.mixtures import base_densities
from hdspectra.estimators.logdet.mixtures.coordinates import to_atoms
from hdspectra.estimators.logdet.mixtures.least_squares import MixtureResiduals
from hdspectra.estimators.logdet.mixtures.mixture import Axis, Mixture, Term
from hdspectra.estimators.logdet.moments.boundary_bias import boundary_bias
from hdspectra.estimators.logdet.moments.covariance import gaussian_covariance
from hdspectra.estimators.logdet.moments.equivalent import Equivalent
from hdspectra.estimators.logdet.moments.quadrature import Quadrature
from hdspectra.estimators.logdet.search.criterion import Criterion
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.estimators.logdet.statistics.pilot import Pilot
from hdspectra.estimators.simplex import simplex_least_squares
from hdspectra.process import arma
from hdspectra.sample.prepared import prepare

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


def at_truth(law, n, p, seed=0, **options):
    sample = prepare(simulate(law, n, p, seed, **options))
    statistics = Statistics.of(sample, 0)
    return sample, statistics, Equivalent.solve(law.scaled(1 / sample.power), statistics)


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize(("n", "p"), [(120, 30), (121, 31), (60, 60), (45, 100)])
def test_logdets_equal_the_dense_formula(n, p, complex_valued):
    sample, statistics, _ = at_truth(TWO_ROOTS, n, p, complex_valued=complex_valued)
    pilot = statistics.windows.pilot
    errors = scipy.signal.lfilter(pilot.polynomial, np.sqrt(pilot.variance), sample.values, axis=0)
    errors = errors[pilot.ar.shape[1] :]
    m = len(errors)
    cosines = np.sqrt(2 / m) * np.cos(np.pi * np.outer(np.arange(1, m), np.arange(m) + 0.5) / m)
    rows = cosines @ errors
    dense = [
        np.linalg.slogdet(np.eye(p) + (rows.conj().T * g) @ rows / m)[1]
        for g in statistics.windows.levels_by_row()
    ]
    np.testing.assert_allclose(statistics.logdets, dense, rtol=1e-9)


def test_pilot_recovers_a_common_autoregression():
    pilot = Pilot.fit(simulate(Law(ar1=0.5, ar2=-0.8, variance=2), 2000, 50, seed=0))
    np.testing.assert_allclose(pilot.ar, [[0.5, -0.8]], atol=0.01)
    assert pilot.variance == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    "law", [TWO_ROOTS, Law(ar1=[0.99, -0.99], variance=1), Law(ar1=1.2, ar2=-0.98, variance=1)]
)
def test_quadrature_equals_the_sum_over_all_frequencies(law):
    _, statistics, _ = at_truth(TWO_ROOTS, 5000, 10)
    n, edges = statistics.n, statistics.windows.edges
    rule = Quadrature.for_law(law, statistics.windows)
    bands = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    theta = np.pi * np.arange(1, n) / n
    exact = statistics.windows.at(theta, bands) @ law.spectra(theta).T / n
    fast = (statistics.windows.at(rule.theta, rule.band) * rule.weights) @ law.spectra(rule.theta).T
    np.testing.assert_allclose(fast, exact, rtol=2e-6)
    assert len(rule.theta) < 250


@pytest.mark.parametrize(("n", "p"), [(200, 50), (101, 100), (50, 200)])
def test_white_noise_gives_the_marchenko_pastur_log_determinant(n, p):
    _, statistics, limit = at_truth(Law(variance=1), n, p)
    assert statistics.windows.pilot.ar.size == 0
    flat = np.ptp(statistics.windows.levels, axis=1) == 0
    s = limit.g[flat, 0] * limit.law.variance[0] * (n - 1) / n
    c = p / (n - 1)
    f = (np.sqrt(s * (1 + np.sqrt(c)) ** 2 + 1) - np.sqrt(s * (1 - np.sqrt(c)) ** 2 + 1)) ** 2 / 4
    per_series = np.log(1 + s - f) + np.log(1 + s * c - f) / c - f / (s * c)
    np.testing.assert_allclose(limit.logdets[flat], p * per_series, rtol=1e-9)


def test_covariance_equals_the_atom_by_atom_determinant():
    law = Law.product(ar1=[-0.5, 0.1, 0.8], variance=[1, 2, 5])
    _, statistics, limit = at_truth(law, 360, 90)
    c, h = statistics.ratio, limit.spectra
    fast = gaussian_covariance(limit, h, c * law.weight)
    for a, b in [(0, 0), (3, 40), (95, 17), (60, 60)]:
        sums = (h * limit.r[a] * limit.r[b] * limit.rule.weights) @ h.T
        damping = c * law.weight / (1 + limit.kernel[a]) / (1 + limit.kernel[b])
        dense = -np.linalg.slogdet(np.eye(len(law)) - damping[:, None] * sums)[1]
        assert fast[a, b] == pytest.approx(dense, rel=1e-8)


@pytest.mark.parametrize(
    "law", [TWO_ROOTS, Law(ar1=[0.6, -0.3], ar2=[-0.5, 0.4], ma1=[0.5, -0.2], variance=1)]
)
def test_end_effect_equals_the_dense_toeplitz_determinant(law):
    _, statistics, limit = at_truth(law, 400, 200)
    n, pilot, c = statistics.n, statistics.windows.pilot, statistics.ratio
    lags = pilot.ar.shape[1]
    filter_matrix = scipy.linalg.convolution_matrix(pilot.polynomial, n + lags, "valid")
    transform = scipy.fft.dct(filter_matrix / np.sqrt(pilot.variance), norm="ortho", axis=0)[1:]
    covariances = [
        transform @ scipy.linalg.toeplitz(row) @ transform.T
        for row in limit.law.autocovariances(n + lags - 1)
    ]
    theta = np.pi * np.arange(1, n) / n
    diagonals = limit.law.spectra(theta) / pilot.spectrum(theta)
    fast = boundary_bias(limit, pilot, c)
    for window in (15, 40, 80):
        mixing, g = (
            c * law.weight / (1 + limit.kernel[window]),
            statistics.windows.levels_by_row()[window],
        )
        full = np.linalg.slogdet(np.eye(n - 1) + g[:, None] * np.tensordot(mixing, covariances, 1))
        dense = full[1] - np.log1p(g * (mixing @ diagonals)).sum()
        assert fast[window] == pytest.approx(dense, abs=0.01 * np.abs(fast).max())


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (TWO_ROOTS, {}),
        (TWO_ROOTS, {"complex_valued": True}),
        (TWO_ROOTS, {"df": 6}),
        (Law(ar1=[0.97, -0.97], variance=1), {}),
    ],
)
def test_the_true_law_has_a_chi_squared_loss(law, options):
    ratios, kurtoses = [], []
    for seed in range(16):
        _, statistics, limit = at_truth(law, 400, 100, seed, **options)
        criterion = Criterion.at(limit, statistics)
        ratios.append(criterion.loss(limit) / criterion.dimensions)
        kurtoses.append(criterion.kurtosis.along_eigenvectors)
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)
    assert np.mean(kurtoses) == pytest.approx(3 if "df" in options else 0, abs=0.6)


def test_jacobian_equals_finite_differences():
    _, statistics, limit = at_truth(Law(ar1=0.4, ma1=0.3, variance=[1, 2]), 200, 40)
    form = Criterion.at(limit, statistics, 1e-5).linear_form(limit)
    mixture = Mixture(
        order=(1, 1),
        floor=0.01,
        logits=np.array([0.3, -0.2]),
        centres=np.array([[0.4, -0.2, -1.0], [-0.3, 0.1, 0.2]]),
        terms={Term(0, 0, (1, 0, 0)): 0.1, Term(0, 2, (0, 0, 1)): 0.2, Term(0, 2, (1, 0, 2)): 0.03},
        exponents={Axis(0, 0): 0, Axis(0, 2): 20},
    )
    residuals, x = MixtureResiduals(form, mixture), mixture.parameters
    differences = [(residuals(x + e) - residuals(x - e)) / 2e-5 for e in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(residuals.jacobian(x), np.transpose(differences), atol=1e-3)


def test_linear_form_is_the_tangent_of_the_exact_residual():
    _, statistics, limit = at_truth(TWO_ROOTS, 200, 40)
    criterion = Criterion.at(limit, statistics, 1e-5)
    form = criterion.linear_form(limit)
    atoms = np.vstack([limit.law.atoms, [0.1, 0.7]])
    moved = Law.from_atoms((1, 0), atoms, [0.4999, 0.5, 0.0001])
    exact = criterion.residual(Equivalent.solve(moved, statistics))
    change = np.linalg.norm(exact - criterion.residual(limit))
    assert np.linalg.norm(form.target - form.features(atoms) @ moved.weight - exact) < 0.01 * change


@pytest.mark.parametrize("exponent", base_densities.EXPONENTS)
def test_both_sets_of_nodes_give_a_patch_the_same_moments(exponent):
    patch = Mixture((0, 0), 0.01, np.zeros(1), np.zeros((1, 1)), {Term(0, 0, (1,)): 0.3})
    patch = dataclasses.replace(patch, exponents={Axis(0, 0): exponent})
    for nodes in (patch.gauss_nodes(), patch.even_nodes(256)):
        points, weights = patch.points(nodes)[:, 0], patch.node_weights(nodes)
        assert weights @ points == pytest.approx(0, abs=1e-12)
        assert weights @ points**2 == pytest.approx(0.09)


@given(st.integers(0, 4), st.integers(0, 4), st.integers(0, 2**32 - 1), st.floats(0.1, 3))
def test_every_point_is_an_admissible_atom(ar, ma, seed, scale):
    points = scale * np.random.default_rng(seed).standard_normal((20, ar + ma + 1))
    atoms = to_atoms(points, (ar, ma))
    assert arma.is_admissible(atoms[:, :ar], atoms[:, ar:-1]).all()


@given(st.integers(1, 30), st.integers(0, 2**32 - 1))
def test_simplex_least_squares_meets_the_optimality_conditions(count, seed):
    rng = np.random.default_rng(seed)
    design, target = rng.standard_normal((8, count)), rng.standard_normal(8)
    weights = simplex_least_squares(design, target)
    gradient = design.T @ (design @ weights - target)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert gradient[weights > 0].max() <= gradient.min() + 1e-8
