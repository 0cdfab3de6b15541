import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra.base.simplex import simplex_least_squares, simplex_least_squares_from


@given(st.integers(1, 200), st.integers(0, 99))
def test_a_growing_set_of_columns_and_a_single_block_reach_the_same_minimum(count, seed):
    rng = np.random.default_rng(seed)
    design, target = rng.standard_normal((60, count)), rng.standard_normal(60)
    best = simplex_least_squares(design, target)
    assert simplex_least_squares_from(design, target, np.eye(count)[0]) == pytest.approx(best)
    in_one_block = simplex_least_squares(design, target, np.zeros(count, dtype=int))
    assert in_one_block == pytest.approx(best, abs=1e-4)
