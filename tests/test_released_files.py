"""What the first release stored still opens, with nothing lost."""

import csv
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from hdspectra import load_fit
from hdspectra.study.design.plan import plan_studies
from hdspectra.study.kinds.estimation.tables import distances
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.run.replay import replay

RELEASED = Path(__file__).parent / "data/released"
RECORD = json.loads((RELEASED / "run/run.json").read_text())


def assert_holds(new, old):
    """``new`` has all of ``old``, and perhaps further keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old)


@pytest.mark.parametrize("method", ["logdet", "stieltjes"])
def test_a_saved_fit_keeps_every_field(method, tmp_path):
    source = RELEASED / f"fit-{method}.json"
    fit = load_fit(source)
    fit.save(tmp_path / "again.json")
    old = json.loads(source.read_text())
    del old["format"], old["written_by"]
    assert_holds(json.loads((tmp_path / "again.json").read_text()), old)
    assert "ar1" in str(fit.summary())


def test_a_replicate_table_keeps_every_field_and_gives_its_summary():
    path = RELEASED / "run/case2/replicates.csv"
    table = read_replicates(path)
    header, *rows = csv.reader(path.read_text().splitlines())
    assert list(table) == header
    assert table.notna().to_numpy().tolist() == [[field != "" for field in row] for row in rows]
    stored = pd.read_csv(path.with_name("distances.csv"))
    summary = distances(table, plan_studies(RECORD["config"])["case2"])
    pd.testing.assert_frame_equal(summary[list(stored)], stored, check_dtype=False, atol=1e-9)


def test_a_run_record_gives_its_studies_and_replays_on_the_same_sample(tmp_path):
    assert list(plan_studies(RECORD["config"])) == ["case1", "case2", "density", "selection"]
    shutil.copytree(RELEASED / "run", tmp_path / "run")
    again = replay(tmp_path / "run/case2", 1, None, None, "splines8-product").record
    table = read_replicates(RELEASED / "run/case2/replicates.csv")
    stored = table.query("estimator == 'splines8-product' and replicate == 1")
    assert again["seed"] == stored["seed"].iloc[0]
    assert again["rows"][0]["true_loss"] == pytest.approx(stored["true_loss"].iloc[0], rel=1e-3)
