import dataclasses
import json
import os
import subprocess
import sys
import warnings
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from hdspectra import ConvergenceWarning, InputError, Marginal, estimate
from hdspectra.cli import app
from hdspectra.study.__main__ import logged
from hdspectra.study.design.cell import digest
from hdspectra.study.generate.isolation import MachineError
from hdspectra.study.generate.trial import Trial
from hdspectra.study.outputs.published import write_overview
from hdspectra.study.outputs.render import write_figures, write_tables
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.run.batches import fit_batch, forbid_reuse
from hdspectra.study.run.checksummed import DamagedFileError, read_checksummed, write_checksummed
from hdspectra.study.run.gather import gather
from hdspectra.study.run.record import failure_warnings, locked
from hdspectra.study.run.replay import replay
from hdspectra.study.run.replicates import run_replicates
from tests.study.conftest import files_of

ALL_OUTPUTS = {
    "models.two.published_case": "'1.5'",
    "studies.small.outputs": "[distances, fits, coverage, published, band-widths, bands, "
    "comparison]",
}


def with_faults(monkeypatch, faults):
    """Make the k-th fit raise or warn ``faults[k]``."""
    fit, remaining = Trial.fit, iter(faults)

    def faulty(trial):
        fault = next(remaining)
        if isinstance(fault, Warning):
            warnings.warn(fault, stacklevel=1)
        elif fault:
            raise fault
        return fit(trial)

    monkeypatch.setattr(Trial, "fit", faulty)


def computed(results):
    return sum(
        read_checksummed(path)["cost"]["computed"] for path in results.glob("batches/**/*.json")
    )


def test_a_row_holds_the_fit_that_a_user_would_get(run):
    study, table = run()
    cell = study.cells[0]
    trial = Trial(cell, 2)
    fit = estimate(trial.x, (1, 0), "stieltjes", cell.grid, splines=4)
    row = table.query("replicate == 2 and parameter == 'ar1'").iloc[0]
    assert row["l2"] == pytest.approx(fit.law.marginal("ar1").l2_distance(Marginal([-0.5, 0.5])))
    assert (row["loss"], row["true_loss"]) == pytest.approx((fit.loss, fit.loss_of(trial.truth)))
    assert table["loss"].nunique() == 4


def test_estimators_share_samples_and_nothing_else_does(plan):
    study = plan(
        {
            "models.same": "{marginals: {ar1: [-0.5, 0.5], variance: [1, 2]}}",
            "estimators.ours": "{method: logdet}",
            "studies.small.models": "[two, same]",
            "studies.small.estimators": "[paper, ours]",
        }
    )
    first, other_estimator, other_model, _ = study.cells
    np.testing.assert_array_equal(Trial(first, 0).x, Trial(other_estimator, 0).x)
    others = [
        Trial(first, 1),
        Trial(other_model, 0),
        Trial(dataclasses.replace(first, base_seed=9), 0),
    ]
    assert not any(np.allclose(Trial(first, 0).x, other.x) for other in others)


def test_more_replicates_or_another_batch_size_compute_only_what_is_new(run, tmp_path):
    run({"replicates": "3", "batch_size": "2"}, tmp_path / "grown")
    run({"replicates": "5", "batch_size": "2"}, tmp_path / "grown")
    _, grown = run({"replicates": "6", "batch_size": "4"}, tmp_path / "grown")
    _, direct = run({"replicates": "6"}, tmp_path / "direct")
    assert computed(tmp_path / "grown") == 6
    pd.testing.assert_frame_equal(grown, direct, check_exact=True)


def test_a_forced_rerun_copies_no_earlier_batch(run, tmp_path):
    study, _ = run({"batch_size": "2"})
    forbid_reuse((tmp_path / study.batches[0][2]).parent)
    run({"batch_size": "3"})
    assert computed(tmp_path) == 8
    run({"batch_size": "4"})
    assert computed(tmp_path) == 8


def test_faults_are_recorded_spare_the_batch_and_are_counted_in_every_table(
    run, monkeypatch, tmp_path
):
    faults = [None, np.linalg.LinAlgError("singular"), ConvergenceWarning("out of steps"), None]
    with_faults(monkeypatch, faults)
    with logged(tmp_path / "logs/small/gather.log"):
        study, table = run(ALL_OUTPUTS)
    each = table.drop_duplicates("replicate")
    assert each["status"].tolist() == ["ok", "failed", "not converged", "ok"]
    assert each["cause"].dropna().tolist() == ["LinAlgError: singular", "out of steps"]

    [warning] = failure_warnings(tmp_path, ["small"])
    assert "1 of 4 replicates failed for paper on two" in warning
    assert "LinAlgError: singular" in warning
    assert warning.endswith("--model two --size 12,48 --estimator paper --replicate 1")

    write_tables(*files_of(tmp_path))
    write_overview([tmp_path / "small/plan.json"], tmp_path / "replicates.csv")
    for path in [
        tmp_path / "checks.csv",
        *(tmp_path / f"small/{t.stem}.csv" for t in study.tables),
    ]:
        counts = pd.read_csv(path)[["replicates", "failed", "not_converged"]]
        assert counts.drop_duplicates().to_numpy().tolist() == [[4, 1, 1]]
    assert "no sign of a failed search" in (tmp_path / "small/fits.md").read_text()
    mean = pd.read_csv(tmp_path / "small/distances.csv").set_index("parameter").loc["ar1", "l2"]
    assert mean == pytest.approx(table.query("parameter == 'ar1'")["l2"].sum() / 3)


def test_a_study_in_which_everything_fails_still_says_so(run, monkeypatch, tmp_path):
    with_faults(monkeypatch, [ValueError("no")] * 4)
    study, _ = run(ALL_OUTPUTS)
    write_tables(*files_of(tmp_path))
    write_figures(*files_of(tmp_path))
    write_overview([tmp_path / "small/plan.json"], tmp_path / "replicates.csv")
    for table in study.tables:
        assert pd.read_csv(tmp_path / f"small/{table.stem}.csv")["failed"].tolist() == [4]


def test_failures_alone_give_empty_comparisons(run, monkeypatch, tmp_path):
    with_faults(monkeypatch, [ValueError("no")] * 4)
    swept = {"estimators.paper.sweep": "{splines: [4, 5]}", "replicates": "2"}
    run(swept | {"studies.small.outputs": "[paired, rates, sweep]"})
    write_tables(*files_of(tmp_path))
    write_figures(*files_of(tmp_path))
    assert all(pd.read_csv(tmp_path / f"small/{name}.csv").empty for name in ("paired", "rates"))


@pytest.mark.parametrize("fault", [MemoryError(), OSError(28, "No space left on device")])
def test_a_fault_of_the_machine_fails_the_job_and_the_next_run_computes(run, monkeypatch, fault):
    with_faults(monkeypatch, [None, fault, *[None] * 4])
    with pytest.raises(MachineError):
        run()
    assert set(run()[1]["status"]) == {"ok"}


def test_a_job_with_less_memory_than_our_estimate_fails(plan, monkeypatch):
    [cell] = plan().cells
    monkeypatch.setattr("hdspectra.base.memory.container_gb", lambda: 0.1)
    with pytest.raises(MachineError, match="give it more memory"):
        run_replicates(cell, [0])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"code": "other"}, "code changed"), ({"software": {"scipy": "0.1"}}, "began with scipy 0.1")],
)
def test_a_batch_refuses_other_code_or_libraries_than_the_planned(plan, tmp_path, change, message):
    definition = plan().cells[0].definition | change
    with pytest.raises(InputError, match=message):
        fit_batch("two", 12, 48, "paper", 0, 0, definition, tmp_path / "0-0.json")


def test_a_table_never_mixes_versions_of_a_library(run, tmp_path, monkeypatch):
    run({"replicates": "2"})
    monkeypatch.setattr("hdspectra.study.design.functions.version", lambda name: "99")
    run({"replicates": "3"})
    assert computed(tmp_path) == 5
    assert json.loads(files_of(tmp_path)[0].read_text())["software"]["scipy"] == "99"


@pytest.mark.parametrize("damage", ["cut", "emptied", "altered", "swapped", "deleted"])
def test_a_damaged_batch_is_reported_and_then_computed_again(run, tmp_path, damage):
    study, whole = run({"batch_size": "2"})
    first, second = (tmp_path / name for _, _, name in study.batches)
    text = first.read_text()
    damaged = {
        "cut": text[: len(text) // 2],
        "emptied": "",
        "altered": text.replace('"l2": 0', '"l2": 1'),
        "swapped": second.read_text(),
    }
    first.write_text(damaged[damage]) if damage in damaged else first.unlink()
    with pytest.raises(DamagedFileError, match=r"0-1\.json"):
        gather(*files_of(tmp_path))
    pd.testing.assert_frame_equal(run({"batch_size": "2"})[1], whole)


def test_a_table_cut_at_the_end_of_a_line_is_refused(run, tmp_path):
    run()
    path = tmp_path / "small/replicates.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-2]))
    with pytest.raises(DamagedFileError, match="cut short"):
        read_replicates(path)


def test_a_later_format_is_refused(tmp_path):
    write_checksummed(tmp_path / "file", [1])
    later = json.loads((tmp_path / "file").read_text()) | {"format": 2}
    (tmp_path / "file").write_text(json.dumps(later))
    with pytest.raises(InputError, match="has format 2"):
        read_checksummed(tmp_path / "file")


def test_a_table_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "replicates.csv").write_text("format,model\n3,m\n")
    write_checksummed(tmp_path / "replicates.seal", digest("format,model\n3,m\n"))
    with pytest.raises(InputError, match="has format 3"):
        read_replicates(tmp_path / "replicates.csv")


def test_a_folder_that_cannot_be_written_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "open", Mock(side_effect=OSError(30, "Read-only file system")))
    with pytest.raises(SystemExit, match=r"cannot write to .*Read-only"), locked(tmp_path):
        pass


def test_a_replay_needs_no_module_that_windows_lacks(run, tmp_path):
    run({"replicates": "1"})
    code = "import sys; sys.modules.update(fcntl=None, resource=None); import hdspectra.cli as c"
    command = ["-c", f"{code}; c.app()", "replay", tmp_path / "small", "--replicate", "0"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert "Identical to the stored" in done.stderr


def test_replay_gives_the_stored_replicate(run, tmp_path):
    run({"batch_size": "3", "studies.small.sizes": "[[12, 48], [8, 40]]"})
    again = replay(tmp_path / "small", 3, None, "8,40", None)
    assert (again.cell.p, again.record["replicate"]) == (8, 3)
    assert again.record == again.stored
    with pytest.raises(InputError, match="--size must be one of 12,48; 8,40"):
        replay(tmp_path / "small", 3, None, None, None)
    with pytest.raises(InputError, match="from 0 to 3"):
        replay(tmp_path / "small", 4, None, "8,40", None)
    with pytest.raises(InputError, match="give a study's folder"):
        replay(tmp_path, 0, None, None, None)


def test_the_replay_command_says_whether_the_replicate_is_the_same(run, tmp_path):
    study, _ = run()
    command = ["replay", str(tmp_path / "small"), "--replicate", "1"]
    same = CliRunner().invoke(app, [*command, "--sample", str(tmp_path / "x.npy")])
    assert (same.exit_code, json.loads(same.stdout)["seed"]) == (0, study.cells[0].seed(1))
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), Trial(study.cells[0], 1).x)

    path = tmp_path / study.batches[0][2]
    batch = read_checksummed(path)
    batch["records"][1]["rows"][0]["l2"] += 1e-9
    write_checksummed(path, batch)
    other = CliRunner().invoke(app, command)
    assert other.exit_code == 1
    assert "differs" in other.stderr
