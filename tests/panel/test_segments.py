"""Segments and gaps, as the front end takes and diagnoses them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import hdspectra
from hdspectra import DataWarning, InputError, Segments
from hdspectra.panel.checks import check_panel
from hdspectra.panel.diagnoses import accept_panel


def ar1(root, n, p=12, seed=0):
    noise = np.random.default_rng(seed).standard_normal((n + 200, p))
    return lfilter([1], [1, -root], noise, axis=0)[200:]


def with_gaps(x, seed=0):
    x = np.where(np.random.default_rng(seed).random(x.shape) < 0.15, np.nan, x)
    x[: len(x) // 2, ::4] = np.nan
    return x


def codes(x):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        return [note.code for note in accept_panel(x, gaps="keep", segments=True).notes]


class Epochs:
    def __init__(self, data):
        self.get_data, self.ch_names, self.info = lambda: data, ["Oz", "Cz"], {"sfreq": 250.0}


def test_segments_are_stacked_and_their_series_matched_by_name():
    first, second = (pd.DataFrame(ar1(0, n, 2, n), columns=["a", "b"]) for n in (15, 7))
    panel = check_panel(Segments([first, second[["b", "a"]]]), segments=True)
    assert panel.lengths == (15, 7)
    assert panel.positions.tolist() == [*range(15), *range(7)]
    np.testing.assert_array_equal(panel.values, np.r_[first, second])
    pd.testing.assert_frame_equal(panel.to_user()[1], second)


@pytest.mark.parametrize("wrap", [Segments, lambda epochs: epochs])
def test_epochs_bring_their_names_and_rate(wrap):
    data = np.random.default_rng(0).standard_normal((3, 2, 10))
    panel = check_panel(wrap(Epochs(data)), segments=True)
    assert (panel.lengths, list(panel.names), panel.sampling_rate) == ((10,) * 3, ["Oz", "Cz"], 250)
    np.testing.assert_array_equal(panel.values[10:20], data[1].T)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x: np.stack([x, x]), "Segments"),
        (lambda x: [x, x[:9]], "Segments"),
        (lambda x: Segments(x), "list of panels"),
        (lambda x: Segments([]), "at least one"),
        (lambda x: Segments([x], sampling_rate=0), "positive"),
        (lambda x: Segments([x, x[:, :3]]), r"segment 1: .*\(times, 12\)"),
        (lambda x: Segments([x[:5], x[:5]]), "too few rows"),
    ],
)
def test_what_cannot_be_used_is_refused_with_advice(make, message):
    with pytest.raises(InputError, match=message):
        hdspectra.estimate(make(ar1(0, 30)))


def test_what_would_let_a_lag_cross_a_join_refuses_segments():
    trials = Segments([ar1(0, 30), ar1(0, 30, seed=1)])
    with pytest.raises(InputError, match="unbroken"):
        hdspectra.estimate(trials, method="stieltjes")
    with pytest.raises(InputError, match="unbroken"):
        hdspectra.sign_flip_control(trials)


def test_a_law_refuses_gaps_that_do_not_span_all_series():
    with pytest.raises(InputError, match=r"spectral_density\(x\) takes any"):
        hdspectra.estimate(with_gaps(ar1(0, 60)))


def test_an_empty_or_constant_series_is_refused_whatever_its_gaps():
    x = with_gaps(ar1(0, 60))
    with pytest.raises(InputError, match="constant column '0'"):
        check_panel(x * np.r_[0, np.ones(11)], gaps="keep")
    with pytest.raises(InputError, match="'0' has no values"):
        check_panel(x * np.r_[np.nan, np.ones(11)], gaps="keep")


@given(st.lists(st.booleans(), min_size=20, max_size=20).filter(any))
def test_empty_rows_become_joins(kept):
    x = np.where(np.c_[kept, kept], ar1(0, 20, 2), np.nan)
    panel = check_panel(Segments([x[:8], x[8:]]), gaps="keep", segments=True, allow_constant=True)
    marks = "".join(".x"[each] for each in kept)
    runs = f"{marks[:8]}.{marks[8:]}".replace(".", " ").split()
    assert panel.split_at_empty_rows().lengths == tuple(map(len, runs))


def test_means_and_scales_come_from_the_observed_values():
    x = with_gaps(5 + 3 * ar1(0, 60))
    standard, mean, deviations = check_panel(x, gaps="keep").standardised()
    np.testing.assert_allclose([mean, deviations], [np.nanmean(x, 0), np.nanstd(x, 0)])
    np.testing.assert_allclose(standard * deviations + mean, x)


@pytest.mark.parametrize("function", ["spectral_density", "covariance", "sign_flip_control"])
def test_every_function_warns_of_random_walks(function):
    with pytest.warns(DataWarning, match="non-stationary"):
        getattr(hdspectra, function)(ar1(1, 100, 4))


def test_diagnoses_see_through_gaps():
    x = with_gaps(ar1(0.8, 400))
    assert codes(x) == []
    assert codes(with_gaps(ar1(1, 400))) == ["non_stationary"]
    assert codes(x + 0.03 * np.arange(400)[:, None]) == ["non_stationary"]
    assert codes(x * np.r_[1000, np.ones(11)]) == ["unequal_scales"]
    x[300, 0] = 500
    assert codes(x) == ["bad_values"]


@pytest.mark.parametrize(
    ("root", "count", "length", "expected"),
    [
        (0.9, 40, 25, []),
        (0.9, 3, 300, []),
        (1, 3, 300, ["non_stationary"]),
        (1, 30, 200, ["non_stationary"]),
    ],
)
def test_trials_are_told_from_random_walks(root, count, length, expected):
    trials = (ar1(root, length, seed=seed) for seed in range(count))
    assert codes(Segments(x - (root == 1) * x[0] for x in trials)) == expected


def test_the_step_at_a_join_is_no_bad_value():
    time = np.arange(40)[:, None]
    # Smooth waves, one of which jumps at the joins around a segment of one row.
    parts = [np.sin(time / 4 + np.arange(12)) + 0.01 * ar1(0, 40, seed=seed) for seed in range(2)]
    lone = parts[0][-1:] + 100 * np.eye(12)[:1]
    parts = [parts[0], lone, parts[1][::-1]]
    assert "bad_values" in codes(np.concatenate(parts))
    assert "bad_values" not in codes(Segments(parts))
