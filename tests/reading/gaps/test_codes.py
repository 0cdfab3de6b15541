import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, covariance, read_panel, repair_outliers, standardize

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
RNG = np.random.default_rng(0)


@pytest.fixture
def returns(clean):
    return clean * 0 + np.random.default_rng(0).uniform(-35, 35, clean.shape).round(2)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "code", [-99.99, -99, -999, 99.9, 9999, -32768, -999.25, 1e20, -200, 555.5]
)
def test_a_repeated_code_draws_a_question(code, dtype, returns, advice, same, tmp_path):
    returns, path = returns.astype(dtype), tmp_path / "p.parquet"
    returns.iloc[5:17, 1] = np.dtype(dtype).type(code)
    returns.to_parquet(path)
    with pytest.raises(InputError, match="lies apart from all other values of 'NA'") as error:
        read_panel(path)
    as_gap, as_data = advice(error.value)
    same(read_panel(path, **as_gap), expected=returns.mask(returns == returns.iloc[5, 1]))
    same(read_panel(path, **as_data), expected=returns)
    # The answer holds for whatever is done with the panel.
    covariance(standardize(read_panel(path, **as_data)))


def test_the_advice_names_every_code_and_keeps_those_already_named(returns, read, advice):
    returns.iloc[:5, 0] = [-99.99, -999, -99.99, -999, 1e20]
    with pytest.raises(InputError) as error:
        read(returns.to_csv(), missing=-999)
    assert read(returns.to_csv(), gaps="keep", **advice(error.value)[0]).isna().sum().sum() == 5


@pytest.mark.parametrize(
    "values",
    [
        np.r_[-99, -99, -120, RNG.normal(size=197)],
        RNG.integers(6, 10, 200),
        RNG.integers(60, 100, 200),
        np.minimum(RNG.normal(95, 4, 200).round(1), 99.9),
        RNG.normal(1000, 50, 200) * (np.arange(200) % 7 > 0),
        np.r_[9, 9, RNG.binomial(1, 0.1, 198)],
        np.r_[500.25, RNG.normal(size=199)],
    ],
    ids=["inner", "rating", "percent", "clipped", "closed days", "sparse", "one outlier"],
)
def test_ordinary_extremes_are_data(values, read, same):
    table = pd.DataFrame({"a": np.random.default_rng(1).normal(size=200), "b": values})
    same(read(table.to_csv()), expected=table)


def test_a_panel_in_memory_draws_the_same_question():
    x = np.random.default_rng(0).standard_normal((200, 4))
    x[10:70:10, 2] = -999
    with pytest.raises(InputError, match=r"-999 lies apart.*NaN.*attrs"):
        covariance(x)
    assert covariance(np.where(x == -999, np.nan, x), gaps="keep")[2, 2] < 1.3
    assert len(repair_outliers(x)[1]) == 6
    frame = pd.DataFrame(x)
    frame.attrs["missing"] = "none"
    assert covariance(frame)[2, 2] > 1000


@pytest.mark.parametrize("codes", [[-999, -888], [-9999, -7777], [-999, 9999]])
def test_two_codes_do_not_hide_each_other(codes, returns, read, advice):
    returns.iloc[3:7, 0] = codes * 2
    with pytest.raises(InputError) as error:
        read(returns.to_csv())
    assert sorted(advice(error.value)[0]["missing"]) == sorted(codes)
