"""Bias, RMSE, the replicates needed and the times, where the answers are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hdspectra.study.outputs.precision import bias, replicates_needed
from hdspectra.study.outputs.render import write_tables
from tests.study.conftest import files_of


def cells(**columns):
    """A cell for each row of the arrays, and a replicate for each of their columns."""
    count, replicates = next(iter(columns.values())).shape
    place = {"model": "two", "p": 12, "estimator": "paper", "parameter": "ar1", "status": "ok"}
    n, replicate = np.indices((count, replicates)).reshape(2, -1)
    values = {name: each.ravel() for name, each in columns.items()}
    return pd.DataFrame({**place, "n": n, "replicate": replicate, **values})


def test_bias_and_rmse_vary_over_repeated_studies_by_their_stated_errors(plan):
    table = bias(cells(mean_minus_true=np.random.default_rng(0).normal(3, 4, (1000, 100))), plan())
    for name, known in {"bias": 3, "rmse": 5}.items():
        assert table[name].mean() == pytest.approx(known, abs=0.04)
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=0.07)


def test_a_study_finds_the_bias_and_rmse_of_a_variance_that_divides_by_n(run, tmp_path):
    """The mean of p such variances has the bias −σ²/n, and the variance 2σ⁴(n − 1)/(n²p)."""
    (tmp_path / "own.py").write_text(
        "from hdspectra import Law\ndef fit(x, order): return Law(variance=x.var(axis=0).mean())"
    )
    run(
        {
            "models.two": "{marginals: {variance: 3}}",
            "estimators.paper": f"{{function: '{tmp_path}/own.py:fit'}}",
            "studies.small.sizes": "[[30, 20]]",
            "studies.small.outputs": "[bias]",
            "replicates": "200",
            "batch_size": "200",
        }
    )
    write_tables(*files_of(tmp_path))
    row = pd.read_csv(tmp_path / "small/bias.csv").set_index("metric").loc["mean_minus_true"]
    assert row["bias"] == pytest.approx(-3 / 20, abs=3 * row["bias_se"])
    rmse = np.sqrt((3 / 20) ** 2 + 2 * 9 * 19 / (400 * 30))
    assert row["rmse"] == pytest.approx(rmse, abs=3 * row["rmse_se"])
    assert max(row["bias_se"], row["rmse_se"]) < 0.015


@pytest.mark.parametrize(("precision", "failing", "known"), [(0.05, 0, 100), (0.01, 0.5, 5000)])
def test_the_replicates_needed_follow_from_the_spread(plan, precision, failing, known):
    """A gamma error of shape 4 has a standard deviation of half its mean."""
    errors = np.random.default_rng(0).gamma(4, 1e-7, (1, 40_000))
    errors[:, : int(failing * errors.size)] = np.nan
    [needed] = replicates_needed(cells(l2=errors), replace(plan(), precision=precision))["needed"]
    assert needed == pytest.approx(known, rel=0.04)


def test_a_stated_precision_brings_its_table(run, tmp_path):
    run({"studies.small.precision": "0.02"})
    write_tables(*files_of(tmp_path))
    assert "to be 2% of" in (tmp_path / "small/precision.md").read_text()


def test_only_the_table_of_times_depends_on_the_clock(run, tmp_path, monkeypatch):
    tables = []
    for seconds, batch_size in [(1, 4), (3, 1)]:
        clock = iter(range(0, 1000, seconds))
        monkeypatch.setattr("hdspectra.study.generate.clock._processor_time", clock.__next__)
        outputs = "[distances, bias, precision, timing]"
        changes = {"studies.small.outputs": outputs, "batch_size": str(batch_size)}
        run(changes, results := tmp_path / str(seconds))
        write_tables(*files_of(results))
        assert pd.read_csv(results / "small/timing.csv")["median_seconds"].tolist() == [seconds]
        files = (each for each in results.glob("small/*") if each.suffix != ".json")
        tables.append({each.name: each.read_text() for each in files if each.stem != "timing"})
    assert len(tables[0]) == 12
    assert tables[0] == tables[1]
