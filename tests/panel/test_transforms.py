import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, Law, simulate
from hdspectra.panel import transforms
from hdspectra.panel.splits import adjust_splits
from hdspectra.panel.volatility import check_volatility, divide_volatility


@pytest.fixture
def returns():
    values = np.random.default_rng(0).normal(scale=0.01, size=(120, 12))
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=120), list("ABCDEFGHIJKL"))


def test_returns_and_differences_undo_prices_and_sums(returns):
    for result in (
        transforms.log_returns(50 * np.exp(returns.cumsum())),
        transforms.difference(returns.cumsum()),
    ):
        pd.testing.assert_frame_equal(result, returns.iloc[1:])


@pytest.mark.parametrize("price", [0, -2])
def test_a_price_that_is_not_positive_is_located(returns, price):
    prices = returns + 1
    prices.loc["2020-01-05", "C"] = price
    with pytest.raises(InputError, match=r"row 2020-01-05.*column 'C'"):
        transforms.log_returns(prices)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_standardize_removes_mean_and_units(returns, scale):
    expected = (returns - returns.mean()) / returns.std(ddof=0)
    pd.testing.assert_frame_equal(transforms.standardize((returns + 1) * scale), expected)


def test_sign_flips_change_whole_rows(returns):
    signs = (transforms.flip_signs(returns, 0) / (returns - returns.mean())).round(9)
    assert (signs.nunique(axis=1) == 1).all()
    assert set(signs["A"]) == {-1, 1}


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize(("p", "count"), [(8, 0), (8, 2), (50, 3)])
def test_factor_removal_truncates_the_svd(p, count, complex_valued):
    x = simulate(Law(variance=[1, 9]), 30, p, 0, complex_valued=complex_valued) + 5
    left, sizes, right = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    removal = transforms.remove_factors(x, count)
    expected = (left * sizes)[:, count:] @ right[count:]
    np.testing.assert_allclose(removal.residuals, expected, atol=1e-9)
    np.testing.assert_allclose(removal.shares, sizes**2 / np.sum(sizes**2), atol=1e-12)


@pytest.mark.parametrize(("count", "message"), [(-1, "non-negative"), (11, "rank 12")])
def test_impossible_factor_counts_are_refused(returns, count, message):
    with pytest.raises(InputError, match=message):
        transforms.remove_factors(returns, count)


def test_splits_are_undone_and_listed(returns):
    raw = returns.copy()
    for row, column, step in [(0, 0, 1 / 2), (40, 1, 2 / 3), (90, 1, 1 / 7), (119, 2, 10)]:
        raw.iloc[row, column] += np.log(step)
    adjusted, changes = adjust_splits(raw)
    pd.testing.assert_frame_equal(adjusted, returns)
    assert changes["split"].tolist() == ["2-for-1", "3-for-2", "7-for-1", "1-for-10"]
    assert changes["series"].tolist() == ["A", "B", "B", "C"]
    assert changes["time"].tolist() == returns.index[[0, 40, 90, 119]].tolist()


def test_genuine_jumps_are_left_alone(returns):
    returns.iloc[20, 0] = 0.45  # no usual ratio
    returns.iloc[40:60, 1] *= 8  # a fall by a third, among wild days
    returns.iloc[50, 1] = np.log(2 / 3)
    returns.iloc[100] += np.log(2 / 3)  # the whole market
    adjusted, changes = adjust_splits(returns)
    assert changes.empty
    pd.testing.assert_frame_equal(adjusted, returns)


def test_common_volatility_is_measured_and_divided_out():
    volatility = np.tile(np.repeat([0.5, 1.5], 10), 30)
    x = simulate(Law(variance=[1, 4]), 600, 100, 0) * volatility[:, None]
    check = check_volatility(x)
    assert check.present
    assert check.spread == pytest.approx(np.std(volatility**2) / np.mean(volatility**2), rel=0.1)
    assert (
        np.corrcoef((x - x.mean(axis=0))[:, 0] / divide_volatility(x)[0], volatility)[0, 1] > 0.97
    )
    assert not check_volatility(divide_volatility(x)).present


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (Law(ar1=[-0.5, 0.95], variance=1), {}),
        (Law(variance=[1, 300], weight=[0.99, 0.01]), {}),
        (Law(variance=[1, 300], weight=[0.99, 0.01]), {"complex_valued": True}),
        (Law(variance=1), {"df": 4.5, "basis": "identity"}),
    ],
)
def test_persistence_factors_and_own_tails_are_not_common_volatility(law, options):
    assert not any(
        check_volatility(simulate(law, 400, 100, s, **options)).present for s in range(5)
    )


def test_a_day_without_movement_is_not_blown_up(returns):
    returns.iloc[7] = returns.drop(returns.index[7]).mean() + 1e-9
    assert divide_volatility(returns).iloc[7].abs().max() < 1e-7


@pytest.mark.parametrize("wild", [slice(20, 30), slice(31, 41)], ids=["before", "after"])
def test_a_halving_beside_wild_days_is_a_crash_and_no_split(wild):
    returns = np.random.default_rng(0).normal(scale=0.01, size=(60, 3))
    returns[30, 1] = np.log(1 / 2)
    assert len(adjust_splits(returns)[1]) == 1
    returns[wild, 1] = 0.2 * (-1) ** np.arange(10)
    assert adjust_splits(returns)[1].empty
