"""The processes and the rivals of config/studies/random-processes.yaml."""

from runpy import run_path

import numpy as np
import pytest
import scipy.signal
import scipy.stats
import yaml

from hdspectra.study.design.config import load
from hdspectra.study.design.plan import plan_studies
from hdspectra.study.kinds.density import errors
from tests.study.conftest import ROOT

PROCESSES = run_path(str(ROOT / "workflow/examples/processes.py"))
PLAIN = run_path(str(ROOT / "workflow/examples/plain_estimates.py"))


@pytest.mark.parametrize("kind", PROCESSES["KINDS"])
def test_a_panel_has_the_density_that_comes_with_it(kind):
    x, density = PROCESSES["draw"](4, 20_000, np.random.default_rng(0), kind, volatility=0.3)
    # SciPy's cross-spectrum conjugates its first argument.
    cycles, welch = scipy.signal.csd(x.T[None], x.T[:, None], nperseg=256, return_onesided=False)
    ratios = [np.linalg.solve(density(2 * np.pi * cycles[k]), welch[..., k]) for k in range(2, 128)]
    assert np.abs(np.mean(ratios, axis=0) - np.eye(4)).max() < 0.08
    assert np.mean(np.abs(np.linalg.eigvals(ratios) - 1) ** 2) < 0.05


def test_a_common_volatility_gives_the_kurtosis_of_its_log_normal_scale():
    x, _ = PROCESSES["draw"](2, 100_000, np.random.default_rng(0), "moving average", 0.3)
    assert scipy.stats.kurtosis(x) == pytest.approx([3 * np.expm1(4 * 0.3**2)] * 2, rel=0.2)


def test_each_plain_estimate_finds_a_process_with_leads_in_unequal_units():
    x, density = PROCESSES["draw"](4, 3000, np.random.default_rng(1), "dense VAR")
    units = np.array([1, 10, 100, 1000])
    for estimate in PLAIN["fit"](5 + x * units, None).values():
        found = errors(lambda t, h=estimate: h(t).reshape(4, 4) / np.outer(units, units), density)
        assert max(found["whittle"], found["frobenius"]) < 0.05


def test_no_plain_estimate_that_shrinks_overfits_short_noise():
    x = np.random.default_rng(0).standard_normal((200, 30))
    estimates = PLAIN["fit"](x, None)
    del estimates["least squares"]
    for estimate in estimates.values():
        found = errors(lambda t, h=estimate: h(t).reshape(30, 30), lambda t: np.eye(30))
        assert found["whittle"] < 0.05


def test_each_study_has_every_kind_of_process(monkeypatch):
    monkeypatch.chdir(ROOT)
    file = ROOT / "config/studies/random-processes.yaml"
    config = load([yaml.safe_load(file.read_text("utf-8"))], [file], ROOT / "workflow/schemas")
    kinds = [[each["kind"] for each in s.swept.values()] for s in plan_studies(config).values()]
    assert kinds == [list(PROCESSES["KINDS"])] * 3
