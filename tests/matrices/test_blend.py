import numpy as np
import pytest
import scipy.fft
import scipy.signal

from hdspectra import spectral_density
from hdspectra.matrices.blend import links, own, weak
from hdspectra.matrices.blend.in_turn import OPTIONAL_FILTERS, Recipe, fit_blend, times_of
from hdspectra.matrices.blend.stack import Stack
from hdspectra.matrices.blend.weak import direction_filter, leave_one_out_powers
from hdspectra.matrices.leading_axes import leading_axes
from hdspectra.matrices.rows import block_folds, memory
from hdspectra.process.var import VectorAutoregression
from tests.matrices.panels import autoregression, noise, own_ar1, with_a_factor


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


def test_a_persistent_factor_keeps_its_long_run_variance_among_series_with_their_own_roots():
    roots, loadings = np.linspace(-0.5, 0.7, 60), np.linspace(0.2, 0.6, 60)[::-1]
    x = own_ar1(roots, 2000) + own_ar1([0.9], 2000, seed=1) * loadings
    model = spectral_density(x)
    truth = np.outer(loadings, loadings) / (1 - 0.9) ** 2 + np.diag(1 / (1 - roots) ** 2)
    assert model.weights["dynamic factor model"] > 0.5
    assert model.long_run_covariance().sum() == pytest.approx(truth.sum(), rel=0.5)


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


def standardised(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def fitted(x, recipe=None):
    return fit_blend(standardised(x), np.arange(len(x)), recipe or Recipe(), lambda _: None)


@pytest.fixture(scope="module")
def rich():
    """A factor, a delayed link, a seasonal lag, and weak leads between all series."""
    shocks = scipy.signal.lfilter([1], [1, *[0] * 39, -0.4], noise(900, 20, 3), axis=0)
    x = autoregression(noise(20, 20, 1) / 14, shocks) + with_a_factor(900, 20)[0] / 2
    x[7:, 1] += x[:-7, 0]
    return x


@pytest.mark.parametrize(("spread", "most"), [(0.0, 0.1), (0.05, 0.5), (0.9, 1.05)])
def test_shrinking_the_series_together_gains_where_they_are_alike(spread, most):
    roots = np.linspace(-spread, spread, 150)
    x = own_ar1(roots, 300)
    plain = np.sum(x[1:] * x[:-1], axis=0) / np.sum(x[1:] ** 2, axis=0)
    shrunk = own.series_partials(x, 1, np.ones(300))[0][:, 0]
    assert np.mean((shrunk - roots) ** 2) < most * np.mean((plain - roots) ** 2)


def test_one_series_that_is_unlike_the_rest_is_not_pulled_to_them():
    x = own_ar1([0.6] + [0] * 300, 300)
    assert own.series_partials(x, 1, np.ones(300))[0][0, 0] == pytest.approx(0.6, abs=0.12)


def test_slow_memory_is_found_and_white_noise_gets_none():
    times = times_of(np.arange(1000), 60)
    slow = noise(1000, 60) + 0.04 * own_ar1([0.99] * 60, 1000, 1)
    assert own.long_partials(slow, times, alike=True)[0][:, 32:64].mean() > 0.005
    assert np.abs(own.long_partials(noise(1000, 60), times, alike=True)[0]).sum() < 0.5


def test_independent_persistent_series_have_no_factor_and_three_factors_are_three():
    assert leading_axes(standardised(own_ar1([0.98] * 10 + [0] * 30, 400)), 1.1).shape[1] == 0
    x = noise(300, 3, 1) @ noise(3, 60, 2) / 2 + noise(300, 60)
    assert leading_axes(standardised(x), 1.1).shape[1] == 3


def test_directions_of_white_noise_get_no_dynamics_from_being_selected():
    # Sorted by slow power, the leading directions have a sample autocorrelation near 0.4.
    assert np.linalg.eigvalsh(direction_filter(noise(400, 200), 1, 2.0)[0])[-40:].mean() < 0.08


@pytest.mark.parametrize("n", [7, 40])
def test_ridge_solves_its_normal_equations(n):
    design, targets = noise(n, 10), noise(n, 5, 1)
    expected = np.linalg.solve(design.T @ design + np.diag([5] * 5 + [20] * 5), design.T @ targets)
    assert weak.ridge(design, targets)[1] == pytest.approx(expected, abs=1e-3)


def test_a_link_is_least_squares_on_single_lags_or_on_all_up_to_an_order():
    design, errors = noise(500, 40) + noise(500, 1, 1), noise(500, 1, 2)[:, 0]
    for columns in ([3, 17, 30], range(12)):
        target = design[:, columns].sum(axis=1) + errors
        expected = np.linalg.lstsq(design[:, columns], target)[0]
        found = links._regression(design, target, 2)
        assert found[found != 0] == pytest.approx(expected, abs=1e-6)


def test_two_outliers_are_no_link():
    x = noise(500, 10)
    x[100, 0] = x[105, 1] = 30
    assert not links.Links.find(x, range(1, 9), np.arange(500)).strength.any()


def test_the_candidates_never_see_the_block_that_they_predict():
    errors, times = noise(200, 6), times_of(np.arange(200), 6)
    fold, changed = block_folds(errors)[4], errors.copy()
    changed[fold.held_out] *= -1
    stacks = [
        Stack(z, np.ones((200, 1)), times, errors[:6, :0], [*weak.CANDIDATES])
        for z in (errors, changed)
    ]
    for (_, first), (_, second) in zip(
        *(each._fits(fold.training) for each in stacks), strict=True
    ):
        assert first == pytest.approx(second)
    weights, parts = stacks[0].choose(block_folds(errors), lambda _: None)
    assert np.mean(sum(parts.values()) ** 2) < 0.02
    assert weights.min() >= 0


def test_a_choice_can_be_refitted_and_its_coefficients_give_its_errors(rich):
    blend = fitted(rich)
    again = fitted(rich, blend.recipe)
    coefficients = again.coefficients(covariance := np.cov(blend.errors.T))
    assert coefficients == pytest.approx(blend.coefficients(covariance))
    errors = VectorAutoregression(coefficients, np.eye(20), again.partials).errors(
        standardised(rich)
    )
    start = len(coefficients) + again.times.short
    assert np.std(errors[start:] - again.errors[start - len(rich) :]) < 0.05 * errors.std()


@pytest.mark.parametrize(
    "name", ["long autoregressions", "sparse regression", *[[*weak.CANDIDATES]]]
)
def test_a_filter_can_be_switched_off_and_is_missed(rich, name):
    names = [name] if isinstance(name, str) else name
    assert {*names} < {*OPTIONAL_FILTERS}
    # The links could stand in for the candidates.
    others = [] if isinstance(name, str) else ["sparse regression"]
    with_it, without = (fitted(rich, Recipe(without=others + each)) for each in ([], names))
    assert np.mean(with_it.errors**2) < 0.99 * np.mean(without.errors**2)
