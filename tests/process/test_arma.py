from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from scipy.signal import lfilter

from hdspectra import InputError, Law
from hdspectra.process import arma
from hdspectra.process.arma_family import Arma
from hdspectra.process.grid import Grid

NONE = np.zeros((1, 0))
inverse_roots = st.lists(st.floats(-0.85, 0.85), max_size=3)


def polynomial(roots):
    """The coefficients after the leading 1 of Π (1 − root·z), as one row."""
    return np.atleast_1d(np.poly(roots))[None, 1:]


def test_arma11_has_its_closed_forms():
    a, m, theta = -0.35, 0.65, np.linspace(0, 6, 9)
    ar, ma = np.array([[a]]), np.array([[m]])
    first = (1 + a * m) * (a + m) / (1 - a**2)
    gamma = [(1 + 2 * a * m + m**2) / (1 - a**2), first, a * first]
    assert np.allclose(arma.autocovariances(ar, ma, 2), gamma)
    spectrum = (1 + m**2 + 2 * m * np.cos(theta)) / (1 + a**2 - 2 * a * np.cos(theta))
    assert np.allclose(arma.spectra(ar, ma, theta), spectrum)


@given(inverse_roots, inverse_roots)
def test_spectra_and_autocovariances_follow_from_the_impulse_response(ar_roots, ma_roots):
    ar, ma = -polynomial(ar_roots), polynomial(ma_roots)
    psi = lfilter([1, *ma[0]], [1, *-ar[0]], np.eye(1, 512)[0])
    gamma = [psi[lag:] @ psi[: 512 - lag] for lag in range(6)]
    assert np.allclose(arma.autocovariances(ar, ma, 5), gamma)
    theta = 2 * np.pi * np.arange(512) / 512
    assert np.allclose(arma.spectra(ar, ma, theta), np.abs(np.fft.fft(psi)) ** 2)


def test_admissible_ar2_and_ma2_fill_the_open_triangle():
    first, second = np.mgrid[-21:22, -12:13].reshape(2, -1)
    inside = (np.abs(second) < 10) & (second + np.abs(first) < 10)
    points = np.column_stack([first, second]) / 10
    assert np.array_equal(arma.is_admissible(points, points[:, :0]), inside)
    assert np.array_equal(arma.is_admissible(points[:, :0], -points), inside)


def test_root_radius():
    assert arma.root_radius(-polynomial([0.2, -0.9, 0.5])) == pytest.approx([0.9])
    assert arma.root_radius(NONE) == [0]


@pytest.mark.parametrize("order", [1, (1,), (1, -1), (1.0, 0), "10", None])
def test_bad_orders_are_refused(order):
    with pytest.raises(InputError, match="two non-negative integers"):
        arma.as_order(order)


def test_names():
    names = [arma.order_name(order) for order in [(0, 0), (2, 0), (0, 1), (1, 1)]]
    assert names == ["independent", "AR(2)", "MA(1)", "ARMA(1,1)"]
    assert arma.parameter_names((2, 1)) == ("ar1", "ar2", "ma1", "variance")


@given(inverse_roots, inverse_roots)
def test_predictors_solve_the_yule_walker_equations(ar_roots, ma_roots):
    gamma = arma.autocovariances(-polynomial(ar_roots), polynomial(ma_roots), 4)
    for size, coefficients in enumerate(arma.predictors(gamma)[1:], start=1):
        assert np.allclose(toeplitz(gamma[0, :size]) @ coefficients[0], gamma[0, 1 : size + 1])


@given(st.lists(st.floats(-0.9, 0.9), min_size=1, max_size=4))
def test_a_shape_has_the_partial_autocorrelations_that_it_was_made_from(partials):
    size = len(partials)
    ar, ma = np.hsplit(Arma((size, size)).from_unit(np.array([partials * 2])), 2)
    found = [each[0, -1] for each in arma.predictors(arma.autocovariances(ar, NONE, size))[1:]]
    assert np.allclose(found, partials, atol=1e-6)
    assert np.array_equal(ma, -ar)


def test_admissible_combinations_keep_their_places_on_the_axes():
    grid = Grid.of(Arma((1, 1)), {"ar1": [-1, 0.2, 0.5], "ma1": [0.3, 1.5], "variance": [1]})
    shapes, index = grid.shapes, grid.shape_index
    assert shapes.tolist() == [[0.2, 0.3], [0.5, 0.3]]
    assert index.tolist() == [[1, 0], [2, 0]]


def test_cancelling_takes_an_ar_and_an_ma_part_that_leave_little():
    ar, ma = np.array([[0.0, 0.7, 0.95, -0.35, 0.9], [0.1, -0.65, -0.85, 0.65, -0.3]])[:, :, None]
    assert arma.nearly_cancels(ar, ma).tolist() == [True, True, True, False, False]
    assert not arma.nearly_cancels(ar, ma[:, :0]).any()


@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 3), (4, 1), (2, 5), (12, 8)])
def test_the_states_covariance_solves_the_lyapunov_equation(order):
    partials = np.random.default_rng(0).uniform(-0.7, 0.7, (3, sum(order)))
    ar, ma = np.hsplit(Arma(order).from_unit(partials), [order[0]])
    for transition, root, row in zip(*arma.state_space(ar, ma), ma, strict=True):
        loading = np.pad([1, *row], (0, len(transition) - len(row) - 1))
        expected = solve_discrete_lyapunov(transition, np.outer(loading, loading), "direct")
        np.testing.assert_allclose(root @ root.T, expected, atol=1e-9 * expected.max())


@pytest.mark.parametrize("roots", [[0.9] * 6, [0.98] * 5, [-0.98] * 5, [0.95j, -0.95j] * 4])
def test_many_roots_near_the_circle_leave_the_autocovariances_accurate(roots):
    psi = reduce(lambda x, root: lfilter([1], [1, -root], x), roots, np.eye(1, 4000)[0]).real
    psi = lfilter([1, 0.5], [1], psi)
    gamma = np.array([psi[lag:] @ psi[: 4000 - lag] for lag in range(100)])
    found = arma.autocovariances(-polynomial(roots), np.array([[0.5]]), 99)[0]
    np.testing.assert_allclose(found, gamma, atol=1e-5 * gamma[0])


@pytest.mark.parametrize(
    "law", [Law(ar1=0.5, ar2=-0.3, ar3=0.2, ma1=0.4, variance=1), Law(ma1=0.4, ma2=0.3, variance=1)]
)
def test_sine_sums_are_those_of_the_filtered_impulse_response(law):
    taps, theta = np.array([1, -0.6, 0.1]), np.array([0.3, 1.1, 2.9])
    response = lfilter(np.convolve(taps, [1, *law.ma[0]]), [1, *-law.ar[0]], np.eye(200)[0])
    gamma = np.correlate(response, response, "full")[200:]
    literal = gamma @ np.sin(np.outer(np.arange(1, 200), theta))
    np.testing.assert_allclose(law.family.sine_sums(law.shapes, taps, theta)[0], literal)
