"""What `hdspectra fit` warns of, when, and how often."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app

X = hdspectra.simulate(hdspectra.Law(ar1=0.5, variance=2.0), n=200, p=30, seed=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(x, options, status=0):
    np.save("x.npy", x)
    result = CliRunner().invoke(app, f"fit x.npy {options}".split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize(("method", "order"), [("logdet", "1,0"), ("stieltjes", "0,0")])
def test_a_fault_is_named_once_and_before_the_fit(method, order):
    output = fit(X.cumsum(axis=0), f"--order {order} --method {method}").output
    assert output.count("--difference") == 1
    assert "differencing" not in output
    assert output.index("non-stationary") < output.index("Checking the fit")
    assert any("non-stationary" in note for note in hdspectra.load_fit("fit/fit.json").notes)


def test_the_commands_own_steps_give_no_warning():
    x = X + 5 * np.random.default_rng(0).standard_normal((200, 1))
    assert "Warning" not in fit(x, "--order 1,0 --strict").output
    assert "largest loadings" in Path("fit/report.html").read_text(encoding="utf-8")
    output = fit(x, "--order 1,0 --remove-factors 1 --strict").output
    assert "Warning" not in output
    assert "rank" not in output


def test_a_wide_panel_passes_strict_once_the_user_has_vouched_for_it():
    x = hdspectra.simulate(hdspectra.Law(variance=1.0), n=40, p=100, seed=0)
    assert fit(x, "--order 0,0 --strict", 3).output.count("--transpose") == 1
    assert "Warning" not in fit(x, "--order 0,0 --strict --rows-are-times").output


def test_a_band_in_hertz_is_fitted_and_reported_in_hertz():
    result = fit(X, "--order 1,0 --band 10,40 --sampling-rate 100 --volatility none")
    assert "10 to 40 Hz" in " ".join(result.stdout.split())
    saved = hdspectra.load_fit("fit/fit.json")
    assert saved.frequency_band == pytest.approx((0.2 * np.pi, 0.8 * np.pi), abs=0.02)
    assert saved.settings["volatility"] is None


def test_a_law_that_fails_has_no_intervals_anywhere():
    record = json.loads(fit(X, "--order 0,0 --json").stdout)
    assert record["verdict"]["grade"] == "does not describe this panel"
    assert record["intervals"] is None
    assert "90% interval" not in Path("fit/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--band 1,40", "--sampling-rate"),
        ("--volatility yes", "auto or none"),
        ("--band 0.1,0.2 --method stieltjes --order 1,0", "takes no --band"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    assert cause in fit(X, options, 2).stderr
