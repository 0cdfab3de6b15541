"""The real-data study, on a made-up wheel in a local folder: pip is told to use no index."""

import gzip
import hashlib
import io
import pickle
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import yaml

from hdspectra import InputError
from hdspectra.study.real import plan_real_study, recipes
from hdspectra.study.real.preparation import download_wheel, prepare_panel
from hdspectra.study.real.scoring import score_panel
from hdspectra.study.scaffold import lay_out
from tests.recorded.digest import TOLERANCE_IN_A_RUN
from tests.recorded.runs import tables_in

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow/schemas/real.schema.yaml"
RETURNS = np.random.default_rng(0).standard_normal((121, 4)) / 100
PRICES = pd.DataFrame(np.exp(RETURNS.cumsum(axis=0))).add_prefix("s")


def archive_of(files, target=None):
    target = target or io.BytesIO()
    with ZipFile(target, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return ZipFile(target)


@pytest.fixture
def checksum(tmp_path, monkeypatch):
    """That of the wheel toy 1.0, which pip will find. It lists no Python that runs these tests."""
    pytest.importorskip("pip")
    wheel = tmp_path / "toy-1.0-py3-none-any.whl"
    metadata = "Metadata-Version: 2.1\nName: toy\nVersion: 1.0\nRequires-Python: <3\n"
    files = {
        "toy-1.0.dist-info/METADATA": metadata,
        "toy-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nTag: py3-none-any\n",
        "toy/prices.csv": PRICES.to_csv(index=False),
    }
    archive_of(files, wheel).close()
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    return hashlib.sha256(wheel.read_bytes()).hexdigest()


def test_a_wheel_and_a_users_file_with_the_same_prices_score_alike(tmp_path, checksum, as_recorded):
    lay_out(tmp_path)
    PRICES.to_csv(tmp_path / "my prices.csv", index=False)
    real = {
        "windows": 2,
        "rivals": "simple",
        "wheels": {"toy": {"version": "1.0", "sha256": checksum}},
        "panels": {
            "public": {"wheel": "toy", "member": "toy/prices.csv", "recipe": "price_returns"},
            "mine": {"file": "my prices.csv", "options": {"prices": True}},
            "told": {"file": "my prices.csv", "periods": [5], "forecast_rows_per_series": 15},
        },
    }
    (tmp_path / "toy.yaml").write_text(yaml.safe_dump({"seed": 1, "real": real}))
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--configfile", "toy.yaml"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()

    folder = tmp_path / "results/toy/real"
    overview = pd.read_csv(folder / "overview.csv", index_col="panel")
    mine, public = (overview.loc[name, "difference"].tolist() for name in ("mine", "public"))
    assert len(mine) == 3
    assert mine == pytest.approx(public, abs=1e-4)
    assert (overview["difference_se"] > 0).all()
    assert "Standard errors over the windows" in (folder / "forecasts.md").read_text("utf-8")
    assert pd.read_csv(folder / "panels.csv")["times"].tolist() == [120, 120, 121]
    forecasts = pd.read_csv(folder / "windows.csv").query("task == 'forecasts'")
    seasonal = forecasts[forecasts["method"].str.startswith("seasonal")]
    assert set(zip(seasonal["panel"], seasonal["n"], strict=True)) == {("told", 60)}
    errors = forecasts.query("panel == 'mine'").groupby("method")["squared_error_12"].mean()
    horizons = pd.read_csv(folder / "horizons.csv", index_col=["panel", "horizon"])
    expected = errors["hdspectra"] / errors.drop("hdspectra").min()
    assert horizons.loc[("mine", 12), "squared_error_ratio"] == pytest.approx(expected)
    assert pd.read_csv(folder / "spectra.csv").notna().all(axis=None)
    as_recorded(tables_in(folder), TOLERANCE_IN_A_RUN)


def test_a_wheel_with_another_checksum_is_not_kept(tmp_path, checksum):
    with pytest.raises(InputError, match=f"checksum {checksum}, and not 000"):
        download_wheel("toy", {"version": "1.0", "sha256": "0" * 64}, tmp_path / "kept.whl")
    assert not (tmp_path / "kept.whl").exists()


def test_a_failed_download_shows_what_pip_said(tmp_path, checksum):
    with pytest.raises(InputError, match=r"from versions: 1\.0"):
        download_wheel("toy", {"version": "2.0", "sha256": checksum}, tmp_path / "kept.whl")


def test_a_pickle_may_hold_arrays_and_nothing_else():
    files = {"good": pickle.dumps((RETURNS, list("abcd")), 4), "bad": pickle.dumps((PRICES, []), 4)}
    assert np.array_equal(recipes.pickled_channels(archive_of(files), "good")["b"], RETURNS[:, 1])
    with pytest.raises(InputError, match="DataFrame, and only arrays"):
        recipes.pickled_channels(archive_of(files), "bad")


def test_macroeconomic_series_are_transformed_as_their_legend_says():
    t = np.arange(15.0)
    months = pd.period_range("2000-01", periods=15, freq="M")
    levels = pd.DataFrame({"a": np.exp(t**2 / 100), "b": np.exp(t), "c": 3 * t, "q": t}, months)
    levels["d"] = 1.25**t
    steps = {"a": "log|diff|diff", "b": "dlog_yoy", "c": "annual_diff", "d": "pct_change"}
    legend = [{"name": name, "frequency": "M", "transform": step} for name, step in steps.items()]
    files = {
        "sets/data/x.csv.gz": gzip.compress(levels.to_csv().encode()),
        "sets/metadata/x.yaml": yaml.safe_dump({"series": [*legend, {"frequency": "Q"}]}),
    }
    panel = recipes.nowcastbox(archive_of(files), "sets/data/x.csv.gz")
    assert panel.loc["2001-03-01"].to_dict() == pytest.approx(
        {"a": 0.02, "b": 12, "c": 36, "d": 0.25}
    )


def test_yearly_growth_spans_twelve_months_even_if_one_is_missing():
    months = pd.date_range("2000-01", periods=15, freq="MS").strftime("%Y %b")
    table = pd.DataFrame({"Month": months, "x": "a", "y": "b", "level": np.exp(np.arange(15))})
    archive = archive_of({"t.csv": table.drop(index=5).to_csv()})
    growth = recipes.yearly_growth(archive, "t.csv", ["x", "y"], "level")
    assert growth["a: b"].dropna().tolist() == pytest.approx([12] * 3)
    monthly = recipes.yearly_growth(archive, "t.csv", ["x", "y"], "level", months=1)
    assert monthly["a: b"].dropna().tolist() == pytest.approx([1] * 12)


def test_a_matlab_matrix_is_transposed():
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"tc": RETURNS.T})
    panel = recipes.matlab_series(archive_of({"m.mat": stream.getvalue()}), "m.mat", "tc")
    assert np.array_equal(panel, RETURNS)


def test_the_shipped_config_is_valid_and_credits_every_panel():
    real = yaml.safe_load((ROOT / "config/studies/real-panels.yaml").read_text(encoding="utf-8"))[
        "real"
    ]
    panels = plan_real_study({"real": real | {"rivals": "simple"}}, SCHEMA)["panels"].values()
    assert {panel["recipe"] for panel in panels} == set(recipes.RECIPES)
    assert all(panel["source"] and panel["terms"] for panel in panels)


@pytest.mark.parametrize(
    ("panel", "cause"),
    [
        ({}, "either file or wheel"),
        ({"file": "absent.csv"}, "does not exist"),
        ({"file": __file__, "options": {"price": True}}, "'price' is not among"),
        ({"file": __file__, "options": {"prices": "no"}}, "such as False"),
        ({"wheel": "toy"}, "member"),
        ({"wheel": "toy", "member": "m", "recipe": "nowcastbox"}, "not listed"),
    ],
)
def test_a_wrong_panel_is_named(panel, cause):
    with pytest.raises(InputError, match=f"real.panels.x.*{cause}"):
        plan_real_study({"real": {"panels": {"x": panel}}}, SCHEMA)


def test_missing_rivals_are_named_before_any_job(monkeypatch):
    monkeypatch.setattr("hdspectra.study.real.find_spec", lambda module: None)
    with pytest.raises(InputError, match="arch, bvar, scikit-learn"):
        plan_real_study({"real": {"panels": {"x": {"file": __file__}}}}, SCHEMA)


def test_a_public_panel_keeps_its_times_and_each_task_its_rows(tmp_path):
    archive_of({"p.csv": PRICES.to_csv(index=False)}, tmp_path / "toy.whl").close()
    panel = {"wheel": "toy", "member": "p.csv", "recipe": "price_returns", "times": [10, 109]}
    prepare_panel(tmp_path / "toy.whl", panel, tmp_path / "panel.csv")
    assert pd.read_csv(tmp_path / "panel.csv", index_col=0).to_numpy() == pytest.approx(
        RETURNS[11:111]
    )
    real = {"windows": 2, "forecast_rows_per_series": 16, "covariance_rows_per_series": 11}
    settings = plan_real_study({"real": real | {"rivals": "simple"}}, SCHEMA)
    score_panel(tmp_path / "panel.csv", settings, tmp_path / "scores.csv")
    rows = pd.read_csv(tmp_path / "scores.csv").groupby("task")["n"].max().dropna()
    assert rows.to_dict() == {"forecasts": 64, "long-run covariance": 64, "covariance": 44}
