import pytest

from hdspectra import Law
from hdspectra.sample.periodogram import fourier_frequencies
from hdspectra.theory.points import natural_unit


@pytest.mark.parametrize("ar1", [0, 0.5, -0.9])
def test_the_papers_mean_innovation_variance_is_its_own_unit(ar1):
    law = Law.product(ar1=ar1, variance=[1, 2])
    assert natural_unit(law.weight @ law.spectra(fourier_frequencies(512))) == pytest.approx(1)
