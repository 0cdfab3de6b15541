"""The commands run the paper's whole method, and work on each other's results."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app

X = hdspectra.simulate(hdspectra.Law(ma1=0.7, variance=[1, 2]), n=200, p=24, seed=0)
PAPER = "--method stieltjes --splines 5 --spline-kind interior --product --kappa 2 --iterations 2"
GRID = "--grid ma1=0.5:0.9:0.1 --grid variance=1,3/2,2"


@pytest.fixture(autouse=True)
def panels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(X).add_prefix("s").to_csv("x.csv", index=False)
    pd.DataFrame(np.exp(X.cumsum(axis=0) / 100)).add_prefix("s").to_csv("prices.csv", index=False)


def run(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def matrices(name="spectral-density"):
    return pd.read_csv(f"density/{name}.csv", index_col=[0, 1])


def test_the_papers_fit_bootstrap_and_density_are_those_of_the_library():
    x = hdspectra.read_panel("x.csv")
    options = {"splines": 5, "spline_kind": "interior", "product": True, "kappa": 2}
    options |= {"method": "stieltjes", "iterations": 2}
    options["grid"] = {"ma1": [0.5, 0.6, 0.7, 0.8, 0.9], "variance": [1, 1.5, 2]}
    fit = hdspectra.estimate(x, (0, 1), **options)
    run(f"fit x.csv --order 0,1 {PAPER} {GRID}")
    assert hdspectra.load_fit("fit/fit.json").law == fit.law

    selection = hdspectra.select_model(x, [(0, 0), (0, 1)], 3, **options)
    line = f"select x.csv --order 0,0 --order 0,1 --n-boot 3 --json {PAPER} {GRID}"
    losses = pd.DataFrame(json.loads(run(line).stdout)["mean_loss"]).T
    np.testing.assert_allclose(losses, selection.mean_loss)
    assert selection.fits[0, 1].law == fit.law
    assert set(selection.fits[0, 0].law.variance) <= {1, 1.5, 2}

    run("density x.csv --fit fit/fit.json --at 0.1 --at 1/4 --basis periodogram")
    density = hdspectra.spectral_density(x, fit, "periodogram")
    for cycles in (0.1, 0.25):
        np.testing.assert_allclose(matrices().loc[cycles], density.at(2 * np.pi * cycles))
    assert not Path("density/spectral-density-imaginary.csv").exists()


def test_with_no_fit_the_matrix_has_its_imaginary_part_and_follows_the_sampling_rate():
    x = pd.DataFrame({"leader": X[1:, 0], "follower": X[:-1, 0] + X[1:, 1]})
    x.to_csv("x.csv", index=False)
    run("density x.csv --at 10 --sampling-rate 100 --windows 0")
    found = matrices() + 1j * matrices("spectral-density-imaginary")
    np.testing.assert_allclose(found.loc[10], hdspectra.spectral_density(x).at(np.pi / 5), 1e-5)


def test_a_fit_repeats_how_its_panel_was_read():
    run("fit prices.csv --prices --exclude s3 --order 0,1")
    result = run("density prices.csv --fit fit/fit.json --at 0.1")
    assert "Reading prices.csv --prices --exclude s3" in result.stderr
    returns = hdspectra.log_returns(hdspectra.read_panel("prices.csv").drop(columns="s3"))
    density = hdspectra.spectral_density(returns, hdspectra.load_fit("fit/fit.json"))
    np.testing.assert_allclose(matrices().loc[0.1], density.at(np.pi / 5), atol=1e-9)
    line = "select prices.csv --prices --fit fit/fit.json --order 1,0 --n-boot 5"
    assert "Tried: AR(1), MA(1). That is the fit's order too." in " ".join(run(line).stdout.split())


@pytest.mark.parametrize("command", ["density", "select"])
def test_a_fit_of_another_panel_is_refused_with_the_cause(command):
    run("fit x.csv --order 0,1")
    np.save("percent.npy", 100 * X)
    np.save("other.npy", np.random.default_rng(0).permutation(X))
    causes = {
        "x.csv --standardize": "made without --standardize",
        "x.csv --exclude s0": "24 series",
        "percent.npy": "other units",
        "other.npy": "another panel",
    }
    for arguments, cause in causes.items():
        assert cause in run(f"{command} {arguments} --fit fit/fit.json", 2).stderr
    assert not Path("density").exists()


def test_a_fit_from_python_or_from_an_earlier_release_takes_the_options_as_given():
    fit = hdspectra.estimate(hdspectra.log_returns(hdspectra.read_panel("prices.csv")), (0, 1))
    fit.save("saved.json")
    assert "Warning" not in run("density prices.csv --prices --fit saved.json").stderr
    del fit.settings["signature"]
    fit.save("saved.json")
    assert "does not record" in run("density prices.csv --prices --fit saved.json").stderr
    line = "density prices.csv --prices --standardize --fit saved.json"
    assert "other units" in run(line, 2).stderr


def test_select_tries_the_order_that_fit_finds_unless_it_is_given_the_papers():
    record = json.loads(run("select x.csv --n-boot 3 --json").stdout)
    assert record["plausible_orders"][0] == [0, 1]
    assert "MA(1)" in record["mean_loss"]
    record = json.loads(run("select x.csv --order paper --n-boot 3 --json").stdout)
    assert list(record["mean_loss"]) == ["independent", "AR(1)", "AR(2)", "ARMA(1,1)"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit x.csv --splines 6", "add --method stieltjes"),
        ("fit x.csv --grid variance=1", "--grid needs --order"),
        ("fit x.csv --order 0,0 --grid variance=1:2", "FROM:TO:STEP"),
        ("fit x.csv --order 0,0 --grid variance=1:2:0", "FROM:TO:STEP"),
        ("fit x.csv --order 0,0 --grid variance=1:2:1e-9", "the limit is"),
        ("fit x.csv --order 0,0 --grid variance=1 --grid variance=2", "twice"),
        (f"select x.csv {GRID}", "must give values to variance, ar1, ar2, ma1"),
        ("density x.csv --at 0.7", "within 0 to 0.5 cycles"),
        ("density x.csv --basis periodogram", "needs --fit"),
        ("density x.csv --fit x.csv", "not a saved fit"),
    ],
)
def test_options_that_cannot_be_used_are_refused(line, message):
    assert message in run(line, 2).stderr
