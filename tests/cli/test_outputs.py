"""No command loses a user's results."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from hdspectra.base.writing import Outputs
from hdspectra.cli import app
from hdspectra.errors import InputError

RELEASED = Path(__file__).parents[1] / "data/released"
COMMANDS = ["fit --order 0,0", "density --windows 0"]


@pytest.fixture(autouse=True)
def panels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["a.csv", "b.csv"]):
        values = np.random.default_rng(seed).standard_normal((40, 3))
        pd.DataFrame(values, columns=list("uvw")).to_csv(name, index=False)


def run(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def outputs(source="a.csv", *, force=False):
    names = ["first.csv", "second.csv", "run.json"]
    return Outputs(Path("out"), names, force=force, inputs=[Path(source)], record="run.json")


@pytest.mark.parametrize("command", COMMANDS)
def test_another_input_replaces_results_only_by_force(command):
    run(f"{command} a.csv --out out")
    first = contents()
    assert "another input; change --out, or add --force" in run(f"{command} b.csv --out out", 2)
    run(f"{command} b.csv --out other")
    assert contents() == first
    run(f"{command} b.csv --out out --force")
    assert contents() == contents("other") != first


def test_both_commands_share_a_folder_and_take_other_options_for_the_same_input():
    for command in COMMANDS:
        run(f"{command} a.csv --out out")
    first = contents()
    run("fit a.csv --order 1,0 --difference --out out")
    changed = {name for name, content in contents().items() if content != first[name]}
    assert changed == {"fit.json", *json.loads(contents()["fit.json"])["sha256"]}


def test_another_sheet_is_another_input():
    with pd.ExcelWriter("x.xlsx") as book:
        for name in "ab":
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    run("fit x.xlsx --sheet a --order 0,0")
    assert "another input" in run("fit x.xlsx --sheet b --order 0,0", 2)


def test_a_fit_of_an_earlier_release_is_kept():
    Path("out").mkdir()
    shutil.copy(RELEASED / "287afdb/fit-logdet.json", "out/fit.json")
    for name in ("law.csv", "report.html", "orders.csv"):
        Path("out", name).write_text("earlier")
    first = contents()
    assert "not known to be from this input" in run("fit a.csv --out out", 2)
    assert contents() == first
    # That release wrote no orders.csv, so it is the user's own, and this run has none to write.
    run("fit a.csv --order 0,0 --out out --force")
    assert {name for name in first if contents()[name] == first[name]} == {"orders.csv"}


def test_the_input_is_its_content_and_not_its_name():
    outputs().write({"first.csv": "1"})
    Path("a.csv").rename("renamed.csv")
    outputs("renamed.csv").write({"first.csv": "2"})
    Path("b.csv").replace("renamed.csv")
    with pytest.raises(InputError, match="another input"):
        outputs("renamed.csv")


@pytest.mark.parametrize("change", ["prices/a.csv", "prices/new.csv", "prices/year=1/0.parquet"])
def test_a_folder_is_another_input_once_one_of_its_files_differs(change):
    Path("prices/year=1").mkdir(parents=True)
    shutil.copy("a.csv", "prices")
    for _ in range(2):
        outputs("prices").write({"first.csv": "1"})
    shutil.copy("b.csv", change)
    with pytest.raises(InputError, match="another input"):
        outputs("prices")


def edit(path):
    path.write_bytes(path.read_bytes() + b"\n")


def link(path, target="elsewhere"):
    path.rename("elsewhere")
    path.symlink_to(Path(target).absolute())


@pytest.mark.parametrize("name", ["first.csv", "run.json"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (edit, "changed since"),
        (lambda path: path.chmod(0o444), "read-only"),
        (link, "a link"),
        (lambda path: link(path, "nowhere"), "a link|not known"),
    ],
)
def test_what_a_user_touched_is_replaced_only_by_force(name, change, cause):
    outputs().write({"first.csv": "1"})
    running = outputs()
    change(Path("out", name))
    for attempt in (outputs, lambda: running.write({"first.csv": "2"})):
        with pytest.raises(InputError, match=cause):
            attempt()
    outputs(force=True).write({"first.csv": "2"})
    assert Path("out/first.csv").read_text() == "2"
    assert not Path("out", name).is_symlink()
    assert not Path("nowhere").exists()


def test_a_file_that_is_no_longer_written_goes_only_if_the_earlier_run_wrote_it():
    outputs().write({"first.csv": "1", "second.csv": "2"})
    running = outputs()
    edit(Path("out/second.csv"))
    with pytest.raises(InputError, match="changed since"):
        running.write({"first.csv": "1"})
    Path("out/second.csv").write_text("2")
    outputs().write({"first.csv": "1"})
    assert set(contents()) == {"first.csv", "run.json"}
    Path("out/second.csv").write_text("mine")
    outputs(force=True).write({"first.csv": "1"})
    assert Path("out/second.csv").read_text() == "mine"


def test_an_interrupted_run_keeps_its_fit_and_can_be_finished(monkeypatch):
    def interrupt(*arguments, **options):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("hdspectra.report.fit_page.report", interrupt)
        run("fit a.csv --order 0,0 --out out", 1)
    assert json.loads(contents()["fit.json"])["n"] == 40
    assert "another input" in run("fit b.csv --out out", 2)
    run("fit a.csv --order 0,0 --out out")
    assert "report.html" in contents()


def test_init_replaces_an_edited_file_only_by_force():
    run("init study")
    shipped = Path("study/Snakefile").read_bytes()
    edit(Path("study/Snakefile"))
    assert "--force" in run("init study", 2)
    assert Path("study/Snakefile").read_bytes() != shipped
    run("init study --force")
    assert Path("study/Snakefile").read_bytes() == shipped


def test_replay_replaces_another_sample_only_by_force():
    shutil.copytree(RELEASED / "f190cbf/run", "run")
    cell = pd.read_csv("run/case2/replicates.csv").iloc[0]
    command = f"replay run/case2 --model {cell.model} --size {cell.p},{cell.n} --sample x.npy"
    command += f" --estimator {cell.estimator} --replicate"
    run(f"{command} 0")
    first = np.load("x.npy")
    assert "change --sample, or add --force" in run(f"{command} 1", 2)
    np.testing.assert_array_equal(np.load("x.npy"), first)
    run(f"{command} 1 --force")
    assert not np.array_equal(np.load("x.npy"), first)


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("density --windows 0", ["covariance.csv", "held-out.csv", "density.html", "density.json"]),
        ("fit --order 0,0", ["law.csv", "fit.json", "report.html"]),
    ],
)
def test_a_write_that_fails_leaves_the_earlier_run_whole(command, names, monkeypatch):
    def fill_the_disk(path, content):
        write(path, content[:9])
        if ".html" in path.name:
            raise OSError("File too large")

    Path("out").mkdir()
    for name in names:
        Path("out", name).write_text("earlier")
    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    result = CliRunner().invoke(app, f"{command} a.csv --out out --force".split())
    assert "File too large" in result.stderr
    left = {path.name: path.read_text() for path in Path("out").iterdir()}
    assert left == dict.fromkeys(names, "earlier")
