from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from hdspectra import InputError, covariance, spectral_density
from hdspectra.comparison.autoregressions import Autoregression, own_ar
from hdspectra.comparison.covariances import ledoit_wolf, log_score, slow_components
from hdspectra.comparison.held_out import OURS, TASKS, against_best_rival, score_windows, summarise
from hdspectra.comparison.rivals import SIMPLE_RIVALS, Rivals
from hdspectra.comparison.windows import split_into_windows
from hdspectra.report.density_page import task_results


def noise(n, p):
    return np.random.default_rng(0).standard_normal((n, p))


def test_the_log_score_is_the_gaussian_one_at_its_best_scale():
    vectors, matrix = 3 * noise(30, 4), np.cov(noise(9, 4).T)

    def deviance(log_scale):
        normal = scipy.stats.multivariate_normal(cov=np.exp(log_scale) * matrix)
        return -2 * normal.logpdf(vectors).mean() / 4 - np.log(2 * np.pi) - 1

    best = minimize_scalar(deviance, bounds=(-10, 10), method="bounded")
    assert log_score(vectors, matrix) == pytest.approx(best.fun)
    assert log_score(vectors, matrix, with_scale=True) == pytest.approx(deviance(0))


@pytest.mark.parametrize("matrix", [np.ones((2, 2)), -np.eye(2), np.full((2, 2), np.nan)])
def test_an_unusable_matrix_scores_infinity(matrix):
    assert log_score(noise(5, 2), matrix) == np.inf


def test_slow_components_have_the_long_run_variance_whatever_the_mean():
    x = 50 + lfilter([1, 0.8], [1], noise(300, 4000), axis=0)
    variances = np.mean(slow_components(x[:200], x[200:]) ** 2, axis=1)
    assert variances.tolist() == pytest.approx([1.8**2] * 4, rel=0.07)


@pytest.mark.parametrize(("root", "rows"), [(0.97, 3000), (0.5, 400), (-0.5, 400)])
def test_the_true_long_run_covariance_beats_its_multiples_and_the_covariance(root, rows):
    x = lfilter([1], [1, -root], noise(rows + 200, 400), axis=0)[200:]
    components = slow_components(*np.split(x, [2 * rows // 3]))
    truth, variance = 1 / (1 - root) ** 2, 1 / (1 - root**2)
    best, *others = (
        log_score(components, size * np.eye(400), with_scale=True)
        for size in (truth, truth / 1.5, truth * 1.5, variance)
    )
    assert best < min(others)


def test_on_persistent_series_the_plain_covariance_is_far_behind_in_the_long_run():
    windows = split_into_windows(lfilter([1], [1, -0.97], noise(1000, 6), axis=0), 1)
    scores = score_windows(windows, [], SIMPLE_RIVALS).query("task == 'long-run covariance'")
    scores = scores.set_index("method")["score"]
    assert scores[OURS] + 1 < scores["shrunk Newey–West"] < scores["covariance alone"]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(58, 900), st.integers(1, 60), st.integers(1, 12), st.sampled_from([None, 2, 4]))
def test_no_row_is_held_out_twice_or_before_its_training_rows(n, count, p, rows_per_series):
    # The time can be read back from its square, whatever its centre and scale.
    times = np.arange(n)
    windows = split_into_windows(np.tile(times[:, None] ** 2.0, p), count, rows_per_series)
    held_out = []
    for window in windows:
        rows = np.concatenate([window.train[:, 0], window.held_out[:, 0]])
        steps = np.diff(rows)
        start = round(steps[0] / (steps[1] - steps[0]) - 0.5)
        assert np.diff(steps) == pytest.approx(steps[1] - steps[0])
        assert (window.train.mean(), window.train.std()) == pytest.approx((0, 1))
        held_out += range(start + len(window.train), start + len(rows))
    assert 1 <= len(windows) <= count
    assert len(set(held_out)) == len(held_out)


def test_windows_thin_a_wide_panel_and_drop_series_that_are_constant_in_training():
    x = noise(100, 30)
    x[:80, 0] = 1
    [window] = split_into_windows(x, 1, most_series=10)
    assert (window.train.shape, window.held_out.shape) == ((70, 9), (30, 9))


@pytest.mark.parametrize(("x", "cause"), [(noise(57, 3), "58 times"), (1j * noise(99, 3), "real")])
def test_windows_refuse_what_cannot_be_compared(x, cause):
    with pytest.raises(InputError, match=cause):
        split_into_windows(x, 3)


def test_every_method_forecasts_each_row_from_earlier_rows_only():
    # A forecast one step late would err by 1.64 times the least, and one that peeks by far less.
    x = lfilter([1], [1, -0.8], noise(500, 8), axis=0)
    windows = split_into_windows(x, 1)
    scores = score_windows(windows, windows, SIMPLE_RIVALS, horizons=[2, 999])
    least = np.mean(noise(500, 8)[350:] ** 2 / x[:350].var(axis=0))
    errors = scores.query("task == 'forecasts'")["squared_error"]
    assert errors.tolist() == pytest.approx([least] * 13, rel=0.06)
    # Two steps ahead the least error is 1 + 0.8² times as large, and three steps ahead 2.05 times.
    assert (scores["squared_error_2"] / least).dropna().tolist() == pytest.approx([1.64] * 13, 0.12)
    assert "squared_error_999" not in scores
    assert set(scores.query("method == @OURS")["task"]) == set(TASKS)


def test_our_scores_are_those_of_a_fit_to_the_training_rows_on_the_held_out_rows():
    [window] = split_into_windows(lfilter([1], [1, -0.5], noise(100, 4), axis=0), 1)
    train, held_out = window.train, window.held_out
    scores = score_windows([window], [window], SIMPLE_RIVALS).set_index(["method", "task"])["score"]
    model, rows = spectral_density(train), np.vstack([train, held_out])
    errors = held_out - [model.forecast(rows[:t], 1)[0] for t in range(len(train), len(rows))]
    assert scores[OURS].to_dict() == pytest.approx(
        {
            "forecasts": log_score(errors, model.innovation_covariance()),
            "covariance": log_score(held_out, covariance(train)),
            "long-run covariance": log_score(
                slow_components(train, held_out), model.long_run_covariance(), with_scale=True
            ),
        }
    )


def test_no_rival_is_fitted_to_a_held_out_row():
    [window] = split_into_windows(noise(100, 4), 1)
    seen = []

    def spy(method):
        return lambda x: seen.append(x) or method(x)

    rivals = Rivals(
        {"AR": spy(own_ar)}, {"C": spy(ledoit_wolf)}, {"L": spy(ledoit_wolf)}, averaged=("AR",)
    )
    score_windows([window], [window], rivals)
    residuals = own_ar(window.train).errors(window.train)
    expected = [window.train, residuals, residuals, window.train, window.train]
    assert all(np.allclose(*pair) for pair in zip(seen, expected, strict=True))


def test_a_rival_that_breaks_down_scores_infinity_and_stops_nothing():
    def broken(x):
        raise np.linalg.LinAlgError

    forecasters = {**SIMPLE_RIVALS.forecasters, "broken": broken}
    rivals = replace(SIMPLE_RIVALS, forecasters=forecasters, slow_covariances={"broken": broken})
    windows = split_into_windows(noise(100, 4), 1)
    summary = summarise(score_windows(windows, windows, rivals))
    assert summary["method"].str.contains("broken").sum() == 5
    assert (summary["windows_failed"] == summary["method"].str.contains("broken")).all()


def summary_of(by_method, errors=None):
    rows = [
        {"task": task, "method": name, "window": k, "score": score}
        | {"squared_error": (errors or {}).get(name, 1.0)}
        for task in TASKS
        for name, scores in by_method.items()
        for k, score in enumerate(scores)
    ]
    return summarise(pd.DataFrame(rows))


def test_the_summary_pairs_the_windows():
    by_method = {OURS: [0.9, 4.7], "behind": [0.0, 7.0], "steady": [1.0, 5.0]}
    summary = summary_of(by_method, errors={OURS: 3.0, "steady": 4.0, "behind": 2.0})
    assert summary["method"].tolist()[:3] == [OURS, "steady", "behind"]
    ours = against_best_rival(summary).iloc[0]
    assert (ours["best_rival"], ours["windows_won"]) == ("steady", 2)
    figures = ours[["difference", "difference_se", "squared_error_ratio"]]
    assert figures.tolist() == pytest.approx([-0.2, 0.1, 1.5])


@pytest.mark.parametrize(
    ("differences", "p_value", "outcome"),
    [
        ([-0.138], 1, "No verdict"),
        ([-0.137, -0.139], 2 / 4, "No verdict"),
        ([-1, -1.1, -1.2, -1.3], 2 / 16, "No verdict"),
        ([-1, -2, -3, -4, -5], 2 / 32, "Better"),
        ([1, 2, 3, 4, 5], 2 / 32, "Worse"),
        ([1, -2, -3, -4, -5], 4 / 32, "No clear difference"),
        ([1, -2, -3, -4, -5, -6], 4 / 64, "Better"),
        ([-1, np.inf], np.nan, "Worse"),
    ],
)
def test_a_verdict_rests_on_the_share_of_sign_patterns_as_extreme(differences, p_value, outcome):
    summary = summary_of({OURS: differences, "rival": np.zeros(len(differences))})
    assert summary["p_value"][0] == pytest.approx(p_value, nan_ok=True)
    assert task_results(summary)[0].outcome == outcome


def test_a_rivals_failure_is_no_win_and_ours_is_a_loss():
    by_method = {OURS: [0.9, 4.7], "steady": [1.0, 5.0], "fragile": [np.inf, 4.5]}
    summary = summary_of(by_method | {"useless": [np.inf, np.inf]})
    assert summary["windows_failed"].tolist()[:4] == [0, 1, 0, 2]
    ours = against_best_rival(summary).iloc[0]
    assert (ours["best_rival"], ours["windows_won"], ours["windows"]) == ("fragile", 0, 1)
    assert ours["difference"] == pytest.approx(0.2)
    assert summary_of({OURS: [0, np.inf], "steady": [1.0, 5.0]})["difference"][0] == np.inf
    assert np.isnan(summary_of({OURS: [0, 0], "useless": [np.inf, np.inf]})["difference"][0])


def test_the_average_is_that_of_the_forecasts_and_takes_the_seasonal_rival():
    def constant(value):
        return lambda x: Autoregression(intercept=value)

    rivals = Rivals({"a": constant(-1), "b": constant(3)}, {"C": ledoit_wolf}, {}, {}, ("a", "b"))
    [window] = split_into_windows(noise(100, 4), 1)
    scores = score_windows([window], [], rivals, horizons=[3]).set_index("method")
    expected = [np.mean((window.held_out[start:] - 1) ** 2) for start in (0, 2)]
    found = scores.loc["average + C", ["squared_error", "squared_error_3"]]
    assert found.tolist() == pytest.approx(expected)
    assert SIMPLE_RIVALS.told([12]).averaged == ("long AR", "HAR", "seasonal VAR")
