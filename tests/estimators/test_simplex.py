"""Least squares on the simplex."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra.estimators.simplex import simplex_least_squares


@given(st.integers(1, 30), st.integers(0, 2**32 - 1))
def test_simplex_least_squares_meets_the_optimality_conditions(count, seed):
    rng = np.random.default_rng(seed)
    design, target = rng.standard_normal((8, count)), rng.standard_normal(8)
    weights = simplex_least_squares(design, target)
    gradient = design.T @ (design @ weights - target)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert gradient[weights > 0].max() <= gradient.min() + 1e-8
