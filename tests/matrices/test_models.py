"""The parts of the competing models, against literal computations."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal

from hdspectra import Law
from hdspectra.matrices.models import joint
from hdspectra.matrices.models.autoregressions import (
    DynamicFactors,
    IndependentSeries,
    Innovations,
    JointAutoregression,
)
from hdspectra.matrices.models.common_basis import CommonBasis
from hdspectra.matrices.models.filters import SparseFilter
from hdspectra.matrices.models.lattice import Lattice
from hdspectra.matrices.models.own_memory import long_filter, shrunk_partials
from hdspectra.matrices.models.with_law import WithLaw
from hdspectra.matrices.rows import Rows, block_folds, memory
from hdspectra.process.arma import autocovariances_of, to_partials
from hdspectra.process.cycles import Cycles
from tests.matrices.panels import (
    autoregression,
    contest_of,
    noise,
    own_ar1,
    standardised,
    with_a_factor,
)


def rows_of(x):
    return Rows.of(np.arange(len(x)), x.shape[1])


def literal_errors(coefficients, x, positions):
    errors = x.copy()
    for t, position in enumerate(positions):
        for lag, matrix in enumerate(coefficients[:position], start=1):
            errors[t] -= matrix @ x[t - lag]
    return errors


def links_in(x):
    rows = rows_of(x)
    lattice = Lattice.by_least_squares(standardised(x), rows, rows.short_lags)
    return np.argwhere(joint.fit_joint(lattice, rows.segment, dense=True).evidence > 1).tolist()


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


def test_the_lattice_is_burgs_recursion():
    x = own_ar1([0.9, -0.4], 200) + noise(200, 2, 1)
    found = Lattice.of(x, rows_of(x), 4).partials
    forward, backward = x, x
    for partials in found:
        forward, backward = forward[1:], backward[:-1]
        burg = 2 * np.sum(forward * backward, axis=0) / np.sum(forward**2 + backward**2, axis=0)
        assert partials == pytest.approx(burg, abs=1e-8)
        forward, backward = forward - burg * backward, backward - burg * forward


def test_the_orthonormal_lattice_is_weighted_least_squares_within_segments():
    x, positions = own_ar1([0.9, 0.0, -0.5], 300) + noise(300, 3, 1), np.arange(300) % 100
    weights = np.exp(noise(300, 1, 2)[:, 0]) * (positions >= 4)
    lattice = Lattice.by_least_squares(x, replace(Rows.of(positions, 3), weights=weights), 4)
    found, errors = np.einsum("klj,kj->jl", lattice.taps, lattice.partials), lattice.errors
    times = np.flatnonzero(weights)
    roots = np.sqrt(weights[times])
    for j, series in enumerate(x.T):
        design = series[times[:, None] - np.arange(1, 5)]
        slopes = np.linalg.lstsq(design * roots[:, None], series[times] * roots)[0]
        assert found[j] == pytest.approx(slopes, abs=1e-4)
        left = series[times] - design @ slopes
        assert lattice.unscaled(errors)[times, j] == pytest.approx(left, abs=1e-3)


@pytest.fixture(scope="module")
def dense_lattice():
    x = autoregression(0.3 * np.eye(10) + noise(10, 10, 1) / 8, noise(150, 10))
    return Lattice.by_least_squares(x, rows_of(x), 2)


def test_one_factorisation_solves_every_equations_ridge_regression(dense_lattice):
    equations = joint._Equations(dense_lattice, 2, dense=True)
    equations.own_factors[:], equations.own_means[:] = 0.6, 0.1
    equations.link_factors[13, 5] = 0.9
    design, targets = equations.design.astype(float), dense_lattice.errors
    gram, found = design @ design.T, equations.solve().coefficients
    for j in range(10):
        # A regressor alone is shrunk by f if its prior variance is f / (1 − f) over its square.
        factors, means = np.zeros((2, 20))
        factors[[j, 10 + j]], means[[j, 10 + j]] = 0.6, 0.1
        factors[13] += 0.9 * (j == 5)
        prior = np.repeat(equations.dense_variances, 10) + factors / (1 - factors) / gram.diagonal()
        ridge = np.linalg.solve(gram + np.diag(1 / prior), design @ targets[j] + means / prior)
        assert found[:, j] == pytest.approx(ridge, abs=1e-5)


def test_the_dense_variances_maximise_the_literal_marginal_likelihood(dense_lattice):
    equations = joint._Equations(dense_lattice, 2, dense=True)
    equations.own_factors[:] = 1e-9
    for _ in range(30):
        equations.learn_dense_variances(posterior := equations.solve())
    design = equations.design.astype(float)
    targets = dense_lattice.errors / np.sqrt(posterior.noise[:, None])

    def deviance(variances):
        marginal = np.eye(150) + design.T * np.repeat(variances, 10) @ design
        squares = np.sum(targets.T * np.linalg.solve(marginal, targets.T))
        return squares + 10 * np.linalg.slogdet(marginal)[1]

    best = scipy.optimize.minimize(deviance, [0.01, 0.01], bounds=[(0, 1)] * 2).x
    assert best[0] > 0.005
    assert equations.dense_variances == pytest.approx(best, abs=2e-5)


def test_a_sparse_filter_is_its_dense_loop_and_so_is_its_product_with_a_long_one():
    x, positions = noise(60, 4), np.arange(60) % 30
    lags, series = np.array([1, 3, 3]), np.array([2, 0, 1])
    short = SparseFilter(noise(3, 4, 1), lags, series, noise(3, 4, 2))
    dense = np.array([np.diag(own) for own in short.own])
    for lag, leader, slopes in zip(lags, series, short.slopes, strict=True):
        dense[lag - 1, :, leader] += slopes
    errors = literal_errors(dense, x, positions)
    assert short.errors(x, Rows.of(positions, 4)) == pytest.approx(errors)
    long = noise(5, 4, 3)
    in_turn = literal_errors([np.diag(own) for own in long], errors, positions)
    at_once = short.followed_by(np.column_stack([np.ones(4), -long.T]))
    assert literal_errors(at_once, x, positions) == pytest.approx(in_turn)


def test_the_autocovariances_of_partials_are_those_of_the_impulse_response():
    ar, variances = np.array([[0.9, -0.5, 0.2], [-0.3, 0.4, 0.1]]), np.array([2.0, 0.5])
    found = autocovariances_of(to_partials(ar), variances)
    for gamma, coefficients, variance in zip(found, ar, variances, strict=True):
        response = scipy.signal.lfilter([1], [1, *-coefficients], np.eye(1, 300)[0])
        assert gamma == pytest.approx(variance * np.correlate(response, response, "full")[299:303])


@pytest.mark.parametrize("has_tails", [False, True])
def test_the_peaks_of_cycles_integrate_to_their_autocovariances(has_tails):
    periods, amplitudes = np.array([50, 7, 2.1]), noise(6, 2)
    cycles = Cycles(periods, 1 / periods, amplitudes, 100, 0.0, has_tails)
    theta = 2 * np.pi * np.arange(1000) / 1000
    gamma = np.fft.ifft([cycles.at(each) for each in theta], axis=0)
    for lag in (0, 1, 9, 40):
        assert cycles.autocovariance(lag) == pytest.approx(gamma[lag], abs=1e-4)
    assert cycles.autocovariance(0) == pytest.approx(amplitudes.T @ amplitudes / 2)
    assert (np.abs(cycles.at(0)).max() > 1e-12) == has_tails


MODELS = {
    "independent": IndependentSeries,
    "free eigenvalues": lambda: CommonBasis(np.linspace(1, 2, 8)),
    "joint": lambda: JointAutoregression(1, Innovations()),
    "factors": lambda: DynamicFactors(1, Innovations()),
    "law": lambda: WithLaw(Law(ar1=[0.2, 0.7], variance=1), 0, np.linspace(1, 2, 8), False, 0),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_sees_held_out_rows_only_as_the_lags_of_later_ones(name):
    split = contest_of(with_a_factor(300, 8)[0]).splits[1]
    changed = split.values.copy()
    changed[split.times[: -split.rows.short_lags]] *= -1
    first, second = (MODELS[name]().fit(x, split.rows) for x in (split.values, changed))
    assert np.abs(first.coefficients).max() > 0.1
    assert second.coefficients == pytest.approx(first.coefficients, abs=1e-4)
    assert second.covariance == pytest.approx(first.covariance, abs=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_a_models_coefficients_give_its_errors(name):
    """A factor, a delayed link, a seasonal lag, and weak leads between all series."""
    shocks = scipy.signal.lfilter([1], [1, *[0] * 39, -0.4], noise(900, 8, 3), axis=0)
    x = autoregression(noise(8, 8, 1) / 9, shocks) + with_a_factor(900, 8)[0] / 2
    x[7:, 1] += x[:-7, 0]
    x = standardised(x)
    fitted = MODELS[name]().fit(x, rows := rows_of(x))
    start = len(fitted.coefficients) + rows.short_lags
    errors = x[start:] - sum(
        x[start - lag : -lag] @ matrix.T for lag, matrix in enumerate(fitted.coefficients, start=1)
    )
    # A model enlarges its errors for the freedom that the fit took, so their size may differ.
    difference = standardised(errors) - standardised(fitted.errors[start:])
    assert difference.std() < 0.02


@pytest.mark.parametrize(("spread", "most"), [(0.0, 0.1), (0.05, 0.5), (0.9, 1.05)])
def test_shrinking_the_series_together_gains_where_they_are_alike(spread, most):
    roots = np.linspace(-spread, spread, 150)
    x = own_ar1(roots, 300)
    plain = np.sum(x[1:] * x[:-1], axis=0) / np.sum(x[1:] ** 2, axis=0)
    shrunk = shrunk_partials(Lattice.of(standardised(x), rows_of(x), 1))[0]
    assert np.mean((shrunk - roots) ** 2) < most * np.mean((plain - roots) ** 2)


def test_one_series_that_is_unlike_the_rest_is_not_pulled_to_them():
    x = own_ar1([0.6] + [0] * 300, 300)
    assert shrunk_partials(Lattice.of(x, rows_of(x), 1))[0, 0] == pytest.approx(0.6, abs=0.12)


def test_slow_memory_is_found_and_white_noise_gets_none():
    white = noise(1000, 60)
    slow = white + 0.04 * own_ar1([0.99] * 60, 1000, 1)
    taps = [long_filter(x, np.ones(1000), rows_of(x))[:, 1:] for x in (slow, white)]
    assert to_partials(-taps[0])[:, 32:64].mean() > 0.005
    assert np.abs(taps[1]).sum() < 0.5


def test_two_outliers_are_no_link():
    x = noise(500, 10)
    x[100, 0] = x[105, 1] = 30
    assert not links_in(x)


def test_links_are_announced_at_their_error_rate_and_a_true_one_is_found():
    # At a rate of 5%, more than 10 of 100 has a chance of 1%.
    panels = [own_ar1(np.linspace(0, 0.9, 6), 150, seed) for seed in range(100)]
    assert sum(bool(links_in(x)) for x in panels) <= 10
    panels[0][3:, 2] += panels[0][:-3, 0]
    assert links_in(panels[0]) == [[2, 0]]


@pytest.mark.parametrize("parts", [1, 2])
def test_each_independent_series_gets_the_posterior_of_the_atoms(parts):
    x, law = noise(12, 6), Law(variance=[1, 2], weight=[0.3, 0.7])
    x = x if parts == 1 else x.view(complex) / np.sqrt(2)
    x = x - x.mean(axis=0)
    # The mean takes one of the 12 values, and a complex value counts as two real ones.
    squares = np.sum(np.abs(x) ** 2, axis=0)[:, None]
    chances = law.weight * np.exp(-parts / 2 * (squares / law.variance + 11 * np.log(law.variance)))
    process = WithLaw(law, 0, np.ones(x.shape[1]), True, 0).process(x)[0]
    assert process.mixture == pytest.approx(chances / chances.sum(axis=1, keepdims=True))
