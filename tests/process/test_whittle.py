import numpy as np
import pytest
from scipy.signal import lfilter

from hdspectra.process.arma_family import Arma
from hdspectra.process.whittle import fit_atom


@pytest.mark.parametrize("scale", [1e-4, 30])
def test_the_whittle_fit_recovers_one_series_in_any_units_and_at_any_level(scale):
    noise = np.random.default_rng(0).standard_normal(20_000)
    series = scale * (lfilter([1, 0.4], [1, -0.5, 0.3], noise) + 7)
    atom = fit_atom(series, Arma((2, 1))) / [1, 1, 1, scale**2]
    assert atom == pytest.approx([0.5, -0.3, 0.4, 1], abs=0.04)
    assert fit_atom(series, Arma((0, 0))) == pytest.approx([series.var(ddof=1)])
