import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hdspectra.cli import app

SOURCE = """
import numpy as np
import hdspectra

print("This is no result.")

def fractional(theta, percent):
    return np.abs(2 * np.sin(theta / 2)) ** (-percent / 50)

family = hdspectra.Family(spectrum=fractional, parameters={"percent": (-45, 45)})
"""


@pytest.fixture(autouse=True)
def _own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)


def command(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in line else result.output


def test_a_season_is_simulated_selected_and_fitted():
    drawn = command(
        "simulate -n 240 -p 12 -o x.csv --family seasonal_ar:12 --parameter seasonal=.7"
    )
    assert "Next: hdspectra fit x.csv --family seasonal_ar:12" in drawn
    Path("atoms.csv").write_text("seasonal,variance\n0,2\n0.7,1\n")
    paper = "x.csv --family seasonal_ar:12 --method stieltjes --grid atoms.csv"
    chosen = command(f"select {paper} --order 0,0 --n-boot 3 --json")
    assert (chosen["best"], chosen["family"]) == (None, "seasonal AR(12)")
    assert list(chosen["mean_loss"]["independent"]) == [*"012345", "12"]
    assert not any("cycle" in note for note in chosen["notes"])
    fitted = command(f"fit {paper} --json")
    assert (fitted["order"], fitted["warnings"]) == (None, [])
    assert max(fitted["law"], key=lambda atom: atom["weight"])["seasonal"] == 0.7


def test_a_saved_fit_of_a_long_memory_serves_without_the_users_file():
    command("simulate -n 200 -p 12 -o x.csv --family mine.py:family --parameter percent=10,30")
    said = command("fit x.csv --family mine.py:family --method stieltjes")
    assert "Parameters of fractional" in said
    for text in (said, Path("fit/report.html").read_text()):
        assert "ARMA" not in text
        assert "long_run_variance" not in text
    assert "H(0)" not in Path("fit/eigenvalues.csv").read_text()
    Path("mine.py").unlink()
    command("simulate --law fit/fit.json -n 30 -p 5")
    record = command("density x.csv --fit fit/fit.json --basis periodogram --weight average --json")
    assert record["model"].endswith("fractional, with the periodogram basis averaged over weights")
    assert not Path("density/long-run-covariance.csv").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit x.csv --family seasonal_ar:4 --order 1,0", "leave one out"),
        ("fit x.csv --family monthly", "must be as in seasonal_ar:12"),
        ("fit x.csv --family mine.py:fractional", "has no Family called fractional"),
        ("fit x.csv --family other.py:family", "cannot load other.py"),
        ("simulate --family seasonal_ar:4", "the parameters must be seasonal, variance"),
        ("density x.csv --weight select", "needs --fit and --basis periodogram"),
    ],
)
def test_bad_usage_is_explained(line, message):
    assert message in command(line, status=2)
