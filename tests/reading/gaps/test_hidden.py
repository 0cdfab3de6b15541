import numpy as np
import pytest

from hdspectra import DataWarning, read_panel


@pytest.fixture
def returns(clean):
    return clean * 0 + np.random.default_rng(0).uniform(-35, 35, clean.shape).round(2)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("code", [-99.99, -99, -999, 99.9, 9999, -32768, -999.25, 1e20])
def test_a_repeated_code_is_reported_however_near(code, dtype, returns, advice, same, tmp_path):
    returns = returns.astype(dtype)
    returns.iloc[5:17, 1] = np.dtype(dtype).type(code)
    returns.to_parquet(tmp_path / "p")
    with pytest.warns(DataWarning, match="common code.*'NA'") as caught:
        read_panel(tmp_path / "p")
    with pytest.warns(DataWarning, match="Dropped 1 series"):
        panel = read_panel(tmp_path / "p", **advice(caught[0].message)[0])
    same(panel, expected=returns.drop(columns="NA"))


def test_two_codes_in_one_column_are_both_reported(returns, read, advice):
    returns.iloc[:4, 0] = [-99.99, -999, -99.99, -999]
    with pytest.warns(DataWarning) as caught:
        read(returns.to_csv())
    assert {advice(each.message)[0]["missing"] for each in caught} == {-99.99, -999}


@pytest.mark.filterwarnings("error")
def test_a_code_within_the_range_or_a_top_rating_is_data(returns, read, same):
    returns.iloc[:3, 0] = [-99, -99, -120]
    returns["T"] = np.random.default_rng(0).integers(6, 10, 40)
    same(read(returns.to_csv()), expected=returns)
