"""What the releases stored still opens, with nothing lost, and their configs still run."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from hdspectra import load_density, load_fit
from hdspectra.study.design.config import load
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import plan_studies
from hdspectra.study.outputs.summary import read_replicates, summarise
from hdspectra.study.run.replay import replay
from hdspectra.study.run.replicates import run_replicates

RELEASED = Path(__file__).parent / "data/released"
SECOND = RELEASED / "f190cbf"
THIRD = RELEASED / "287afdb"
SCHEMAS = Path(__file__).parents[1] / "workflow/schemas"
each_run = pytest.mark.parametrize(
    "run", [RELEASED / "run", SECOND / "run"], ids=["7d48d7e", "f190cbf"]
)


def recorded_studies(run):
    return plan_studies(json.loads((run / "run.json").read_text())["config"])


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


@pytest.mark.parametrize(
    "name", ["fit-logdet", "fit-stieltjes", "f190cbf/fit-logdet", "287afdb/fit-logdet"]
)
def test_a_saved_fit_keeps_every_field(name, tmp_path):
    source = RELEASED / f"{name}.json"
    fit = load_fit(source)
    fit.save(tmp_path / "again.json")
    old = json.loads(source.read_text())
    del old["format"], old["written_by"]
    assert_holds(json.loads((tmp_path / "again.json").read_text()), old)
    assert "ar1" in str(fit.summary())


def test_a_saved_fit_gives_the_answers_that_it_gave():
    fit = load_fit(THIRD / "fit-logdet.json")
    parameters = fit.intervals().query("parameter in @fit.law.names")
    answers = {"intervals": parameters.to_dict("list"), "grade": fit.verdict.grade}
    assert_holds(answers, json.loads((THIRD / "answers.json").read_text())["fit-logdet"])


def fields_of(path):
    """The fields of a saved model, with each array's entries in place of its name."""
    arrays = dict(np.load(path))

    def resolved(value):
        return arrays[value["array"]].tolist() if "array" in value else value

    return json.loads(str(arrays["model"]), object_hook=resolved)["fields"]


@pytest.mark.parametrize("name", ["model-blend", "model-paper"])
def test_a_saved_model_keeps_every_field_and_gives_the_answers_that_it_gave(name, tmp_path):
    model = load_density(THIRD / f"{name}.npz")
    rows = np.cos(np.arange(12.0 * len(model.mean))).reshape(12, -1)
    answers = {
        "power": np.abs(model.at(0.5)),
        "covariance": model.autocovariance(1),
        "forecast": model.forecast(rows, 2),
        "intervals": model.forecast_intervals(rows, 2),
        "check": model.check()["model"],
    }
    for key, stored in json.loads((THIRD / "answers.json").read_text())[name].items():
        np.testing.assert_allclose(answers[key], stored, rtol=1e-9)

    model.save(tmp_path / "again.npz")
    new = fields_of(tmp_path / "again.npz")
    # Format 1 has the parts of the process among the other fields.
    new |= new["process"]["fields"]
    new |= (new["eigenbasis"] or {}).get("fields", dict.fromkeys(["vectors", "mixture", "law"]))
    old = fields_of(THIRD / f"{name}.npz")
    # It also has every row's time, where a clock now has the first and the step.
    if clock := old.pop("clock"):
        times, grid = clock["fields"]["times"], model.process.clock
        index = pd.to_datetime(times, unit="s", utc=True)
        assert grid.ticks(index).tolist() == list(range(len(times)))
    assert_holds(new, old)


def test_a_note_that_was_saved_without_a_code_is_still_not_said_twice(tmp_path):
    load_fit(SECOND / "fit-logdet.json").save(tmp_path / "again.json")
    for path in (SECOND / "fit-logdet.json", tmp_path / "again.json"):
        fit = load_fit(path)
        assert [note.code for note in fit.notes] == ["factors_set_aside"]
        assert fit.summary().count("Set aside") == 1


@each_run
def test_a_replicate_table_keeps_every_field_and_gives_its_summary(run):
    path = run / "case2/replicates.csv"
    table = read_replicates(path)
    header, *rows = csv.reader(path.read_text().splitlines())
    assert list(table) == header
    assert table.notna().to_numpy().tolist() == [[field != "" for field in row] for row in rows]
    stored = pd.read_csv(path.with_name("distances.csv"))
    summary = summarise(table, ["l2", "wasserstein"], by=["parameter"])
    pd.testing.assert_frame_equal(summary[list(stored)], stored, check_dtype=False, atol=1e-9)


@each_run
def test_a_run_record_gives_its_studies_and_replays_on_the_same_sample(run, tmp_path):
    assert set(recorded_studies(run)) >= {"case1", "case2", "density", "selection"}
    shutil.copytree(run, tmp_path / "run")
    again = replay(tmp_path / "run/case2", 1, None, None, "splines8-product").record
    table = read_replicates(run / "case2/replicates.csv")
    stored = table.query("estimator == 'splines8-product' and replicate == 1")
    assert again["seed"] == stored["seed"].iloc[0]
    assert again["rows"][0]["true_loss"] == pytest.approx(stored["true_loss"].iloc[0], rel=1e-3)


def test_a_released_config_plans_the_same_studies_and_each_of_them_runs():
    file = SECOND / "config/quick.yaml"
    # The changelog's step for the output that is gone.
    text = file.read_text().replace("consistency]", "rates]")
    studies = plan_studies(load([yaml.safe_load(text)], [file], SCHEMAS))
    assert list(studies) == list(recorded_studies(SECOND / "run"))
    check_studies(studies.values())
    for study in studies.values():
        [record] = run_replicates(study.cells[0], [0])
        assert record["rows"]
        assert record["status"] == "ok", record


@pytest.mark.parametrize("study", ["swept", "robustness", "density", "verdict"])
def test_a_run_of_version_0_3_0_opens_and_replays_on_the_same_sample(study, tmp_path):
    shutil.copytree(THIRD / "run", tmp_path / "results/stored")
    shutil.copy(THIRD / "measures.py", tmp_path)
    folder = tmp_path / "results/stored" / study
    stored = read_replicates(folder / "replicates.csv").iloc[-1]
    size = f"{stored['p']},{stored['n']}"
    again = replay(folder, 1, stored["model"], size, stored["estimator"]).record
    assert again["seed"] == stored["seed"]
    column = {"swept": "true_loss", "robustness": "ar1_error", "density": "error"}.get(
        study, "misfit"
    )
    assert again["rows"][-1][column] == pytest.approx(stored[column], rel=0.01)
