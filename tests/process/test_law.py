import numpy as np
import pandas as pd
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


def test_a_series_gives_weights_by_value_or_else_plain_values():
    weighted = Law.product(ar1=pd.Series([0.25, 0.75], [-0.5, 0.8]), variance=1)
    assert weighted == Law(ar1=[-0.5, 0.8], variance=1, weight=[0.25, 0.75])
    counted = pd.Series([1, 2, 2, 2]).value_counts(normalize=True)
    assert Law.product(variance=counted) == Law(variance=[1, 2], weight=[0.25, 0.75])
    for index in ([0, 1], [3, 8], ["a", "b"]):
        law = Law.product(ar1=pd.Series([0.2, 0.5], index), variance=1)
        assert law == Law(ar1=[0.2, 0.5], variance=1)
    with pytest.raises(InputError, match="sum to 1"):
        Law.product(ar1=pd.Series([1, 3], [-0.5, 0.8]), variance=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: law.marginal("ar1").quantile(50), "from 0 to 1.* not 50"),
        (lambda law: law.marginal("ar1").quantile([0.5, -0.1]), "not -0.1"),
        (lambda law: law.marginal("ar1").quantile(np.nan), "NaN"),
        (lambda law: law.marginal("ar1").cdf([0, np.nan]), "NaN"),
        (lambda law: law.marginal("ar1").cdf(1j), "real numbers"),
        (lambda law: law.marginal("ar1").l2_distance(law), "must be a Marginal"),
        (lambda law: law.spectra(np.nan), "NaN"),
        (lambda law: law.spectra(np.inf), "finite frequency"),
        (lambda law: law.autocovariances(-1), "max_lag"),
        (lambda law: law.multiplicities(2.5), "integer"),
    ],
)
def test_a_meaningless_argument_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Law(ar1=[-0.5, 0.8], variance=1))


def test_a_product_may_have_more_parameters_than_an_array_has_dimensions():
    law = Law.product(variance=[1, 2], **{f"ma{k}": 0.001 for k in range(1, 100)})
    assert (law.order, law.variance.tolist()) == ((0, 99), [1, 2])


@pytest.mark.parametrize(
    ("values", "variances", "p"), [(20, 2, 20), (10, 2, 50), (30, 3, 30), (4, 25, 50), (100, 2, 30)]
)
def test_rounding_keeps_each_marginal_and_their_independence(values, variances, p):
    law = Law.product(ar1=np.linspace(0, 0.9, values), variance=np.arange(variances) + 1)
    drawn = np.repeat(law.atoms, law.multiplicities(p), axis=0)
    for name, column in zip(law.names, drawn.T, strict=True):
        marginal = law.marginal(name)
        counts = (column[:, None] <= marginal.values).sum(axis=0)
        assert np.abs(counts - p * marginal.cdf(marginal.values)).max() < 0.99
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.12


def test_a_trace_of_weight_gets_no_coordinate_although_it_would_suit_the_marginals():
    law = Law(ar1=[0.1, 0.3, 0.5], variance=[3, 2, 1], weight=[0.49999, 0.00002, 0.49999])
    assert law.multiplicities(1)[1] == law.multiplicities(7)[1] == 0
