import numpy as np
import pytest
from scipy.interpolate import BSpline

from hdspectra import InputError
from hdspectra.theory.windows_and_points import spline_windows, window_values

THETA = np.linspace(0, 2 * np.pi, 97)


@pytest.mark.parametrize("kind", ["periodic", "clamped"])
@pytest.mark.parametrize("count", [4, 5, 8, 12])
def test_splines_less_their_shift_sum_to_one(count, kind):
    values = np.array([g(THETA) for g in spline_windows(count, kind)]) - 0.05
    assert values.min() > -1e-15
    assert np.allclose(values.sum(axis=0), 1)


def test_periodic_splines_are_rotated_cardinal_splines():
    cardinal = BSpline.basis_element(np.arange(5) * np.pi / 4, extrapolate=False)
    windows = spline_windows(8)
    assert np.allclose(windows[2](THETA), np.nan_to_num(cardinal(THETA)) + 0.05)
    assert np.allclose(windows[7](THETA), windows[2]((THETA - 5 * np.pi / 4) % (2 * np.pi)))


@pytest.mark.parametrize("count", [4, 8, 12])
def test_interior_splines_are_those_of_simple_knots_and_mirror_each_other(count):
    knots = np.linspace(0, 2 * np.pi, count + 4)
    windows = spline_windows(count, "interior")
    for k, window in enumerate(windows):
        spline = BSpline.basis_element(knots[k : k + 5], extrapolate=False)
        assert np.allclose(window(THETA), np.nan_to_num(spline(THETA)) + 0.05)
        assert np.allclose(window(THETA), windows[-1 - k](THETA[::-1]))


def test_four_clamped_splines_are_the_bernstein_polynomials():
    u = THETA / (2 * np.pi)
    assert np.allclose(spline_windows(4, "clamped")[1](THETA), 3 * u * (1 - u) ** 2 + 0.05)


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (np.cos, "not negative"),
        (lambda theta: theta * np.nan, "finite"),
        (lambda theta: theta[:3], "each frequency"),
        (lambda theta: theta + 1j, "real number"),
        ([1, 2], "function"),
    ],
)
def test_bad_windows_are_refused(window, message):
    with pytest.raises(InputError, match=message):
        window_values(window, THETA)
