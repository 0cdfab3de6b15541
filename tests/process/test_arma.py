import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from hdspectra import InputError
from hdspectra.process import arma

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
