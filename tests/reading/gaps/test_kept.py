"""What takes the gaps that the reader keeps, and what a law advises where it cannot."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hdspectra
from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def ar1(n, p, freq="D"):
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((n, p)), axis=0)
    return pd.DataFrame(values, pd.date_range("1990", periods=n, freq=freq)).add_prefix("s")


@pytest.mark.parametrize("function", [hdspectra.estimate, hdspectra.select_model])
def test_a_law_names_the_options_and_what_each_keeps(function, read, advice):
    x = ar1(120, 10)
    for column in range(8):
        x.iloc[10 + 9 * column, column] = np.nan
    assert read(x.to_csv()).shape == (120, 10)
    with pytest.raises(InputError, match="8 of the 10 series") as error:
        function(read(x.to_csv()))
    sizes = re.findall(r"(\d+) series over (\d+) times", str(error.value))
    assert [each["gaps"] for each in advice(error.value)] == ["drop", "drop", "trim", "fill"]
    for options, (p, n) in zip(advice(error.value), sizes, strict=True):
        fit = hdspectra.estimate(read(x.to_csv(), **options), order=(0, 0))
        assert (fit.p, fit.n) == (int(p), int(n))


def test_a_panel_in_memory_gets_advice_that_needs_no_file():
    x = ar1(120, 6)
    x.iloc[50, 2] = np.nan
    with pytest.raises(
        InputError, match=r"'s2' keeps 5 series over 120.*NaN keeps 6 series over 119"
    ):
        hdspectra.estimate(x)
    x.iloc[50] = np.nan
    assert hdspectra.estimate(x).n == 119


@pytest.mark.parametrize("absent", [False, True])
def test_a_law_closes_gaps_in_time_only_if_told_to(absent, read, advice):
    x = ar1(300, 4)
    x[np.r_[False, np.random.default_rng(1).random(298) < 0.3, False]] = np.nan
    text = (x.dropna() if absent else x).to_csv()
    with pytest.raises(InputError, match=f"4 series over {len(x.dropna())} times") as error:
        hdspectra.estimate(read(text))
    assert hdspectra.estimate(read(text, **advice(error.value)[0])).n == len(x.dropna())


def test_empty_rows_keep_the_long_run_variance(read):
    x = ar1(1500, 4)
    x[np.random.default_rng(1).random(1500) < 0.3] = np.nan
    model = hdspectra.spectral_density(read(x.to_csv()), gaps="keep")
    assert model.long_run_covariance().diagonal().mean() == pytest.approx(25, rel=0.2)


def test_a_quarterly_series_among_months_gives_its_changes():
    levels = np.exp(ar1(60, 3, "MS") / 10)
    levels.loc[levels.index.month % 3 > 0, "s1"] = np.nan
    with pytest.warns(DataWarning, match="'s1' has values only in evenly spaced rows"):
        changes, returns = hdspectra.difference(levels), hdspectra.log_returns(levels)
    np.testing.assert_allclose(changes.s1.dropna(), np.diff(levels.s1.dropna()))
    np.testing.assert_allclose(returns.s1.dropna(), np.diff(np.log(levels.s1.dropna())))
    np.testing.assert_allclose(changes.s0, np.diff(levels.s0))
    levels.iloc[[2, 5], 1] = np.nan
    levels.iloc[1, 1] = 1
    with pytest.raises(InputError, match="'s1' has too few values in successive or evenly"):
        hdspectra.difference(levels)
