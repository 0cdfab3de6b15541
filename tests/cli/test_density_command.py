import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app
from hdspectra.cli.band import parse_band
from hdspectra.cli.output_folder import OutputFolder

NAMES = ["<script>", "=1+1", "東京", "d", "e"]


def coupled_panel(n=300):
    """The first two series share a slow component."""
    shocks = np.random.default_rng(0).standard_normal((n, 6))
    x = shocks[:, :5].copy()
    x[:, :2] += lfilter([1], [1, -0.8], shocks[:, 5])[:, None]
    return pd.DataFrame(x, pd.date_range("2020-01-01", periods=n, name="day"), NAMES)


@pytest.fixture(autouse=True)
def panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coupled_panel().to_csv("x.csv")


def run(line, status=0):
    result = CliRunner().invoke(app, ["density", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_tables_are_those_of_the_library_and_the_page_shows_them():
    result = run("x.csv --band 0,5 --sampling-rate 100 --steps 3 --windows 2 --json")
    record = json.loads(result.stdout)
    tables = {file.stem: pd.read_csv(file, index_col=0) for file in Path("density").glob("*.csv")}
    x = coupled_panel()
    model = hdspectra.spectral_density(x)
    expected = {
        "covariance": hdspectra.covariance(x),
        "long-run-covariance": model.long_run_covariance(),
        "coherence": model.band_coherence(0, np.pi / 10),
        "spectra": np.array([model.at(t).diagonal().real for t in np.linspace(0, np.pi, 65)]),
        "forecasts": model.forecast(x, steps=3),
    }
    for name, values in expected.items():
        assert tables[name].to_numpy() == pytest.approx(values, rel=1e-4, abs=1e-6)
        assert list(tables[name]) == ["<script>", "'=1+1", "東京", "d", "e"]
    assert (tables["spectra"].index.name, tables["spectra"].index[-1]) == ("Hz", pytest.approx(50))
    assert list(tables["forecasts"].index) == ["2020-10-27", "2020-10-28", "2020-10-29"]
    assert {each["series"] for each in record["most_connected"][:2]} == set(NAMES[:2])
    assert tables["connections"].loc["<script>", "closest_series"] == "'=1+1"
    assert (record["model"], record["notes"]) == (model.choice, [])
    assert {each["windows"] for each in record["held_out"]} == {2}
    assert sorted(record["files"].values()) == sorted(map(str, Path("density").iterdir()))
    assert "held-out window 2 of 2" in result.stderr

    page = Path("density/density.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert all(text in page for text in ("&lt;script&gt;", "0 to 5 Hz", "Minnesota VAR"))
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_a_short_panel_gets_its_tables_and_the_reason_for_no_scores():
    result = run("x.csv --end 2020-02-14 --exclude e --quiet")
    assert "45 times of 4 series" in result.stdout
    assert "needs 58 times" in result.stdout
    assert pd.read_csv("density/covariance.csv", index_col=0).shape == (4, 4)


def test_prices_get_a_warning_and_its_advice_removes_it():
    np.exp(5 + coupled_panel().iloc[:, 2:].cumsum() / 100).to_csv("prices.csv")
    assert "add --prices" in run("prices.csv --windows 0").stderr
    assert "Warning" not in run("prices.csv --windows 0 --prices").stderr


def test_the_tables_outlive_an_interrupted_comparison(monkeypatch):
    def interrupt(*arguments):
        raise MemoryError

    monkeypatch.setattr("hdspectra.comparison.held_out.score_windows", interrupt)
    run("x.csv", status=1)
    assert len(pd.read_csv("density/forecasts.csv")) == 5


def test_the_command_replaces_neither_its_input_nor_a_strangers_file():
    Path("x.csv").rename("covariance.csv")
    assert "over or into the input" in run("covariance.csv --out . --force", status=2).stderr
    coupled_panel().to_csv("x.csv")
    assert "add --force" in run("x.csv --out .", status=2).stderr


def test_a_folder_replaces_its_own_files_only_while_they_are_unchanged():
    folder, source = OutputFolder(Path("out"), "density", ["a.csv", "b.csv"]), Path("x.csv")
    folder.write({"a.csv": "1", "b.csv": "2"}, {})
    folder.check(source, force=False)
    folder.write({"a.csv": "3"}, {})
    assert not Path("out/b.csv").exists()
    for name in ("a.csv", "density.json"):
        folder.write({"a.csv": "3"}, {})
        Path("out", name).write_text("[1]")
        with pytest.raises(hdspectra.InputError, match="changed since"):
            folder.check(source, force=False)
        folder.check(source, force=True)


def test_a_band_is_turned_into_radians():
    assert parse_band("1/8, 0.5", None).radians == (np.pi / 4, np.pi)
    assert parse_band("10,20", 80).radians == (np.pi / 4, np.pi / 2)
    assert parse_band(None, 0.72).radians == (0, np.pi)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--band 8,12", "give --sampling-rate"),
        ("--band 0.2,0.1", "must rise"),
        ("--band 1/0,2", "LOW,HIGH"),
        ("--band 0.1", "LOW,HIGH"),
        ("--sampling-rate 0", "positive"),
    ],
)
def test_a_bad_band_is_refused(options, cause):
    assert cause in json.loads(run(f"x.csv --json {options}", status=2).stdout)["error"]
