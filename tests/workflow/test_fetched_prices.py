"""`make stocks`, on a repository of made-up prices that the test builds."""

import hashlib
import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml

from hdspectra import InputError
from hdspectra.study.scaffold import lay_out
from hdspectra.study.stocks.fits import read_fits
from hdspectra.study.stocks.prices import fetch_prices
from tests.workflow.conftest import snakemake

DAYS = pd.bdate_range("2012-05-01", periods=90, name="date")
STEPS = np.random.default_rng(0).normal(scale=0.01, size=(len(DAYS), 21))
PRICES = pd.DataFrame(50 * np.exp(STEPS.cumsum(axis=0)), DAYS, [f"T{k:02}" for k in range(21)])
PRICES.iloc[:30, -1] = np.nan  # A stock that is listed late.
WINDOW = PRICES.loc["2012-05-08":"2012-08-31"].to_csv(float_format="%.6f")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The pinned commit is followed by one with other prices."""
    folder = tmp_path_factory.mktemp("source")
    (folder / "stock_dfs").mkdir()

    def git(*arguments):
        command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.check_output(command, cwd=folder, text=True)

    git("init")
    for factor in (1, 2):
        for name, prices in PRICES.items():
            table = pd.DataFrame({"Close": 1.0, "Adj Close": factor * prices.dropna()})
            table.to_csv(folder / f"stock_dfs/{name}.csv", index_label="Date")
        git("add", ".")
        git("commit", "--no-gpg-sign", "--message", "Prices")
    return {
        "repository": str(folder),
        "commit": git("rev-parse", "HEAD~").strip(),
        "folder": "stock_dfs",
        "column": "Adj Close",
        "start": "2012-05-08",
        "end": "2012-08-31",
        "sha256": hashlib.sha256(WINDOW.encode()).hexdigest(),
    }


def test_the_shipped_config_makes_table_1_from_the_pinned_prices(source, tmp_path):
    lay_out(tmp_path)
    file = tmp_path / "config/stocks.yaml"
    config = yaml.safe_load(file.read_text())
    panel = config["stocks"]["sp500"]
    panel["fetch"] |= {key: source[key] for key in ("repository", "commit", "end", "sha256")}
    panel["bootstrap_samples"] = {"stieltjes": 4}
    panel["control_panels"] = 1
    file.write_text(yaml.safe_dump(config))
    # On a cluster that takes no job, only a local rule can succeed.
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "false", "-j", "1"]
    snakemake(tmp_path, "table1", "--until", "stock_fetch", *cluster, "--configfile", file)
    snakemake(tmp_path, "table1", "figure7", "figure8", "--configfile", file)

    work = tmp_path / "results/stocks/stocks/sp500/work"
    assert (work / "fetched-prices.csv").read_text() == WINDOW
    page = (tmp_path / "results/stocks/table1.md").read_text()
    assert "**Not comparable.** The prices are not of the paper's dates." in page
    assert "20 series and 83 returns from 2012-05-08 to 2012-08-31" in page
    assert page.count("| Independent Gaussian |") == page.count("| Signs flipped |") == 2
    assert "not of the paper's dates" in (tmp_path / "results/stocks/figure8.md").read_text()
    own, ar1, _, _, ind = read_fits(work / "stieltjes/fits.json")
    assert ar1.settings["spline_kind"] == "interior"
    assert ind.order == own.order == (0, 0)
    variances = ar1.law.marginal("variance")
    distances = [each.law.marginal("variance").l2_distance(variances) for each in (ind, own)]
    assert distances[0] < 1e-6 < 1e-3 < distances[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"column": "Close"}, "have the SHA-256 checksum"),
        ({"end": "2012-08-30"}, "have the SHA-256 checksum"),
        ({"column": "Open"}, "T00.csv must have .* under 'Open'"),
        ({"start": "2020-01-01"}, "no CSV file with prices from 2020-01-01"),
        ({"commit": "0123abc"}, "could not find 0123abc:stock_dfs"),
        ({"repository": "absent-folder"}, "could not fetch absent-folder"),
    ],
)
def test_other_prices_are_refused_and_nothing_is_written(source, changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fetch_prices(source | changes, tmp_path / "prices.csv")
    assert not list(tmp_path.iterdir())
