"""Each diagnosis names its cause, its remedy works, and sound panels get none."""

import numpy as np
import pandas as pd
import pytest

from hdspectra import (
    InputError,
    Law,
    difference,
    estimate,
    log_returns,
    repair_outliers,
    simulate,
    standardize,
)
from hdspectra.panel.checks import check_panel
from hdspectra.panel.diagnoses import diagnose

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::hdspectra.DataWarning")

LAW = Law(ar1=[-0.3, 0.6], variance=[1, 2])
BASE = pd.DataFrame(simulate(LAW, n=300, p=60, seed=0)).add_prefix("s")
PRICES = 100 * np.exp(BASE.cumsum() / 100)
CELLS = [(0, 9), (40, 3), (41, 17), (150, 3), (222, 58)]


def found(x, **options):
    return {each.code: each for each in diagnose(check_panel(x), **options)}


def spoilt(frame, cells=CELLS, factor=100):
    result = frame.copy()
    for cell in cells:
        result.iloc[cell] *= factor
    return result


def ar_error(x):
    return estimate(x).law.marginal("ar1").wasserstein_distance(LAW.marginal("ar1"))


def volatility(seed, persistence):
    law = Law(ar1=persistence, variance=1 - persistence**2)
    return np.exp(simulate(law, 400, 1, seed + 100))


SOUND = {
    "clean": lambda seed: simulate(LAW, 400, 60, seed),
    "complex": lambda seed: simulate(LAW, 400, 60, seed, complex_valued=True),
    "tiny": lambda seed: simulate(LAW, 20, 2, seed),
    "heavy tails": lambda seed: simulate(LAW, 400, 60, seed, df=3),
    "heavy tails, unmixed": lambda seed: simulate(LAW, 400, 60, seed, df=3, basis="identity"),
    "persistent": lambda seed: simulate(Law(ar1=0.99, variance=1), 800, 60, seed),
    "alternating": lambda seed: simulate(Law(ar1=-0.99, variance=1), 200, 60, seed, df=4),
    "volatile": lambda seed: simulate(LAW, 400, 60, seed, df=5) * volatility(seed, 0.95),
    "wild days": lambda seed: simulate(LAW, 400, 60, seed) * volatility(seed, 0.0),
    "rare counts": lambda seed: np.random.default_rng(seed).poisson(0.05, (400, 60)),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_panel_has_no_diagnosis(case):
    assert [code for seed in range(10) for code in found(SOUND[case](seed))] == []


@pytest.mark.parametrize("factor", [1e-3, 1e-2, 1e2, 1e3, 1e200])
def test_a_series_in_other_units_is_named_and_standardising_mends_it(factor):
    x = BASE.assign(s7=BASE["s7"] * factor)
    (diagnosis,) = found(x).values()
    assert diagnosis.code == "unequal_scales"
    assert diagnosis.detail.count("'s") == 1
    assert "'s7'" in diagnosis.detail
    assert "standardize(x)" in str(diagnosis)
    assert np.allclose(standardize(x), standardize(BASE))
    assert not found(standardize(x))


def test_two_groups_of_units_are_noticed():
    assert list(found(BASE * np.repeat([1, 100], 30))) == ["unequal_scales"]


def test_bad_prices_are_named_and_either_repair_restores_the_law():
    prices = spoilt(PRICES)
    (diagnosis,) = found(log_returns(prices)).values()
    assert diagnosis.code == "bad_values"
    assert all(f"'s{column}' in row {max(row, 1)}" in str(diagnosis) for row, column in CELLS)

    repaired_prices, changes = repair_outliers(prices)
    assert list(zip(changes["time"], changes["series"], strict=True)) == [
        (row, f"s{column}") for row, column in CELLS
    ]
    assert (repaired_prices != prices).sum().sum() == len(CELLS)
    assert np.allclose(repaired_prices, PRICES, rtol=0.05)
    truth = estimate(log_returns(PRICES)).law
    for returns in (log_returns(repaired_prices), repair_outliers(log_returns(prices))[0]):
        assert not found(returns)
        law = estimate(returns).law
        assert law.marginal("ar1").wasserstein_distance(truth.marginal("ar1")) < 0.01
        assert law.marginal("variance").mean == pytest.approx(1.5e-4, rel=0.03)


@pytest.mark.parametrize(
    ("x", "cells"),
    [
        (spoilt(BASE + 5, [(299, 0)]), [(299, 0)]),
        (spoilt(BASE + 5, [(80, 4), (81, 4), (82, 4)]), [(80, 4), (81, 4), (82, 4)]),
        (spoilt(BASE + 5, [(10, 1)], 1e9).pipe(spoilt, [(90, 1)], 20), [(10, 1), (90, 1)]),
        (spoilt(BASE * 1j + 5, [(10, 1)]), [(10, 1)]),
        (spoilt(BASE.iloc[:, :1] + 5, [(10, 0)]), [(10, 0)]),
    ],
    ids=["last row", "a run", "large and small", "complex", "one series"],
)
def test_exactly_the_bad_cells_are_repaired(x, cells):
    repaired, changes = repair_outliers(x)
    assert [tuple(cell) for cell in np.argwhere(repaired != x)] == cells
    assert len(changes) == len(cells)
    assert repaired.abs().max(axis=None) < 12


def test_a_wrong_price_is_found_among_heavy_tails():
    prices = pd.DataFrame(np.exp(simulate(LAW, 400, 60, 0, df=3, basis="identity").cumsum(0) / 100))
    changes = repair_outliers(log_returns(spoilt(prices, [(200, 5)], 2)))[1]
    assert changes[["time", "series"]].to_numpy().tolist() == [[200, 5], [201, 5]]


def test_a_whole_row_of_wrong_prices_is_found():
    returns = log_returns(spoilt(PRICES, [(100, slice(None))]))
    assert repair_outliers(returns)[1]["time"].value_counts().to_dict() == {100: 60, 101: 60}


def test_a_clean_panel_is_copied_unchanged():
    repaired, changes = repair_outliers(BASE)
    assert repaired.equals(BASE)
    assert changes.empty
    assert not np.shares_memory(repaired.to_numpy(), BASE.to_numpy())


@pytest.mark.parametrize(
    ("x", "remedy", "flag"),
    [(BASE.cumsum(), difference, "--difference"), (PRICES, log_returns, "--prices")],
)
def test_random_walks_are_named_and_the_remedy_restores_the_law(x, remedy, flag, request):
    (diagnosis,) = found(x).values()
    assert (diagnosis.code, flag in diagnosis) == ("non_stationary", False)
    assert f"{remedy.__name__}(x)" in str(diagnosis)
    assert not found(remedy(x))
    assert ar_error(remedy(x)) < 0.03
    request.getfixturevalue("at_command_line")
    assert flag in found(x)["non_stationary"].advice


def test_prices_of_very_different_size_are_not_sent_to_be_standardised():
    assert list(found(PRICES * np.geomspace(1, 1e4, 60))) == ["non_stationary"]


def test_a_linear_trend_and_a_common_random_walk_are_noticed():
    assert list(found(BASE + np.linspace(0, 5, 300)[:, None])) == ["non_stationary"]
    for seed in range(5):
        walk = np.random.default_rng(seed).standard_normal((300, 1)).cumsum(axis=0)
        assert list(found(BASE + 3 * walk)) == ["non_stationary"]


def test_one_trending_series_is_named_and_the_others_are_not_sent_to_be_differenced():
    diagnosis = found(BASE.assign(s7=BASE["s7"] + np.arange(300) / 20))["non_stationary"]
    assert "1 of the 60 series: 's7'." in diagnosis.detail
    assert "drop them" in diagnosis.advice
    assert "--difference" not in diagnosis.advice


def test_a_wide_panel_looks_transposed_until_its_labels_or_the_user_say_otherwise():
    wide = BASE.to_numpy().T
    assert list(found(wide)) == ["looks_transposed"]
    assert not found(wide.T)
    assert not found(wide, rows_are_times=True)
    assert not found(pd.DataFrame(wide, pd.date_range("2020", periods=60)))
    assert not found(pd.DataFrame(wide).rename_axis("time"))
    assert list(found(pd.DataFrame(wide).rename_axis("region"))) == ["looks_transposed"]


@pytest.mark.parametrize(("ratio", "warns"), [(27, False), (33, True)])
def test_scales_are_unequal_from_a_ratio_of_thirty(ratio, warns):
    x = BASE / BASE.std() * np.r_[ratio, np.ones(59)]
    assert ("unequal_scales" in found(x)) == warns
    assert not found(x, any_units=True)


@pytest.mark.parametrize(("n", "warns"), [(31, False), (30, True)])
def test_a_panel_looks_transposed_from_twice_as_many_series_as_times(n, warns):
    assert ("looks_transposed" in found(BASE[:n])) == warns


@pytest.mark.parametrize(("count", "advice"), [(12, "drop them"), (20, "difference(x)")])
def test_the_whole_panel_is_differenced_only_if_over_a_quarter_drifts(count, advice):
    x = BASE + np.outer(np.arange(300) / 30, np.arange(60) < count)
    assert advice in found(x)["non_stationary"].advice


def test_a_lone_code_draws_a_question_if_it_lies_two_ranges_away():
    near, far = (np.linspace(low, [0.5, 1], 30) for low in (-400, -250))
    near[7, 0] = far[7, 0] = -999
    assert check_panel(near).values[7, 0] == -999
    with pytest.raises(InputError, match="-999 lies apart"):
        check_panel(far)


@pytest.mark.parametrize(("size", "count"), [(12, 0), (19, 2)])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_a_value_that_the_next_undoes_is_bad_from_15_standard_deviations_on(size, count, unit):
    # The neighbours are calm, so the series' own scale is the measure.
    x = np.random.default_rng(0).standard_normal((4000, 1))
    x[95:107] = 0
    x[100:102, 0] = size, -size
    assert len(repair_outliers(unit * x)[1]) == count
