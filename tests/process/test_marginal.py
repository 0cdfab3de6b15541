import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import InputError, Marginal


@st.composite
def marginals(draw):
    pairs = st.tuples(st.integers(-50, 50), st.integers(1, 9))
    values, counts = np.array(draw(st.lists(pairs, min_size=1, max_size=6))).T
    return Marginal(values / 7, counts / counts.sum())


@given(marginals(), marginals())
def test_distances_agree_with_scipy(a, b):
    both = (a.values, b.values, a.weights, b.weights)
    assert a.wasserstein_distance(b) == pytest.approx(scipy.stats.wasserstein_distance(*both))
    assert a.l2_distance(b) == pytest.approx(scipy.stats.energy_distance(*both) / 2**0.5)


@given(marginals(), st.floats(0.01, 1))
def test_the_quantile_is_the_first_value_whose_cdf_reaches_the_level(marginal, level):
    value = marginal.quantile(level)
    assert marginal.cdf(value - 0.01) < level <= marginal.cdf(value) + 1e-9


def test_repeated_values_merge_and_the_cdf_is_right_continuous():
    marginal = Marginal([2, 1, 2], [0.25, 0.25, 0.5])
    assert marginal.cdf([0.9, 1, 1.9, 2]).tolist() == [0, 0.25, 0.25, 1]
    assert (marginal.mean, marginal.std) == pytest.approx((1.75, 3**0.5 / 4))


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        ([], None, "at least one"),
        ([np.inf], None, "finite"),
        ([1, 2], [1], "one entry per atom"),
        ([1, 2], [1.5, -0.5], "not negative"),
        ([1, 2], [0.5, 0.4], "sum to 1"),
    ],
)
def test_bad_marginals_are_refused(values, weights, message):
    with pytest.raises(InputError, match=message):
        Marginal(values, weights)


@pytest.mark.parametrize("unit", [1e-260, 1e260])
def test_the_standard_deviation_holds_in_extreme_units(unit):
    assert Marginal([unit, 3 * unit]).std / unit == pytest.approx(1)
