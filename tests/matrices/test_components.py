"""How many components are modelled, and how many are announced as factors."""

import numpy as np
import pytest

from hdspectra.matrices.components import announced_factors, leading_axes
from hdspectra.process.simulation import random_basis
from tests.matrices.panels import noise, own_ar1, standardised


def test_independent_persistent_series_have_no_factor_and_three_factors_are_three():
    assert leading_axes(standardised(own_ar1([0.98] * 10 + [0] * 30, 400)), 1.1).shape[1] == 0
    x = noise(300, 3, 1) @ noise(3, 60, 2) / 2 + noise(300, 60)
    assert leading_axes(standardised(x), 1.1).shape[1] == 3
    assert announced_factors(x) == 3


@pytest.mark.parametrize(
    ("n", "p", "largest"), [(30, 8, 1), (200, 40, 1), (40, 80, 1), (200, 40, 3)]
)
def test_factors_are_announced_at_their_error_rate(n, p, largest):
    """Half the eigenvalues of the covariance are 1, and the others are the ``largest``."""
    root = np.sqrt(np.repeat([1, largest], p // 2))[:, None] * random_basis(p, 0)
    panels = (noise(n, p, seed) @ root for seed in range(300))
    rate = np.mean([announced_factors(x - x.mean(axis=0)) > 0 for x in panels])
    # That is three standard errors.
    assert rate == pytest.approx(0.05, abs=0.038)
