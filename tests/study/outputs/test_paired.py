import numpy as np
import pandas as pd
import pytest
import scipy.stats

from hdspectra.study.outputs.paired import for_readers, paired_differences


def errors(n=10, **by_estimator):
    place = {"model": "m", "p": 5, "n": n, "parameter": "ar1", "metric": "l2"}
    return pd.concat(
        pd.DataFrame({**place, "estimator": name, "replicate": range(len(each)), "error": each})
        for name, each in by_estimator.items()
    )


def compare(a, b):
    shuffled = errors(a=a, b=b).sample(frac=1, random_state=0)
    [row] = paired_differences(shuffled, [("a", "b")]).itertuples()
    return row


def test_the_difference_and_its_error_are_those_of_the_paired_t_test():
    a, b = np.random.default_rng(0).gamma(3, size=(2, 30))
    row = compare(a, b)
    assert row.difference == pytest.approx(a.mean() - b.mean())
    assert row.difference / row.difference_se == pytest.approx(scipy.stats.ttest_rel(a, b)[0])


def test_what_two_errors_share_cancels():
    b = np.random.default_rng(1).gamma(3, size=30)
    shifted, scaled = compare(b + 0.25, b), compare(0.8 * b, b)
    assert (shifted.difference, shifted.difference_se, shifted.wins) == pytest.approx((0.25, 0, 0))
    assert (scaled.ratio, scaled.ratio_se, scaled.wins) == pytest.approx((0.8, 0, 1))


def test_the_error_of_the_ratio_is_its_spread_over_repeated_studies():
    rng = np.random.default_rng(2)
    shared = rng.gamma(4, size=(4000, 200))
    a, b = 2 * shared + rng.gamma(2, size=shared.shape), shared + rng.gamma(1, size=shared.shape)
    stated = np.mean([compare(a[k], b[k]).ratio_se for k in range(20)])
    assert stated == pytest.approx(np.std(a.mean(axis=1) / b.mean(axis=1)), rel=0.06)


def test_a_failure_drops_its_sample_for_both_and_a_tie_is_half_a_win():
    row = compare([1, np.nan, 3, 5, 2], [2, 100, 3, np.nan, 4])
    assert (row.pairs, row.difference, row.ratio, row.wins) == pytest.approx((3, -1, 2 / 3, 5 / 6))
    assert row.wins_se == pytest.approx(1 / 6)  # The shares are 1, 1 and ½.


def test_an_estimator_that_always_failed_keeps_its_row():
    row = compare([np.nan, np.nan], [1.0, 2.0])
    assert row.pairs == 0
    assert np.isnan([row.difference, row.ratio, row.wins]).all()


def test_a_signed_metric_has_no_ratio():
    row = compare([-1.0, 2.0], [1.0, 3.0])
    assert row.difference == -1.5
    assert np.isnan(row.ratio)


def test_readers_get_the_difference_where_there_is_no_ratio():
    table, meanings = for_readers(paired_differences(errors(a=[-1.0, 2], b=[1.0, 3]), [("a", "b")]))
    assert table[["difference", "wins"]].to_numpy().tolist() == [[-1.5, "1.5/2"]]
    assert [text.split(":")[0] for text in meanings] == ["Difference", "Wins"]


def test_of_two_signed_errors_the_smaller_in_size_wins():
    assert compare([-3.0, -2.0, -0.5, -1.0], [1.0, -1.0, 1.0, 1.0]).wins == (0 + 0 + 1 + 0.5) / 4
