"""Trials with levels of their own, and persistent ones that only seem to have them."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hdspectra import DataWarning, Segments, covariance, estimate
from hdspectra.panel.checks import check_panel
from hdspectra.panel.levels import own_levels


def trials(root, count, lengths, rng, p=8):
    noise = rng.standard_normal((count, 600 + max(lengths), p))
    paths = lfilter([1], [1, -root], noise, axis=1)
    return [path[-rng.integers(lengths[0], lengths[1] + 1) :] for path in paths]


def test_trials_with_their_own_levels_get_one_answer_and_a_note():
    rng = np.random.default_rng(0)
    x = Segments([each + rng.normal(0, 2.7, 8) for each in trials(0, 60, (40, 40), rng)])
    with pytest.warns(DataWarning, match="level of their own"):
        assert covariance(x).diagonal() == pytest.approx(1, abs=0.12)
    with pytest.warns(DataWarning, match="level of their own"):
        assert estimate(x).law.marginal("variance").mean == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("root", [-0.8, 0, 0.9, 0.99])
@pytest.mark.parametrize(("count", "lengths"), [(80, (12, 18)), (3, (200, 300))])
def test_trials_with_one_mean_keep_it(root, count, lengths):
    x = Segments(trials(root, count, lengths, np.random.default_rng(0)))
    assert own_levels(check_panel(x, segments=True)) is None


def test_noise_does_not_turn_a_persistent_series_into_levels():
    rng = np.random.default_rng(0)
    x = Segments([each + rng.normal(0, 2, each.shape) for each in trials(0.9, 80, (12, 18), rng)])
    assert own_levels(check_panel(x, segments=True)) is None
