import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

from hdspectra import spectral_density
from hdspectra.matrices.held_out.filters import regressions, stability
from hdspectra.matrices.held_out.filters.autoregression import VectorAutoregression
from hdspectra.matrices.held_out.filters.blend import _coefficients, _stable_blend, predictions
from hdspectra.matrices.held_out.filters.candidates import NAMES, Candidates
from hdspectra.matrices.held_out.filters.directions import DirectionFilter, leave_one_out_powers
from hdspectra.matrices.held_out.filters.series import LaggedMoments, SeriesFilter
from hdspectra.matrices.held_out.folds import block_folds, memory
from hdspectra.process import arma


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def own_ar1(roots, n, seed=0):
    columns = zip(roots, noise(n + 200, len(roots), seed).T, strict=True)
    return np.column_stack([scipy.signal.lfilter([1], [1, -a], e) for a, e in columns])[200:]


def test_the_gap_follows_the_memory_and_separates_the_blocks():
    x = own_ar1([0.8] * 200, 1000)
    assert memory(noise(1000, 200)) == 0
    assert memory(x) == pytest.approx(np.log(0.055) / np.log(0.8), abs=2)
    held = np.zeros(1000, dtype=int)
    for fold in block_folds(x):
        held[fold.held_out] += 1
        distances = np.subtract.outer(np.flatnonzero(fold.training), np.arange(1000)[fold.held_out])
        assert np.abs(distances).min() == memory(x) + 1
    assert (held == 1).all()


def test_lagged_moments_are_the_literal_weighted_means():
    x, weights = noise(40, 3), np.random.default_rng(1).uniform(size=40) * (np.arange(40) % 7 > 0)
    lagged = np.stack([x[4 - a : 40 - a] for a in range(5)])
    literal = np.einsum("atj,btj,t->jab", lagged, lagged, weights[4:]) / weights[4:].sum()
    assert LaggedMoments.of(x, 4, weights).moments == pytest.approx(literal, abs=1e-9)


def test_a_persistent_factor_keeps_its_long_run_variance_among_series_with_their_own_roots():
    roots, loadings = np.linspace(-0.5, 0.7, 60), np.linspace(0.2, 0.6, 60)[::-1]
    x = own_ar1(roots, 2000) + own_ar1([0.9], 2000, seed=1) * loadings
    model = spectral_density(x)
    truth = np.outer(loadings, loadings) / (1 - 0.9) ** 2 + np.diag(1 / (1 - roots) ** 2)
    assert model.weights["dynamic factor model"] > 0.8
    assert model.long_run_covariance().sum() == pytest.approx(truth.sum(), rel=0.3)


def test_burg_is_close_to_least_squares():
    x = scipy.signal.lfilter([1], [1, -0.5, 0.7], noise(4000, 1), axis=0)
    least_squares = np.linalg.lstsq(np.hstack([x[1:-1], x[:-2]]), x[2:, 0])[0]
    assert LaggedMoments.of(x, 2, np.ones(4000)).own().ar[0] == pytest.approx(
        least_squares, abs=1e-3
    )


@pytest.mark.parametrize(("spread", "most"), [(0.0, 0.1), (0.05, 0.5), (0.9, 1.05)])
def test_shrinking_the_series_together_gains_where_they_are_alike(spread, most):
    roots = np.linspace(-spread, spread, 150)
    moments = LaggedMoments.of(own_ar1(roots, 300), 1, np.ones(300))
    own, shrunk = (np.mean((f.ar[:, 0] - roots) ** 2) for f in (moments.own(), moments.shrunk()))
    assert shrunk < most * own


def test_backcasts_are_conditional_means():
    own, seen = SeriesFilter(np.array([[0.6, -0.4, 0.3]])), np.array([[1.0], [-2.0]])
    gamma = scipy.linalg.toeplitz(arma.autocovariances(own.ar, np.zeros((1, 0)), 5)[0])
    expected = gamma[:4, 4:] @ np.linalg.solve(gamma[4:, 4:], seen)
    assert own.backcast(seen, 6) == pytest.approx(np.vstack([expected, seen]))


@pytest.mark.parametrize(("n", "p"), [(30, 8), (8, 20)])
def test_the_powers_are_those_of_a_resolvent_that_leaves_the_frequency_out(n, p):
    x = noise(n, p)
    theta, powers, _ = leave_one_out_powers(x, 1.5)
    rows, g = scipy.fft.dct(x, axis=0, norm="ortho"), np.exp(1.5 * np.cos(theta))
    terms = np.einsum("k,ki,kj->kij", g / g.sum(), rows, rows)
    height = min(p / n, n / p) ** 0.7 / p**0.35
    z = np.linalg.eigvalsh(terms.sum(axis=0))[-3] * (1 + 1j * height)
    without = terms.sum(axis=0) - terms - z * np.eye(p)
    expected = np.einsum("ki,kij,kj->k", rows, np.linalg.inv(without), rows).imag
    assert powers[:, -4] == pytest.approx(expected / expected.sum(), rel=1e-3)


def test_directions_of_white_noise_get_no_dynamics_from_being_selected():
    # Sorted by slow power, the leading directions have a sample autocorrelation near 0.4.
    fitted = DirectionFilter.fit(noise(400, 200), 1, 2.0)
    assert abs(fitted.ar[-40:].mean()) < 0.05


@pytest.mark.parametrize("n", [7, 40])
def test_ridge_solves_its_normal_equations(n):
    design, targets = noise(n, 10), noise(n, 5, 1)
    penalty = 0.7 * 5 * np.mean(design**2) * np.diag([1] * 5 + [4] * 5)
    expected = np.linalg.solve(design.T @ design + penalty, design.T @ targets)
    assert regressions.ridge(design, targets, [0.7])[0] == pytest.approx(expected)


def test_forward_selection_is_least_squares_on_the_true_predictors():
    design = noise(500, 40) + noise(500, 1, 1)
    truth = np.zeros((40, 3))
    truth[[3, 17, 30], 0], truth[5, 1] = [1, -1, 0.5], 2
    targets = design @ truth + noise(500, 3, 2)
    found = regressions.forward_selection(design, targets, 500)
    assert ((found != 0) == (truth != 0)).all()
    assert found[[3, 17, 30], 0] == pytest.approx(
        np.linalg.lstsq(design[:, [3, 17, 30]], targets[:, 0])[0]
    )


def test_no_filter_sees_the_times_without_weight():
    x, weights = own_ar1(np.linspace(0, 0.9, 12), 120), np.ones(120)
    weights[40:70] = 0
    other = np.where(weights[:, None] > 0, x, 5 * noise(120, 12, 3))
    first, second = (list(Candidates(each, 3, weights).errors(x)) for each in (x, other))
    assert np.array(first) == pytest.approx(np.array(second))


def test_the_dense_coefficients_give_the_blended_errors():
    x = own_ar1(np.linspace(0, 0.9, 12), 120)
    fitted = Candidates(x, 3, np.ones(120))
    shares = np.random.default_rng(0).dirichlet(np.ones(len(NAMES)))
    expected = np.tensordot(shares, list(fitted.errors(x)), 1)[5:]
    assert x[5:] - predictions(_coefficients(fitted, shares, 12), x)[:-1] == pytest.approx(expected)


def test_an_explosive_candidate_leaves_a_stable_blend_and_honest_errors():
    x = noise(120, 6)
    for t in range(1, 120):
        x[t] += 1.04 * x[t - 1]
    fitted, sparse = Candidates(x / x.std(), 2, np.ones(120)), np.eye(len(NAMES))[-1]
    assert stability.spectral_radius(_coefficients(fitted, sparse, 6)) > 1
    errors = np.array(list(fitted.errors(x)))[:, 4:]
    shares, coefficients, change = _stable_blend(fitted, sparse, x, errors)
    assert stability.spectral_radius(coefficients) < 1
    assert np.tensordot(shares, errors, 1) + change == pytest.approx(
        x[4:] - predictions(coefficients, x)[:-1]
    )


@pytest.mark.parametrize("radius", [0.9, 0.999, 1.002, 1.3])
def test_the_radius_of_a_large_filter_is_the_dense_one(radius):
    coefficients = noise(210, 70).reshape(3, 70, 70) / 200
    coefficients[0] += np.diag(np.linspace(0.5, 0.95, 70))
    dense = np.abs(np.linalg.eigvals(stability.companion(coefficients))).max()
    coefficients *= (radius / dense) ** np.arange(1, 4)[:, None, None]
    assert stability.spectral_radius(coefficients) == pytest.approx(radius, abs=2e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 4), st.booleans())
def test_an_autoregressions_matrices_are_a_fourier_pair(seed, lags, p, is_complex):
    rng = np.random.default_rng(seed)
    draw = rng.standard_normal((2, lags + 1, p, p))
    root, *coefficients = draw[0] + 1j * draw[1] if is_complex else draw[0]
    coefficients = stability.stabilised(np.array(coefficients), 3)[0]
    own = SeriesFilter(np.zeros((p, 1)))
    model = VectorAutoregression(coefficients, root @ root.conj().T + np.eye(p), own)
    densities = np.array([model._at(2 * np.pi * k / 256) for k in range(256)])
    transform = np.fft.ifft(densities, axis=0)
    for lag in (0, 1, 6):
        assert model._autocovariance(lag) == pytest.approx(
            transform[lag], abs=1e-7 * transform[0, 0, 0].real
        )
    assert model._inverse(0.7) @ model._at(0.7) == pytest.approx(np.eye(p), abs=1e-6)
