import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from hdspectra import DataWarning, InputError, Segments, coherence_test

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def linked(n, p, coherence, delay=0, seed=0):
    """Each odd series has this coherence with the one before it, at every frequency."""
    x = noise(n, p, seed=seed)
    x[:, 1::2] *= np.sqrt(1 - coherence)
    x[:, 1::2] += np.sqrt(coherence) * np.roll(x[:, ::2], delay, axis=0)
    return x


def persistent(shocks, root=0.95):
    return lfilter([1], [1, -root], shocks, axis=0)


def storms(n):
    return np.where(np.arange(n) % 200 < 40, 5.0, 1.0)[:, None]


def rhythm(shocks):
    return lfilter([1], [1, -1.96 * np.cos(0.3), 0.98**2], shocks, axis=0)


UNRELATED = {
    "persistent": persistent(noise(600, 50)),
    "slow volatility": persistent(noise(600, 50) * storms(600)),
    "fast volatility": persistent(noise(600, 50) * np.exp(noise(600, 1, seed=1))),
    "bursts of a rhythm": rhythm(noise(600, 50)) * storms(600) + 20 * noise(600, 50, seed=1),
    "seasonal": lfilter([1], [1, *[0] * 51, -0.8], noise(600, 50), axis=0),
}


@pytest.mark.parametrize("band", [(0.2, 0.4), (0, np.pi)])
@pytest.mark.parametrize("name", UNRELATED)
def test_unrelated_series_are_rejected_no_more_often_than_the_level(name, band):
    pvalues = coherence_test(UNRELATED[name], *band).to_frame()["pvalue"]
    assert np.mean(pvalues < 0.05) < 0.07
    assert np.mean(pvalues < 0.005) < 0.012


def events(rate, *shape, seed=0):
    return np.random.default_rng(seed).poisson(rate, shape).astype(float)


FAR_FROM_GAUSSIAN = {
    "t(3)": (np.random.default_rng(0).standard_t(3, (400, 30)), 0, np.pi),
    "log-normal": (np.exp(noise(400, 30)), 0, np.pi),
    "counts": (events(0.02, 400, 30), 0, np.pi),
    "counts in trials": (Segments(events(0.02, 20, 50, 30)), 0.3, 2),
    "neurons": (persistent(events(0.003, 1500, 30), 0.9) + 0.1 * noise(1500, 30), 0.02, 0.3),
    "own volatility": (noise(900, 30) * np.exp(persistent(noise(900, 30, seed=1)) / 3), 0.02, 0.3),
    "common spikes": (noise(900, 30) * (0.05 + events(0.015, 900, 1)), 0, np.pi),
}


@pytest.mark.parametrize("name", FAR_FROM_GAUSSIAN)
def test_the_least_pvalues_hold_without_gaussian_tails(name):
    pvalues = coherence_test(*FAR_FROM_GAUSSIAN[name]).to_frame()["pvalue"]
    assert pvalues.min() > 0.05 / len(pvalues)
    assert np.mean(pvalues < 0.05) < 0.05


def test_series_that_share_many_events_are_linked():
    x = events(0.02, 2000, 6)
    x[3:, 1] += x[:-3, 0]
    assert np.argwhere(coherence_test(x, 0.1, 2).significant()).tolist() == [[0, 1], [1, 0]]


def test_a_series_with_too_few_events_is_named_and_a_longer_recording_mends_it():
    x = pd.DataFrame(noise(4000, 3), columns=list("abc"))
    x["a"] = 0.0
    x.loc[np.r_[100, 250, np.random.default_rng(0).integers(400, 4000, 30)], "a"] = 1.0
    x["b"] = x["a"].shift(5, fill_value=0)
    with pytest.warns(DataWarning, match="power of 'a', 'b' in the band"):
        assert 0.001 < coherence_test(x[:400], 0, np.pi).pvalues[0, 1] <= 1
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Too few events")
        assert coherence_test(x, 0, np.pi).pvalues[0, 1] < 1e-10


def test_intervals_and_comparisons_hold_for_a_link_that_rests_on_events():
    # Two series that share 70% of their events have a coherence of 0.7².
    x, y = (
        events(0.03, 400, 60, seed=k) + events(0.07, 400, 30, seed=k + 1).repeat(2, axis=1)
        for k in (0, 2)
    )
    test = coherence_test(x, 0.5, 2.5, against=y)
    lower, upper = (np.diag(end, 1)[::2] for end in test.intervals())
    assert np.sum((lower < 0.49) & (upper > 0.49)) >= 26
    assert not test.significant(0.1).any()


def test_a_long_recording_gives_numbers():
    x, y = linked(6000, 6, 0.5), linked(3000, 6, 0.5, seed=1)
    test = coherence_test(x, 0, np.pi, against=y)
    assert test.to_frame().notna().all(axis=None)
    assert test.coherence[0, 1:] == pytest.approx([0.5, 0, 0, 0, 0], abs=0.03)


def test_volatility_that_only_a_few_series_share_is_allowed_for():
    x = noise(600, 50)
    x[:, :20] *= storms(600)
    assert np.mean(coherence_test(x, 0.5, 1.5).pvalues[np.triu_indices(20, 1)] < 0.05) < 0.08


@pytest.mark.parametrize("delay", [0, 3, 24])
def test_a_link_is_found_and_measured_at_any_delay(delay):
    test = coherence_test(persistent(linked(1000, 40, 0.4, delay), 0.8), 0.3, 1.5)
    pairs = np.arange(0, 40, 2), np.arange(1, 40, 2)
    assert test.significant(0.01)[pairs].all()
    assert test.significant(0.01).sum() <= 2 * 21
    assert test.coherence[pairs].mean() == pytest.approx(0.4, abs=0.03)
    lower, upper = (end[pairs] for end in test.intervals(0.9))
    assert np.sum((lower < 0.4) & (upper > 0.4)) >= 16
    # The classical standard error, for the 191 frequencies of the band.
    assert np.mean(upper - lower) == pytest.approx(3.29 * 0.6 * np.sqrt(0.8 / 191), rel=0.2)


def test_a_link_outside_the_band_does_not_count():
    x = noise(2500, 2) + 0.3 * rhythm(noise(2500, 1, seed=1))
    assert coherence_test(x, 8, 16, sampling_rate=250).pvalues[0, 1] < 1e-10
    assert coherence_test(x, 60, 100, sampling_rate=250).pvalues[0, 1] > 0.05


def test_short_trials_lose_nothing_to_a_delay_or_to_their_own_means():
    x = linked(6000, 4, 0.9, delay=4).reshape(100, 60, 4) + 30 * noise(100, 1, 1, seed=1)
    test = coherence_test(Segments(x), 0.5, 2.5)
    assert test.coherence[[0, 2, 0], [1, 3, 2]] == pytest.approx([0.9, 0.9, 0], abs=0.02)


def test_the_order_of_the_trials_does_not_matter():
    trials = np.split(persistent(linked(300, 4, 0.3)), [40, 110, 200])
    forward, backward = (coherence_test(Segments(t), 0.3, 2) for t in (trials, trials[::-1]))
    assert forward.pvalues == pytest.approx(backward.pvalues, rel=1e-6)


def test_two_conditions_differ_only_if_their_coherences_do():
    def pvalues(coherence):
        # The storms are delayed with the link. Otherwise its coherence would be only 0.52.
        x = linked(600, 60, 0.6) * storms(600)
        x[:, 1::2] = np.roll(x[:, 1::2], 5, axis=0)
        x = persistent(x, 0.5)
        y = linked(1500, 60, coherence, seed=1)
        return np.diag(coherence_test(x, 0.5, 2, against=y).pvalues, 1)[::2]

    assert np.sum(pvalues(0.6) < 0.05) <= 3
    assert 0.3 < pvalues(0.6).mean() < 0.7
    assert np.sum(pvalues(0.2) < 0.05) >= 25


def test_discoveries_follow_benjamini_and_hochberg():
    test = coherence_test(linked(300, 12, 0.12), 0.5, 2.5)
    ordered = np.sort(test.pvalues[np.triu_indices(12, 1)])
    count = np.flatnonzero(ordered <= 0.2 * np.arange(1, 67) / 66).max() + 1
    assert np.array_equal(test.significant(0.2), test.pvalues <= ordered[count - 1])
    assert np.sum(test.to_frame()["qvalue"] <= 0.2) == count < np.sum(ordered <= 0.2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(40, 200), st.permutations(range(4)), st.floats(0, 1), st.integers(0, 8))
def test_units_and_the_order_of_series_change_nothing(n, order, coherence, delay):
    x = linked(n, 4, coherence, delay)
    test, other = (coherence_test(v, 0.5, 2) for v in (x, 7 + x[:, order] * [1e-4, -1, 3, 1e9]))
    moved = np.ix_(order, order)
    assert other.pvalues == pytest.approx(test.pvalues[moved], abs=1e-6)
    assert other.coherence == pytest.approx(test.coherence[moved], abs=1e-6)
    lower, upper = test.intervals()
    assert ((lower >= 0) & (lower <= test.coherence) & (test.coherence <= upper)).all()


def test_frames_keep_their_names_and_are_matched_by_them():
    x, y = (pd.DataFrame(linked(400, 4, 0.8, seed=k), columns=list("abcd")) for k in (0, 1))
    y["d"] = noise(400, seed=2)
    test = coherence_test(x, 0.5, 2, against=y[list("cadb")], labelled=True)
    assert test.significant().stack().loc[lambda found: found].index.tolist() == [
        ("c", "d"),
        ("d", "c"),
    ]
    row = test.to_frame().iloc[0]
    assert (row["first"], row["second"]) == ("c", "d")
    assert row["upper_against"] < 0.1 < 0.7 < row["lower"]


def test_gaps_cut_the_panel_into_its_complete_stretches():
    x = linked(300, 4, 0.3)
    whole = coherence_test(Segments([x[:100], x[102:]]), 0.5, 2)
    x[100:102, 2] = np.nan
    with pytest.raises(InputError, match='gaps="keep"'):
        coherence_test(x, 0.5, 2, gaps="error")
    with pytest.warns(DataWarning, match="298 of 300 rows"):
        assert coherence_test(x, 0.5, 2).pvalues == pytest.approx(whole.pvalues)


X = noise(100, 3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: coherence_test(X, 8, 12), "pass sampling_rate"),
        (lambda: coherence_test(X, 8, 60, sampling_rate=100), "50 Hz"),
        (lambda: coherence_test(X, 2, 1), "low < high"),
        (lambda: coherence_test(X, 1, 1.1), "holds 2 Fourier"),
        (lambda: coherence_test(X, 1, 2, sampling_rate=-1), "positive"),
        (lambda: coherence_test(Segments([X], sampling_rate=9), 1, 2, sampling_rate=8), "disagree"),
        (lambda: coherence_test(X + 1j * X[::-1], 1, 2), "real panels"),
        (lambda: coherence_test(X, 1, 2, against=X[:, :2]), "against: .*shape"),
        (lambda: coherence_test(Segments([X * [0, 1, 1] + k for k in (0, 1)]), 1, 2), "constant"),
        (lambda: coherence_test(X, 1, 2).significant(5), "fdr"),
        (lambda: coherence_test(X, 1, 2).intervals(95), "level"),
    ],
)
def test_what_cannot_be_tested_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_copy_has_a_coherence_of_one_in_both_of_two_samples():
    x, y = (noise(400, 2, seed=seed)[:, [0, 0, 1]] for seed in (0, 1))
    assert np.asarray(coherence_test(x, 0.1, 3).coherence)[0, 1] == pytest.approx(1)
    assert np.asarray(coherence_test(x, 0.1, 3, against=y).pvalues)[0, 1] > 0.5
