"""What the report shows is in the API and in the folder, under one name."""

import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app

RNG = np.random.default_rng(0)
SCALE = np.exp(0.5 * np.sin(np.arange(300) / 15))[:, None]
BULK = hdspectra.simulate(hdspectra.Law(ar1=0.6, variance=[1, 2]), 300, 40, RNG) * SCALE
DAYS = pd.date_range("2020-01-01", periods=300, name="day")
X = pd.DataFrame(BULK + 2 * RNG.standard_normal((300, 1)), DAYS).add_prefix("=s")


@pytest.fixture
def pdfs():
    """Here they are drawn."""


def fit_in(folder, options, x=X):
    x.to_csv(folder / "x.csv")
    result = CliRunner().invoke(app, f"fit {folder}/x.csv --out {folder}/fit {options}")
    assert result.exit_code == 0, result.output
    tables = {file.stem: pd.read_csv(file) for file in folder.glob("fit/*.csv")}
    return result.stdout, hdspectra.load_fit(folder / "fit/fit.json"), tables


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def run(folder):
    return fit_in(folder, "")


def test_the_eigenvalues_are_the_fits_beside_the_samples(run):
    summary, fit, tables = run
    table = tables["eigenvalues"]
    sample = np.linalg.eigvalsh(np.cov(X.T, bias=True))[::-1]
    np.testing.assert_allclose(table["sample_covariance"], sample)
    for name, of in {"covariance": "covariance", "H(0.1)": np.pi / 5, "H(0.5)": np.pi}.items():
        expected = fit.eigenvalue_band(of)[["eigenvalue", "lower", "upper"]]
        np.testing.assert_allclose(table[[name, f"{name}_lower", f"{name}_upper"]], expected)
    assert f"run from {fit.eigenvalues('covariance')[0]:.3g} (" in summary
    dots, line = fit.figures(X)["eigenvalues"].axes[0].lines[:2]
    np.testing.assert_allclose([dots.get_ydata(), line.get_ydata()], [sample, table["covariance"]])


def test_each_line_of_the_summary_is_a_row_of_the_intervals(run):
    summary, fit, tables = run
    rows = fit.intervals().set_index(["statistic", "parameter"])
    lines = re.findall(r"^ *(mean|std) of (\w+) +(\S+) +(\S+) to (\S+)", summary, re.M)
    assert len(lines) == len(rows)
    written = tables["intervals"].set_index(["statistic", "parameter"])
    for statistic, name, *numbers in lines:
        expected = rows.loc[statistic, name]
        np.testing.assert_allclose(np.float64(numbers), expected, rtol=5e-3, atol=1e-9)
        np.testing.assert_allclose(written.loc[statistic, name], expected)


def test_the_folder_holds_the_tables_and_figures_of_the_api(run, folder):
    _, fit, tables = run
    assert tables.keys() == fit.tables(X).keys()
    assert {file.stem for file in folder.glob("fit/*.pdf")} == fit.figures().keys()
    band = tables["bands"].query("parameter == 'autocorrelation'").drop(columns="parameter")
    np.testing.assert_allclose(band, fit.band("autocorrelation"))
    plausible = tables["orders"].query("plausible")[["ar_order", "ma_order"]]
    assert [*map(tuple, plausible.to_numpy())] == [*fit.plausible_orders]
    assert tables["volatility"]["time"][0] == "2020-01-01"
    assert np.corrcoef(tables["volatility"]["volatility"], SCALE[:, 0])[0, 1] > 0.8
    assert tables["loadings"]["series"][0] == "'=s0"
    np.testing.assert_allclose(tables["loadings"]["factor_1"], 40**-0.5, atol=0.03)
    page = (folder / "fit/report.html").read_text(encoding="utf-8")
    assert re.search('<img alt="(.*?)"', page)[1] == "Eigenvalues of the covariance"


def test_the_papers_method_has_eigenvalues_and_removes_the_bands_of_an_earlier_run(tmp_path):
    x = pd.DataFrame(BULK / SCALE, DAYS).add_prefix("s")
    assert "bands" in fit_in(tmp_path, "--order 1,0", x)[2]
    _, fit, tables = fit_in(tmp_path, "--order 1,0 --method stieltjes", x)
    assert "bands" not in tables
    assert "covariance_lower" not in tables["eigenvalues"]
    np.testing.assert_allclose(tables["eigenvalues"]["innovations"], fit.eigenvalues("innovations"))


def test_a_fit_to_a_band_has_eigenvalues_only_within_it(tmp_path):
    summary, _, tables = fit_in(tmp_path, "--order 1,0 --band 10,40 --sampling-rate 100")
    matrices = [name for name in tables["eigenvalues"] if "_" not in name]
    assert matrices == ["rank", "covariance", "H(10)", "H(16)", "H(25)", "H(40)"]
    assert "covariance within the fitted frequencies" in summary


def test_a_law_that_does_not_describe_the_panel_has_no_bands_and_says_so(tmp_path):
    summary, fit, tables = fit_in(tmp_path, "--order 0,0")
    assert "its eigenvalues are no estimates" in summary
    assert "bands" not in tables
    assert "lower" not in tables["intervals"]
    with pytest.warns(hdspectra.DataWarning, match="no estimates"):
        legend = fit.figures()["eigenvalues"].axes[0].get_legend()
    assert legend.get_title().get_text() == "In doubt: see the report"
