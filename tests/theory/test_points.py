import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import Law
from hdspectra.base.arrays import fourier_frequencies
from hdspectra.theory.windows_and_points import interpolation, natural_unit, paper_points


@pytest.mark.parametrize("ar1", [0, 0.5, -0.9])
def test_the_papers_mean_innovation_variance_is_its_own_unit(ar1):
    law = Law.product(ar1=ar1, variance=[1, 2])
    assert natural_unit(law.weight @ law.spectra(fourier_frequencies(512))) == pytest.approx(1)


@given(st.lists(st.tuples(st.floats(-3, 30), st.floats(0.01, 10)), max_size=30), st.integers(0, 9))
def test_a_few_points_give_any_stieltjes_transform_at_all_of_them(extra, seed):
    points = np.append(paper_points(), [complex(*each) for each in extra])
    eigenvalues = np.random.default_rng(seed).lognormal(0, 2, (50, 1))
    few, to_all = interpolation(points, 3e-10)
    assert len(few) <= 22 + 2 * len(extra)
    transforms = [(1 / (eigenvalues - z)).mean(axis=0) for z in (few, points)]
    assert np.allclose(transforms[0] @ to_all, transforms[1], rtol=1e-7, atol=0)
