import html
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
from hdspectra.cli.arguments import parse_band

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
    result = run("x.csv --band 0,5 --sampling-rate 100 --steps 3 --level 0.8 --windows 2 --json")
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
        "forecasts-lower": model.forecast_intervals(x, 3, 0.8)[0],
        "forecasts-upper": model.forecast_intervals(x, 3, 0.8)[1],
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
    assert (
        page.index("What was found") < page.index("The model beside") < page.index("80% interval")
    )
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def read(name):
    return pd.read_csv(name, index_col=0)


def test_the_candidates_are_shown_and_no_rival_is_fitted_unless_asked(monkeypatch):
    run("x.csv --windows 1")
    monkeypatch.delattr("hdspectra.comparison.held_out.score_windows")
    printed = run("x.csv").stdout
    assert "add --windows 5" in printed
    assert not Path("density/held-out.csv").exists()
    candidates = hdspectra.load_density("density/model.npz").candidates
    pd.testing.assert_frame_equal(read("density/candidates.csv"), candidates)
    record = json.loads(Path("density/density.json").read_text(encoding="utf-8"))
    assert record["candidates"] == candidates.reset_index().to_dict("records")
    assert record["held_out"] is None
    page = html.unescape(Path("density/density.html").read_text(encoding="utf-8"))
    assert len(candidates) > 1
    for name, score, weight in candidates.itertuples():
        assert f"{score:z.4f}  {weight:6.0%}  {name}" in printed
        assert f"<td>{name}</td><td>{score:z.4f}</td><td>{weight:.0%}</td>" in page


def test_a_model_without_candidates_gets_no_table_of_them():
    with pytest.warns(hdspectra.DataWarning, match="only 5 series"):
        hdspectra.estimate(coupled_panel(), (1, 0)).save("fit.json")
    assert "weight" not in run("x.csv --fit fit.json").stdout
    assert not Path("density/candidates.csv").exists()
    assert "Weight" not in Path("density/density.html").read_text(encoding="utf-8")


def test_a_short_trending_panel_gets_its_warning_first_and_no_verdict():
    (coupled_panel(100) + 1).cumsum().to_csv("x.csv")
    printed = run("x.csv --windows 5 --quiet").output
    assert printed.startswith("Warning")
    assert printed.count("no verdict. Too few held-out windows: 2 of the 5") == 3
    page = Path("density/density.html").read_text(encoding="utf-8")
    assert page.index("Before you use") < page.index("What was found") < page.index("No verdict")
    assert page.count("No verdict") == 3
    assert "may be chance" in page


def test_a_cycle_is_named_and_its_peak_holds_its_power():
    x = coupled_panel(1000).iloc[:, 3:] + 3 * np.cos(2 * np.pi * np.arange(1000) / 23.3)[:, None]
    x.to_csv("x.csv")
    record = json.loads(run("x.csv --json").stdout)
    assert record["periods"] == pytest.approx([23.3], abs=0.05)
    spectrum = read("density/spectra.csv")["d"]
    assert 2 * np.trapezoid(spectrum, spectrum.index) == pytest.approx(x["d"].var(), rel=0.1)
    assert read("density/check.csv")["high"].max() == pytest.approx(0.5, abs=0.01)


def test_what_the_model_misses_is_told_everywhere(monkeypatch):
    monkeypatch.setattr("hdspectra.matrices.check._POWER_FACTOR", 1e-3)
    assert "unexplained" in run("x.csv --periods none").stderr
    for name in ("density.json", "density.html"):
        assert "sample unexplained" in Path("density", name).read_text(encoding="utf-8")


def test_a_ragged_panel_is_filled_and_a_saved_model_forecasts_from_new_rows(monkeypatch):
    x = coupled_panel().set_axis(list("abcde"), axis=1)
    x.iloc[:100, 4] = x.iloc[279, 0] = x.iloc[-1, 1] = np.nan
    x[:280].to_csv("x.csv")
    assert "no gap or join has 179 times" in run("x.csv --gaps keep --windows 1").stdout
    saved, model = (
        Path("density/model.npz").read_bytes(),
        hdspectra.load_density("density/model.npz"),
    )
    assert read("density/filled.csv").to_numpy() == pytest.approx(model.fill(x[:280]).to_numpy())
    assert "Nowcast for 2020-10-06" in Path("density/density.html").read_text(encoding="utf-8")

    monkeypatch.delattr("hdspectra.cli.density._fitted")
    x.iloc[-10:, ::-1].to_csv("new.csv")
    command = "new.csv --gaps keep --model density/model.npz"
    assert "over or into the input" in run(f"{command} --force", status=2).stderr
    assert "Warning" not in run(f"{command} --out new").stderr
    expected = model.forecast(x[-10:], 5).to_numpy()
    assert read("new/forecasts.csv").to_numpy() == pytest.approx(expected)
    (100 * x[-1:]).fillna(0).to_csv("new.csv")
    assert "unlike the model" in run(f"{command} --out other").stderr
    assert Path("density/model.npz").read_bytes() == saved


def test_a_model_repeats_its_transformations_whether_or_not_they_are_given_again():
    np.exp(coupled_panel().iloc[:, 2:].cumsum().cumsum() / 1e3).to_csv("x.csv")
    run("x.csv --prices --difference")
    expected, command = read("density/forecasts.csv"), "x.csv --model density/model.npz --out new"
    for given in ("", "--prices", "--prices --difference", "--repair-outliers"):
        run(f"{command} {given}")
        pd.testing.assert_frame_equal(read("new/forecasts.csv"), expected)
    assert hdspectra.load_density("new/model.npz").transformations == ("prices", "difference")
    assert "leave that option out" in run(f"{command} --divide-volatility", 2).stderr


def test_a_model_with_no_record_of_transformations_takes_those_that_are_given():
    changes = coupled_panel().diff()[1:]
    (model := hdspectra.spectral_density(changes)).save("model.npz")
    run("x.csv --model model.npz --difference")
    assert read("density/forecasts.csv").to_numpy() == pytest.approx(model.forecast(changes, 5))


@pytest.mark.parametrize("option", ["--standardize", "--remove-factors 1"])
def test_a_model_of_rows_that_cannot_be_made_again_is_refused(option):
    run(f"x.csv {option}")
    command = "x.csv --model density/model.npz --out new"
    assert f"again without {option.split()[0]}" in run(command, 2).stderr
    run("x.csv")
    run(command)


def test_trials_are_fitted_together_and_forecast_from_the_last():
    x = coupled_panel().iloc[:, :3].set_axis(list("abc"), axis=1).reset_index(drop=True)
    x.iloc[7, 0] = np.nan
    trials = [f"run {20 - row // 30}" for row in x.index]
    x.assign(trial=trials).to_csv("x.csv", index=False)
    assert (
        "has 30 times. No rival" in run("x.csv --trial-column trial --gaps keep --windows 5").stdout
    )
    model = hdspectra.spectral_density(hdspectra.Segments(np.split(x.to_numpy(), 10)), gaps="keep")
    expected = model.forecast(x[-30:], 5)
    assert read("density/forecasts.csv").to_numpy() == pytest.approx(expected, abs=1e-6)
    assert list(read("density/filled.csv").index) == trials
    run("x.csv --trial-column trial --gaps keep --difference --out changes")
    assert list(read("changes/filled.csv").index.unique()) == trials[::30]


def test_a_complex_panel_gets_its_page_but_no_intervals():
    np.save("z.npy", np.random.default_rng(0).standard_normal((60, 4)).view(complex))
    assert "real panels only" in run("z.npy --windows 5").stdout
    assert [file.name for file in Path("density").glob("forecasts*")] == ["forecasts.csv"]


def test_a_short_panel_gets_its_tables_and_the_reason_for_no_scores():
    result = run("x.csv --end 2020-02-14 --exclude e --windows 5 --quiet")
    assert "45 times of 4 series" in result.stdout
    assert "needs 58 times" in result.stdout
    assert pd.read_csv("density/covariance.csv", index_col=0).shape == (4, 4)


def test_prices_get_a_warning_and_its_advice_removes_it():
    np.exp(5 + coupled_panel().iloc[:, 2:].cumsum() / 100).to_csv("prices.csv")
    assert "add --prices" in run("prices.csv").stderr
    assert "Warning" not in run("prices.csv --prices").stderr


def test_the_tables_outlive_an_interrupted_comparison(monkeypatch):
    def interrupt(*arguments):
        raise MemoryError

    monkeypatch.setattr("hdspectra.comparison.held_out.score_windows", interrupt)
    run("x.csv --windows 5", status=1)
    assert len(pd.read_csv("density/forecasts.csv")) == 5


def test_the_command_replaces_neither_its_input_nor_a_strangers_file():
    Path("x.csv").rename("covariance.csv")
    assert "over or into the input" in run("covariance.csv --out . --force", status=2).stderr
    coupled_panel().to_csv("x.csv")
    assert "add --force" in run("x.csv --out .", status=2).stderr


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
        ("--level 90", "between 0 and 1"),
        ("--periods daily", "24,168"),
        ("--periods 1", "from 2 to"),
        ("--model x.csv", "not a saved model"),
        ("--model m.npz --standardize", "fits nothing"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    assert cause in json.loads(run(f"x.csv --json {options}", status=2).stdout)["error"]
