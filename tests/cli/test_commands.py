import inspect
import json
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app
from hdspectra.reading.loading import load_panel
from hdspectra.reading.options import PanelOptions

LAW = hdspectra.Law(ar1=0.5, variance=2.0)
X = hdspectra.simulate(LAW, n=200, p=30, seed=0)


@pytest.fixture(autouse=True)
def panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(X).add_prefix("s").to_csv("x.csv")


def run(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_fit_writes_the_law_the_fit_and_a_self_contained_report():
    hostile = ["<script>alert(1)</script>", "<img src=x onerror=1>"]
    table = pd.DataFrame(X).add_prefix("s").rename(columns={"s0": hostile[0]})
    table.assign(**{hostile[1]: np.nan}).to_csv("x.csv")
    result = run("fit x.csv --order 1,0 --out a/b")
    assert "AR(1)" in result.stdout
    assert "Dropped series with no values" in result.stderr

    law = pd.read_csv("a/b/law.csv")
    pd.testing.assert_frame_equal(law, hdspectra.load_fit("a/b/fit.json").law.to_frame())
    assert law["ar1"] @ law["weight"] == pytest.approx(0.5, abs=0.03)
    page = Page("a/b/report.html")
    assert all(name in page.text for name in hostile)
    assert "script" not in page.tags
    assert page.tags.count("img") == 11
    assert all(link.startswith("data:") for link in page.links)
    assert "url(" not in page.text


def test_json_holds_the_chosen_order_and_strict_fails_only_on_warnings():
    record = json.loads(run("fit x.csv --json").stdout)
    assert (record["order"], record["n"], record["converged"]) == ([1, 0], 200, True)
    np.save("walks.npy", X.cumsum(axis=0))
    record = json.loads(run("fit walks.npy --order 0,0 --json --strict --force", 3).stdout)
    assert record["warnings"][0]["code"] == "non_stationary"
    assert "--difference" in Page("fit/report.html").text


def test_the_papers_estimator_gets_a_report_too():
    run("fit x.csv --method stieltjes --order 1,0 --strict")
    assert "no test of fit" in Page("fit/report.html").text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv: cannot open it"),
        ("fit x.csv --order 1", "--order must be"),
        ("fit x.csv --method other", "method must be one of"),
        ("fit x.csv --method stieltjes", "needs --order"),
        ("fit x.csv --prices", "row 2"),
        ("fit x.csv --adjust-splits", "needs --prices"),
        ("fit x.csv --max-memory-gb 0.005", "raise --max-memory-gb"),
        ("fit x.csv --out x.csv", "is a file"),
        ("fit . --out .", "into the input"),
        ("select x.csv --end 5", "too few rows"),
        ("simulate --ar1 1.2", "not causal"),
        ("simulate --ar1 a", "--ar1 must be numbers"),
        ("simulate --law x.csv", "cannot read a law"),
        ("simulate --out x.doc", "ends in"),
        ("simulate --out x.csv", "--force"),
        ("simulate -n 1000000 -p 1000000", "lower -n or -p"),
        ("simulate -n 2 -p 1000000", "lower -p"),
        ("simulate -n 2000000 --out a.xlsx", "let --out end in .csv"),
        ("simulate -n 2 -p 16384 --out a.xlsx", "let --out end in .csv"),
        ("fit x.csv --order 30,0", "the limit is 20"),
        ("density x.csv --steps 1000000", "--steps has"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(line, message):
    result = run(line + " --json", 2)
    assert message in result.stderr
    assert message in json.loads(result.stdout)["error"]
    assert [path.name for path in Path().iterdir()] == ["x.csv"]


def test_a_users_own_files_are_not_replaced_unasked():
    Path("law.csv").write_text("variance,weight\n1,1\n")
    assert "--force" in run("fit x.csv --out .", 2).stderr
    assert "over or into the input" in run("fit law.csv --out . --force", 2).stderr
    assert Path("law.csv").read_text() == "variance,weight\n1,1\n"
    run("fit x.csv --out . --order 0,0 --force")
    assert Path("law.csv").read_text() != "variance,weight\n1,1\n"


def test_transformations_undo_what_they_name():
    pd.DataFrame(np.exp(X.cumsum(axis=0).cumsum(axis=0) / 1e3)).to_csv("p.csv")
    undone = load_panel(Path("p.csv"), PanelOptions(prices=True, difference=True))
    np.testing.assert_allclose(undone.values, X[2:] / 1e3, atol=1e-12)
    np.testing.assert_allclose(
        load_panel(Path("x.csv"), PanelOptions(standardize=True)).values.std(ddof=0), 1
    )
    reduced = load_panel(Path("x.csv"), PanelOptions(remove_factors=2, divide_volatility=True))
    assert np.linalg.matrix_rank(reduced.values) == 28
    assert [step.split()[0] for step in reduced.steps[-2:]] == ["Removed", "Divided"]


def test_every_option_of_the_reader_is_on_the_command_line():
    reader = set(inspect.signature(hdspectra.read_panel).parameters) - {"path"}
    assert reader <= set(vars(PanelOptions()))


def test_select_picks_the_true_order():
    record = json.loads(run("select x.csv --order 0,0 --order 1,0 --n-boot 5 --json").stdout)
    assert record["best"] == [1, 0]
    assert list(record["mean_loss"]) == ["independent", "AR(1)"]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "tsv", "xlsx", "parquet", "npy"])
def test_a_simulated_file_reads_back(suffix):
    run(f"simulate --ar1 0.5 --variance 2 -n 30 -p 4 --seed 3 --out s.{suffix}")
    expected = hdspectra.simulate(LAW, n=30, p=4, seed=3)
    np.testing.assert_allclose(hdspectra.read_panel(f"s.{suffix}"), expected, rtol=1e-12)


def test_a_panel_that_is_too_long_for_a_sheet_goes_into_the_file_that_is_advised():
    assert ".parquet" in run("simulate -n 1048576 -p 1 --ar1 0.5 --out a.xlsx", 2).stderr
    run("simulate -n 1048576 -p 1 --ar1 0.5 --out a.parquet")
    assert len(pd.read_parquet("a.parquet")) == 1048576


def test_simulating_from_a_law_file_and_doing_it_again():
    LAW.to_frame().to_csv("law.csv", index=False)
    for _ in range(2):
        run("simulate --law law.csv -n 200 -p 30")
    np.testing.assert_array_equal(hdspectra.read_panel("simulated.csv"), X)


@pytest.mark.parametrize("command", ["fit", "select", "simulate"])
def test_help_has_examples(command):
    assert f"hdspectra {command} " in run(f"{command} --help").stdout.split("Examples:")[1]


def test_the_module_runs_and_gives_its_version():
    command = [sys.executable, "-m", "hdspectra", "--version"]
    assert subprocess.check_output(command, text=True) == f"hdspectra {hdspectra.__version__}\n"
