"""The vector autoregression, its gaps and its cycles, against dense computations."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from hdspectra.process import arma, var
from hdspectra.process.conditional import filled, filled_from_the_past
from hdspectra.process.cycles import Cycles
from hdspectra.process.var import VectorAutoregression, sample_variances
from tests.matrices.panels import companion_radius, noise

PROCESSES = st.integers(0, 1000), st.integers(1, 3), st.integers(1, 4), st.booleans()


def random_process(seed, lags, p, is_complex, radius=0.8):
    draw = np.random.default_rng(seed).standard_normal((2, lags + 1, p, p))
    root, *coefficients = draw[0] + 1j * draw[1] if is_complex else draw[0]
    coefficients = np.array(coefficients)
    coefficients *= (radius / companion_radius(coefficients)) ** np.arange(1, lags + 1)[
        :, None, None
    ]
    return VectorAutoregression(
        coefficients, root @ root.conj().T + np.eye(p), np.full((p, 1), 0.9)
    )


def joint_covariance(process, n):
    gamma = [process.autocovariance(lag) for lag in range(n)]
    return np.block(
        [[gamma[s - t] if s >= t else gamma[t - s].conj().T for t in range(n)] for s in range(n)]
    )


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*PROCESSES)
def test_the_matrices_are_a_fourier_pair(seed, lags, p, is_complex):
    process = random_process(seed, lags, p, is_complex)
    transform = np.fft.ifft([process.at(2 * np.pi * k / 256) for k in range(256)], axis=0)
    for lag in (0, 1, 6):
        assert process.autocovariance(lag) == pytest.approx(
            transform[lag], abs=1e-6 * transform[0, 0, 0].real
        )
    assert process.inverse(0.7) @ process.at(0.7) == pytest.approx(np.eye(p), abs=1e-6)
    probes = noise(p, 2)
    assert process.at(0.7, probes) == pytest.approx(probes.T @ process.at(0.7) @ probes)


def test_the_variance_of_a_root_near_one():
    process = VectorAutoregression(np.full((1, 1, 1), 0.9999), np.eye(1), np.zeros((1, 1)))
    assert process.autocovariance(0)[0, 0] == pytest.approx(1 / (1 - 0.9999**2), rel=1e-5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*PROCESSES)
def test_errors_are_the_literal_sums_and_have_their_adjoint(seed, lags, p, is_complex):
    process = random_process(seed, lags, p, is_complex)
    x, y = (noise(23, p, k) + 1j * noise(23, p, k + 2) for k in (0, 1))
    literal = x.copy()
    for lag, matrix in enumerate(process.coefficients, start=1):
        literal[lag:] -= x[:-lag] @ matrix.T
    assert process.errors(x) == pytest.approx(literal)
    assert np.vdot(y, literal) == pytest.approx(np.vdot(process.errors(y, adjoint=True), x))


def test_impulse_responses_sum_to_the_covariance_and_to_the_error_variances():
    process = random_process(0, 2, 3, False)
    psi = process.impulse_responses(150)
    terms, sums = psi @ process.covariance @ psi.mT, psi.cumsum(axis=0)
    assert terms.sum(axis=0) == pytest.approx(process.autocovariance(0), rel=1e-5)
    each, summed = process.error_variances(5)
    assert each == pytest.approx(np.einsum("kjj->kj", terms[:5]))
    assert summed == pytest.approx(np.einsum("kij,jl,kil->ki", sums, process.covariance, sums)[:5])


def test_a_simulation_is_stationary_from_its_first_row():
    process = VectorAutoregression(0.95 * np.eye(400)[None], np.eye(400), np.zeros((400, 1)))
    x = process.simulate(2, np.random.default_rng(0))
    assert x[0].var() == pytest.approx(1 / (1 - 0.95**2), rel=0.2)
    assert (x[1] - 0.95 * x[0]).var() == pytest.approx(1, rel=0.2)


def test_forecasts_from_a_few_rows_are_conditional_means():
    partials, seen = np.array([[0.6, -0.4, 0.3]]), np.array([[1.0], [-2.0]])
    ar = arma.from_partials(partials)
    gamma = scipy.linalg.toeplitz(arma.autocovariances(ar, np.zeros((1, 0)), 4)[0])
    expected = gamma[2:, :2] @ np.linalg.solve(gamma[:2, :2], seen)
    process = VectorAutoregression(ar.T[:, None], np.eye(1), partials)
    assert process.forecast(seen, 3) == pytest.approx(expected)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(*PROCESSES)
def test_gaps_get_their_dense_conditional_means(seed, lags, p, is_complex):
    process, rng = random_process(seed, lags, p, is_complex), np.random.default_rng(seed)
    x = process.simulate(14, rng)
    missing = rng.random(x.shape) < 0.3
    missing[5], missing[:3, 0], missing[-2:, -1], missing[8] = True, True, True, False
    gamma, gaps = joint_covariance(process, 14), missing.ravel()
    expected = gamma[gaps][:, ~gaps] @ np.linalg.solve(gamma[~gaps][:, ~gaps], x[~missing])
    found = filled(process, np.where(missing, np.nan, x), np.arange(14))
    assert found[missing] == pytest.approx(expected, abs=2e-3 * np.abs(x).max())
    assert (found[~missing] == x[~missing]).all()


def test_shocks_give_gaps_the_conditional_variance_and_no_lag_crosses_a_join():
    process = VectorAutoregression(np.full((1, 1, 1), 0.8), np.eye(1), np.full((1, 1), 0.8))
    x, positions = np.tile([[5.0], [np.nan]], (1000, 1)), np.tile([0, 1], 1000)
    draws = filled(process, x, positions, np.random.default_rng(0).normal(size=x.shape))[1::2]
    assert (draws.mean(), draws.var()) == pytest.approx((4, 1), abs=0.12)


def test_a_gap_filled_from_the_past_ignores_the_future():
    process = random_process(1, 1, 2, False)
    x = np.array([[1.0, 2.0], [np.nan, -1.0], [9.0, 9.0]])
    assert filled_from_the_past(process, x)[:2] == pytest.approx(
        filled(process, x[:2], np.arange(2)), abs=1e-4
    )


@pytest.mark.parametrize("radius", [0.5, 0.999, 1.002, 1.3])
def test_the_radius_is_the_dense_one_and_damping_leaves_it_below_one(radius):
    coefficients = noise(90, 30).reshape(3, 30, 30) / 200
    coefficients[0] += np.diag(np.linspace(0.5, 0.95, 30))
    coefficients *= (radius / companion_radius(coefficients)) ** np.arange(1, 4)[:, None, None]
    assert var.radius_of(coefficients, 400) == pytest.approx(
        radius, abs=0.02 if radius < 0.9 else 2e-4
    )
    damped = companion_radius(var.stabilised(coefficients, 400))
    assert damped == pytest.approx(min(radius, 1 - 0.5 / 400), abs=2e-4)


@pytest.mark.parametrize(("has_tails", "half_power"), [(False, 0.1058), (True, 0.105)])
def test_the_peak_of_a_cycle_holds_its_variance_and_has_its_width(has_tails, half_power):
    amplitudes = noise(4, 2) * [[1], [1], [1], [0]]
    cycles = Cycles(np.array([10.0]), np.array([0.1, 0.5]), amplitudes, 100, 0.0, has_tails)
    transform = np.fft.ifft([cycles.at(2 * np.pi * k / 16384) for k in range(16384)], axis=0)
    levels = cycles.levels(np.arange(101))
    for lag in (0, 1, 30):
        assert cycles.autocovariance(lag) == pytest.approx(transform[lag], abs=1e-8)
    assert cycles.autocovariance(1) == pytest.approx(levels[1:].T @ levels[:-1] / 100, rel=0.01)
    half, top = (cycles.at(2 * np.pi * frequency)[0, 0] for frequency in (half_power, 0.1))
    assert half / top == pytest.approx(0.5, abs=0.02)
    assert (
        cycles.start_of(cycles.levels(np.arange(27, 30))) % 10
        == cycles.start_of(cycles.levels(np.arange(7, 157))) % 10
        == 7
    )


def test_the_expected_sample_variances_are_those_of_simulated_panels():
    # Random signs leave no error where each series responds to one innovation alone.
    coefficients = np.array([np.diag([1.0, 0.5, -0.7]), np.diag([0, 0.3, 0.1])])
    covariance, n = np.diag([1.0, 2.0, 0.5]), 60
    rows = np.random.default_rng(0).standard_normal((n + 2, 4000, 3)) * covariance.diagonal() ** 0.5
    rows[:2] = 0
    for t in range(2, n + 2):
        rows[t] += rows[t - 1] @ coefficients[0].T + rows[t - 2] @ coefficients[1].T
    found = sample_variances(coefficients, covariance, n)
    np.testing.assert_allclose(found, rows[2:].var(axis=0).mean(axis=0), rtol=0.04)
    # For a random walk it is (n² − 1) / 6n.
    assert found[0] == pytest.approx((n**2 - 1) / (6 * n), rel=0.005)
