"""Any program as an estimator."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hdspectra import InputError
from hdspectra.study.generate.command import shell_line
from hdspectra.study.generate.isolation import MachineError
from hdspectra.study.generate.trial import Trial
from hdspectra.study.run.replicates import run_replicates
from tests.study.conftest import has_ended

UNIT_LAW = r"printf 'variance\n1\n' > {law}"


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cell(plan):
    def build(command, **keys):
        return plan({"estimators.paper": json.dumps({"command": command, **keys})}).cells[0]

    return build


@given(st.text("ab '\"\\$`(){}*;&|<>#~!\né", max_size=12))
@example("$(echo no) `echo no` ${HOME} {value}")
def test_a_value_reaches_the_program_as_text_in_any_quotes(value):
    line = shell_line(r"""printf '%s\0' {value} "<{value}>" '<{value}\' \'{value}""", ["value"])
    environment = {"HDSPECTRA_VALUE": value}
    printed = subprocess.check_output([shutil.which("bash"), "-c", line], env=environment)
    assert printed.decode().split("\0")[:-1] == [value, f"<{value}>", f"<{value}\\", f"'{value}"]


def test_it_gets_the_exact_panel_the_seed_the_order_and_its_options(cell, tmp_path, monkeypatch):
    (awkward := tmp_path / "it's a $folder").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(awkward))
    given = "{seed} {ar_order} {ma_order} {flag} {band}"
    command = f"cp {{panel}} seen.csv; echo {given} > seen.txt; {UNIT_LAW}"
    own = cell(command, options={"flag": True}, sweep={"band": [[0, 1.5]]})
    assert run_replicates(own, [2])[0]["status"] == "ok"
    seen = np.loadtxt("seen.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(seen, Trial(own, 2).x)
    assert Path("seen.txt").read_text() == f"{own.seed(2) % 2**31} 1 0 true [0,1.5]\n"
    assert not list(awkward.iterdir())


def test_its_weights_and_intervals_are_read_and_row_names_are_not(cell):
    law = r"""printf '"","variance","weight"\n"1",1,0.25\n"2",2,0.75\n' > {law}"""
    limits = r"printf 'parameter,statistic,lower,upper\nvariance,mean,1,1.6\n' > {intervals}"
    [record] = run_replicates(cell(f"{law}; {limits}"), [0])
    assert record["laws"]["law"] == {"variance": [1, 2], "weight": [0.25, 0.75]}
    row = record["rows"][1]
    assert (row["mean_covered"], row["mean_width"]) == pytest.approx((1, 0.6))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{UNIT_LAW}; echo no such {{panel}} >&2; exit 3", "exit status 3: no such /panel.csv"),
        ("true {law}; kill -SEGV $$", "killed by SIGSEGV"),
        ("false | cat > {law}", "exit status 1"),
        ("true {law}", "without writing {law}"),
        ("touch {law}", "cannot be used"),
        ("mkdir {law}", "cannot be used"),
        ("echo variance > {law}", "and numbers under it"),
        (r"printf 'variance\n1,5,2\n' > {law}", "and numbers under it"),
        (r"printf '\xff\xfe\x00' > {law}", "cannot be used"),
        (r"printf 'variance\nNA\n' > {law}", "finite numbers"),
        (r"printf 'sigma\n1\n' > {law}", "with the column variance"),
        (r"printf 'ar1,variance\n1.2,1\n' > {law}", "not causal"),
        (f"{UNIT_LAW}; cp {{law}} {{intervals}}", "intervals.csv needs a header"),
    ],
)
def test_a_crash_or_rubbish_is_a_failed_replicate_with_its_cause(cell, command, cause):
    [record] = run_replicates(cell(command), [0])
    assert record["status"] == "failed"
    assert cause in record["cause"]


@pytest.mark.parametrize(
    "start",
    [
        "sleep 600 & echo $! > pid",
        "(sleep 600 & echo $! > pid)",
        "(setsid sleep 600 & echo $! > pid)",
    ],
)
def test_a_hang_fails_one_replicate_and_leaves_no_process(cell, start):
    command = f"test -e pid || {{ {start}; sleep 600; }}; {UNIT_LAW}"
    hung, next_one = run_replicates(cell(command, time_limit=1), [0, 1])
    assert hung["cause"] == "the command was stopped at its time_limit of 1 s"
    assert next_one["status"] == "ok"
    assert has_ended("pid")


def test_what_a_command_leaves_behind_ends_with_it(cell):
    [record] = run_replicates(cell(f"(sleep 600 & echo $! > pid); {UNIT_LAW}"), [0])
    assert record["status"] == "ok"
    assert has_ended("pid")


@pytest.mark.parametrize(
    "table",
    [
        '"ar1" "variance"\n"1" 0.5 1.5\n"2" -0.25 2\n',  # write.table
        '"";"ar1";"variance"\n"1";0,5;1,5\n"2";-0,25;2\n',  # write.csv2
        "ar1\tvariance\n0.5\t1.5\n-0.25\t2\n",
        '"variance"\n"1" 1.5\n"2" 2\n',
        '"variance"\n1,5\n2\n',
        '"variance"\n2\n1,5\n',
    ],
)
def test_a_law_is_read_as_r_writes_it_and_a_missing_interval_spoils_no_other(cell, table):
    Path("law.txt").write_text(table)
    limits = r"printf 'parameter;statistic;lower;upper\nvariance;mean;1;1,6\nvariance;std;NA;NA\n'"
    own = cell(f"cp law.txt {{law}}; {limits} > {{intervals}}", files=["law.txt"])
    [record] = run_replicates(own, [0])
    assert sorted(record["laws"]["law"]["variance"]) == [1.5, 2]
    assert record["rows"][1]["mean_width"] == pytest.approx(0.6)
    assert "std_width" not in record["rows"][1]


@pytest.mark.parametrize(
    "command",
    [
        "echo 1 > /dev/full; true {law}",
        "true {law}; kill -KILL $$",
        "true {law}; sh -c 'kill -KILL $$'; exit $?",
        "true {law}; echo 'Error: cannot allocate vector of size 9 Gb'; exit 1",
        "true {law}; absent-program",
    ],
)
def test_a_fault_of_the_machine_fails_the_job(cell, command):
    with pytest.raises(MachineError):
        run_replicates(cell(command), [0])


def test_a_law_that_may_be_cut_short_by_a_full_disk_is_not_stored(cell, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: Mock(total=10**9, free=0))
    with pytest.raises(MachineError, match="is full"):
        run_replicates(cell(UNIT_LAW), [0])


@pytest.mark.parametrize("command", ["cp unit.txt {law}", "sh run.sh {law}", "cp {table} {law}"])
def test_a_data_file_that_it_names_must_be_listed(cell, command):
    Path("unit.txt").write_text("variance\n1\n")
    Path("run.sh").write_text('cp "unit.txt" "$1"')
    os.utime("unit.txt", (0, 0))
    options = {"table": "unit.txt"} if "table" in command else {}
    with pytest.raises(InputError, match=r"uses unit\.txt.*under `files`"):
        run_replicates(cell(command, options=options), [0])
    [record] = run_replicates(cell(command, options=options, files=["unit.txt"]), [0])
    assert record["status"] == "ok"


@pytest.mark.parametrize(
    ("edited", "recomputed"),
    [("run.sh", True), ("part.sh", True), ("table.txt", True), ("r.yaml", True), ("log", False)],
)
def test_its_files_scripts_and_environment_enter_the_hash(cell, edited, recomputed):
    for name in ("run.sh", "part.sh", "table.txt", "r.yaml", "log"):
        Path(name).write_text(". ./part.sh" if name == "run.sh" else "")
    entry = {"command": "sh run.sh {law} >> log", "files": ["table.txt"], "conda": "r.yaml"}
    before = cell(**entry).folder
    with Path(edited).open("a") as file:
        file.write("\n# An edit.")
    assert (cell(**entry).folder != before) == recomputed


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"command": "cat {panel}"}, "must write the file {law}"),
        ({"command": "cp {pannel} {law}"}, "{pannel} is neither an option nor"),
        ({"command": "absent-program {law}"}, "program absent-program was not found"),
        ({"command": "cat {law}", "files": ["a.R"]}, "paper.files: there is no file a.R"),
        ({"command": "cat {law}", "conda": "r.yaml"}, "paper.conda: there is no file"),
        ({"command": "cat {law}", "options": {"seed": 1}}, "not 'seed'"),
        ({"command": "cat {law}", "function": "a.py:fit"}, "not both"),
        ({"command": "cat {law}", "method": "logdet"}, "no method or grid"),
    ],
)
def test_a_command_that_cannot_work_stops_the_run_before_any_job(cell, entry, message):
    with pytest.raises(InputError, match=message):
        cell(**entry)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R: apt-get install r-base-core")
def test_the_example_in_r_gives_burgs_coefficients_of_the_principal_components(cell):
    trial = Trial(cell("Rscript workflow/examples/burg.R {panel} {law} {ar_order}"), 0)
    y = np.linalg.svd(trial.x - trial.x.mean(axis=0), full_matrices=False)
    y = y.U * y.S
    ar1 = 2 * np.sum(y[1:] * y[:-1], axis=0) / np.sum(y[1:] ** 2 + y[:-1] ** 2, axis=0)
    expected = np.column_stack([ar1, (1 - ar1**2) * np.mean(y**2, axis=0)])
    np.testing.assert_allclose(trial.fit().law.atoms, expected, rtol=1e-9)
