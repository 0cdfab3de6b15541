import numpy as np
import pytest

from hdspectra.panel.prepared import prepare


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("p", [10, 29, 30, 45])
def test_the_rank_that_centring_takes_is_not_counted_as_lost(p, center):
    sample = prepare(np.random.default_rng(0).standard_normal((30, p)), center=center)
    assert (sample.p, sample.lost_rank) == (p, 0)
