"""The stock stage, on a price file given on Snakemake's command line."""

import inspect
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from hdspectra import InputError, read_panel
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.scaffold import lay_out
from hdspectra.study.stocks import batches, plan_panels
from hdspectra.study.stocks.preparation import prepare_panel
from hdspectra.study.stocks.prices import simulate_prices
from tests.workflow.conftest import jobs_in, snakemake

SCHEMA = Path(__file__).parents[2] / "workflow/schemas/stocks.schema.yaml"
MODEL = {"marginals": {"ar1": 0.5, "variance": 1}}


def test_a_users_file_gives_every_table_and_no_price_or_path(tmp_path):
    lay_out(tmp_path)
    prices = tmp_path / "my prices.csv"
    simulate_prices({"model": MODEL, "size": [20, 150]}, 0, prices)
    settings = ["adjust_splits=true", "divide_volatility=True", "bootstrap_samples=5"]
    snakemake(tmp_path, "stocks", "--config", f"prices={prices}", *settings)

    [folder] = (tmp_path / "results/paper/stocks").iterdir()
    assert folder.name == "my-prices-splits-volatility"
    tables = {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}
    assert sorted(tables["splits"]["split"]) == ["2-for-1", "3-for-1"]
    means = tables["fits"].query("model == 'AR(1)' and parameter == 'ar1'")["mean"]
    assert means.tolist() == pytest.approx([0.5, 0.5], abs=0.1)
    flipped = tables["control-fits"].query("data == 'signs flipped'")["ar1_mean"]
    assert flipped.tolist() == pytest.approx([0, 0], abs=0.1)
    assert tables["control"]["overall_pvalue"].max() < 0.01
    chosen = tables["selection"].query("chosen")
    assert chosen["method"].tolist() == ["stieltjes", "logdet"]
    assert "independent" not in set(chosen["model"])
    assert tables["orderings"].groupby("method")["lag_5"].sum().tolist() == [100, 100]
    assert not any("rank" in note for note in tables["notes"]["note"])
    price = prices.read_text().splitlines()[9].split(",")[4]
    for file in filter(Path.is_file, folder.iterdir()):
        assert not any(text.encode() in file.read_bytes() for text in (price, str(tmp_path)))


def test_prices_that_seem_to_hold_splits_are_refused_until_the_config_says_what_to_do(tmp_path):
    simulate_prices({"model": MODEL, "size": [20, 150]}, 0, prices := tmp_path / "prices.csv")

    def splits_undone(**given):
        [steps] = plan_panels({"prices": prices, **given}, SCHEMA).values()
        prepare_panel(prices, steps, tmp_path / "residuals.npy")
        return len(read_checksummed(tmp_path / "description.json")["splits"])

    with pytest.raises(InputError, match=r"2 returns .* look like splits.*set adjust_splits"):
        splits_undone()
    assert (splits_undone(adjust_splits=True), splits_undone(adjust_splits=False)) == (2, 0)


def test_other_prices_or_settings_are_noticed_whatever_the_dates_and_snakemakes_records(tmp_path):
    lay_out(tmp_path)
    (folder := tmp_path / "prices").mkdir()
    simulate_prices({"model": MODEL, "size": [20, 60]}, 0, tmp_path / "all.csv")
    for name, series in pd.read_csv(tmp_path / "all.csv", index_col=0).iloc[:, 2:8].items():
        series.rename("Close").to_csv(folder / f"{name}.csv")
    target = ["results/paper/stocks/prices/work/residuals.npy", "--config", "prices=prices"]
    snakemake(tmp_path, *target)
    assert jobs_in(snakemake(tmp_path, "-n", *target)) == {}

    file, dates = folder / "SIMULATED3.csv", folder.stat()
    original = file.read_text()
    file.write_text((folder / "SIMULATED4.csv").read_text())
    os.utime(file, (0, 0))
    assert folder.stat().st_mtime == dates.st_mtime
    assert jobs_in(snakemake(tmp_path, "-n", *target)) == {"stock_prepare": 1}

    file.write_text(original)
    shutil.rmtree(tmp_path / ".snakemake")
    assert jobs_in(snakemake(tmp_path, "-n", *target, "factors=2")) == {"stock_prepare": 1}


def test_batches_cover_each_sample_once():
    panel = {"bootstrap_samples": {"logdet": 7}, "batch_size": 3}
    assert batches(panel, "logdet") == [(0, 2), (3, 5), (6, 6)]


def test_the_schema_offers_the_readers_options():
    offered = yaml.safe_load(SCHEMA.read_text())["properties"]["read"]["propertyNames"]["enum"]
    assert set(offered) == set(inspect.signature(read_panel).parameters) - {
        "path",
        "prices",
        "trial_column",
    }


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"prices": "absent.csv"}, "absent.csv does not exist"),
        ({"prices": __file__, "adjust_splits": "perhaps"}, "adjust_splits: 'perhaps'"),
        ({"prices": __file__, "bootstrap_samples": 10**9}, "bootstrap_samples has 1,000,000,000"),
        ({"factors": 2}, "goes with prices=FILE"),
        ({"stocks": {"a/b": {}}}, "must map names"),
        ({"stocks": {"a": {}}}, "stocks.a: needs either"),
        ({"stocks": {"a": {"fetch": {"repository": "x"}}}}, "stocks.a.fetch: 'commit'"),
        ({"stocks": {"a": {"prices": __file__, "factor": 1}}}, "'factor' was unexpected"),
        ({"stocks": {"a": {"prices": __file__, "read": {"from": 1}}}}, "stocks.a.read: 'from'"),
        ({"stocks": {"a": {"prices": __file__, "bootstrap_samples": {"x": 1}}}}, "no method 'x'"),
        ({"stocks": {"a": {"simulate": {"model": "x", "size": [20, 50]}}}}, "no model 'x'"),
    ],
)
def test_a_wrong_setting_is_named_before_any_job(config, message):
    with pytest.raises(InputError, match=message):
        plan_panels({"models": {}, **config}, SCHEMA)
