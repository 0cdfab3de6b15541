import numpy as np
import pandas as pd
import pytest

from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks.preparation import prepare_panel


def test_the_description_has_the_size_the_dates_and_the_first_factor_of_the_returns(tmp_path):
    returns = np.random.default_rng(0).normal(scale=0.01, size=(61, 5))
    days = pd.bdate_range("2024-01-01", periods=61, name="date")
    pd.DataFrame(np.exp(returns.cumsum(axis=0)), days, [*"abcde"]).to_csv(tmp_path / "prices.csv")
    steps = {"read": {}, "adjust_splits": None, "factors": 1, "divide_volatility": False}
    prepare_panel(tmp_path / "prices.csv", steps, tmp_path / "residuals.npy")
    description = read_checksummed(tmp_path / "description.json")
    assert (description["size"], description["dates"]) == ([5, 60], ["2024-01-01", "2024-03-25"])
    variances = np.linalg.eigvalsh(np.cov(returns[1:].T))
    assert description["shares"][0] == pytest.approx(variances[-1] / variances.sum())
    assert np.linalg.matrix_rank(np.load(tmp_path / "residuals.npy"), tol=1e-8) == 4
