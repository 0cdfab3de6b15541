import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

from hdspectra import Law, simulate
from hdspectra.panel.passband import RollOff, find_passband, is_filtered
from hdspectra.study.kinds.robustness.models import filtered

THETA = np.linspace(0.01, 3.13, 300)


@pytest.mark.parametrize(
    ("edges", "kind", "roll_off"),
    [
        ([0.3, 1.2], "band", RollOff(0.3, 1.2, 6, 6, coupling=1)),
        (1.2, "low", RollOff(high=1.2, high_power=6)),
        (0.3, "high", RollOff(low=0.3, low_power=6)),
    ],
)
def test_the_gain_is_that_of_a_butterworth_filter(edges, kind, roll_off):
    response = scipy.signal.freqz(*scipy.signal.butter(3, edges, kind, fs=2 * np.pi), THETA)[1]
    np.testing.assert_allclose(roll_off.gain(THETA), np.abs(response) ** 2, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "band", "kind"),
    [
        ("ideal", (0.2, 1.0), "band-pass"),
        ("causal", (0.8, 2.2), "band-pass"),
        ("butterworth", (0, 1.0), "low-pass"),
        ("butterworth", (0.3, np.pi), "high-pass"),
    ],
)
def test_a_filter_is_named_and_its_cut_offs_are_found(name, band, kind):
    x = simulate(Law(ar1=[-0.4, 0.7], variance=[1, 2]), 800, 100, seed=0)
    found = find_passband(filtered(x, name, band))
    assert is_filtered(filtered(x, name, band))
    assert found.kind == kind
    np.testing.assert_allclose((found.roll_off.low, found.roll_off.high), band, atol=0.06)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    radius=st.sampled_from([0.9, 0.99]),
    angles=st.lists(st.floats(0, np.pi), min_size=1, max_size=3),
    ma=st.floats(-0.9, 0.9),
    shape=st.sampled_from([(100, 20), (800, 50), (2000, 5)]),
)
def test_sharp_arma_peaks_are_not_taken_for_a_filter(radius, angles, ma, shape):
    law = Law(ar1=2 * radius * np.cos(angles), ar2=-(radius**2), ma1=ma, variance=1)
    assert find_passband(simulate(law, *shape, seed=0)) is None
