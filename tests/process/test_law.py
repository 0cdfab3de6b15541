import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import InputError, Law


def test_a_product_has_the_given_marginals():
    law = Law.product(variance={1: 0.75, 2: 0.25}, ma1=0.3, ar1=[-0.5, 0.8])
    assert law.order == (1, 1)
    assert law.to_frame().to_numpy().tolist() == [
        [-0.5, 0.3, 1, 0.375],
        [-0.5, 0.3, 2, 0.125],
        [0.8, 0.3, 1, 0.375],
        [0.8, 0.3, 2, 0.125],
    ]
    assert law.marginal("variance").weights.tolist() == [0.75, 0.25]


def test_the_variance_scales_spectra_and_autocovariances():
    law = Law(ar1=0.5, variance=[1, 2]).scaled(3)
    assert np.allclose(law.spectra([0, np.pi]), np.outer([3, 6], [4, 4 / 9]))
    assert np.allclose(law.autocovariances(1), [[4, 2], [8, 4]])


@given(st.lists(st.integers(1, 20), min_size=1, max_size=30), st.integers(1, 500))
def test_multiplicities_sum_to_p_and_the_table_loads_back(counts, p):
    law = Law(variance=np.arange(len(counts)) + 1, weight=np.divide(counts, sum(counts)))
    assert law.multiplicities(p).sum() == p
    assert np.abs(law.multiplicities(p) - p * law.weight).max() < 1 + 1e-6
    assert law.multiplicities(sum(counts)).tolist() == counts
    assert Law.from_frame(law.to_frame()) == law


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"ar1": 1.0, "variance": 1}, "not causal"),
        ({"ar1": 0.3, "ar2": 0.7, "variance": 1}, "not causal"),
        ({"ma1": -1.2, "variance": 1}, "not invertible"),
        ({"variance": 0}, "must be positive"),
        ({"ar2": 0.1, "variance": 1}, "without gaps"),
        ({"ar1": [0.1, 0.2], "variance": [1, 2, 3]}, "one number per atom"),
        ({"variance": np.nan}, "finite"),
    ],
)
def test_impossible_laws_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Law(**parameters)
