import numpy as np
import pytest

from hdspectra.comparison.densities import LeastSquaresVar


@pytest.mark.parametrize("theta", [0.0, 0.4, 2.5])
def test_least_squares_finds_the_density_of_a_leader_and_its_follower(theta):
    x = np.random.default_rng(0).standard_normal((20_000, 2))
    x[2:, 1] += 0.8 * x[:-2, 0]
    delayed = 0.8 * np.exp(-2j * theta)
    expected = [[1, delayed.conjugate()], [delayed, 1.64]]
    np.testing.assert_allclose(LeastSquaresVar(x, 2).at(theta), expected, atol=0.08)
