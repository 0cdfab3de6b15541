"""Trials and gaps reach the commands."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app
from hdspectra.law.result import Fit
from hdspectra.selection import bootstrap_losses

LAW = hdspectra.Law(ar1=0.7, variance=1.0)
# Short trials in another order than they were drawn, so that rows across a join are unrelated.
TRIALS = np.split(hdspectra.simulate(LAW, n=400, p=24, seed=0), 20)[::-1]


def run(command, frame, folder, status=0):
    frame.to_csv(folder / "x.csv")
    name, *options = command.split()
    result = CliRunner().invoke(app, [name, str(folder / "x.csv"), *options, "--json"])
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def as_table(trials):
    return pd.concat(
        dict(enumerate(map(pd.DataFrame, trials))), names=["trial", "time"]
    ).add_prefix("s")


def test_fit_takes_a_column_of_trial_labels(tmp_path):
    record = run(
        f"fit --trial-column trial --order 1,0 -o {tmp_path}/fit", as_table(TRIALS), tmp_path
    )
    expected = hdspectra.estimate(hdspectra.Segments(TRIALS)).law.marginal("ar1").mean
    assert record["intervals"][0]["estimate"] == pytest.approx(expected, abs=1e-4)
    assert (record["n"], record["p"], record["warnings"]) == (400, 24, [])


def test_select_takes_them_too(tmp_path):
    command = "select --trial-column trial --order 0,0 --order 1,0 --n-boot 3"
    assert run(command, as_table(TRIALS), tmp_path)["best"] == [1, 0]


def test_no_lag_of_the_bootstrap_crosses_a_join():
    fit = Fit(law=LAW, method="x", n=400, p=24, loss=0, converged=True, iterations=1)
    one, other = (
        bootstrap_losses(hdspectra.Segments(TRIALS[::step]), fit, [0], 0) for step in (1, -1)
    )
    np.testing.assert_allclose(one, other, rtol=1e-3)


def test_a_law_sends_a_ragged_panel_on_to_the_density(tmp_path):
    frame = as_table(TRIALS).reset_index(drop=True)
    frame.iloc[:50, 3] = np.nan
    record = run(f"fit --gaps keep --difference -o {tmp_path}/fit", frame, tmp_path, status=2)
    assert "hdspectra density takes any" in record["error"]
