"""The flag that a diagnosis names clears its warning, and gives the right law."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from hdspectra import Law, load_fit, simulate
from hdspectra.cli import app

X = simulate(Law(ar1=0.5, variance=1), n=200, p=30, seed=0, basis="identity")
WIDE = simulate(Law(ar1=0.5, variance=1), n=60, p=130, seed=0)
PRICES = 100 * np.exp(X.cumsum(axis=0) / 100)
PRICES[[30, 77, 150], [3, 3, 20]] *= 100


def fit(folder, x, *flags):
    """The exit status under --strict, the warnings by their codes, and the law."""
    pd.DataFrame(x).add_prefix("s").to_csv(folder / "x.csv", index=False)
    command = ["fit", str(folder / "x.csv"), "--out", str(folder / "fit"), "--order", "1,0"]
    result = CliRunner().invoke(app, [*command, "--json", "--strict", "--quiet", *flags])
    warnings = {each["code"]: each for each in json.loads(result.stdout)["warnings"]}
    return result.exit_code, warnings, load_fit(folder / "fit/fit.json").law


@pytest.mark.parametrize(
    ("x", "flags", "code", "names", "remedy", "variance"),
    [
        (PRICES, ["--prices"], "bad_values", "'s20' in row", "--repair-outliers", 1e-4),
        (X * np.r_[1e3, np.ones(29)], [], "unequal_scales", "'s0'", "--standardize", 0.75),
        (X.cumsum(axis=0), ["--method", "stieltjes"], "non_stationary", "'s0'", "--difference", 1),
        (WIDE, [], "looks_transposed", "130 series", "--rows-are-times", 1),
    ],
    ids=lambda each: each if isinstance(each, str) and each.startswith("--") else "",
)
def test_following_the_advice(tmp_path, x, flags, code, names, remedy, variance):
    status, warnings, _ = fit(tmp_path, x, *flags)
    assert status == 3
    assert names in warnings[code]["detail"]
    assert remedy in warnings[code]["advice"]

    status, warnings, law = fit(tmp_path, x, *flags, remedy)
    assert (status, warnings) == (0, {})
    assert law.marginal("ar1").mean == pytest.approx(0.5, abs=0.04)
    assert law.marginal("variance").mean == pytest.approx(variance, rel=0.07)


def test_advice_names_the_command_that_takes_its_option(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scale = np.exp(np.sin(np.arange(200) / 10))[:, None]
    table = pd.DataFrame(simulate(Law(variance=1), 200, 30, seed=0) * scale).add_prefix("s")
    table.iloc[50, 3] = np.nan
    table.to_csv("x.csv", index=False)
    select = "select x.csv --order 0,0 --n-boot 1"
    refusal = CliRunner().invoke(app, select).stderr
    assert "--gaps drop keeps 29 series over 200 times" in refusal
    assert "hdspectra density takes any gaps" in refusal
    result = CliRunner().invoke(app, "density x.csv --windows 0 --quiet")
    assert result.exit_code == 0
    assert pd.read_csv("density/filled.csv", index_col=0).count().tolist() == [200] * 30
    told = CliRunner().invoke(app, f"{select} --gaps drop").stderr
    assert re.search(r"hdspectra fit[^.;]*--volatility auto", told)
    result = CliRunner().invoke(app, "fit x.csv --gaps drop --volatility auto --order 0,0 --quiet")
    assert result.exit_code == 0
    assert "--volatility auto" not in result.stderr
