"""The workflow, run by Snakemake in folders that `hdspectra init` lays out."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

import hdspectra
from hdspectra.study.scaffold import lay_out
from tests.recorded.digest import TOLERANCE_IN_A_RUN
from tests.recorded.runs import figures_in, tables_in
from tests.workflow.conftest import jobs_in

TINY = {
    "include": ["definitions.yaml"],
    "seed": 5,
    "studies": {
        "tiny": {
            "models": ["case1.3"],
            "sizes": [[12, 48]],
            "estimators": ["splines4"],
            "replicates": 3,
            "outputs": ["distances"],
        }
    },
}


class Project:
    """The workflow with its own copy of the package, which a test may edit."""

    def __init__(self, folder, config="tiny"):
        self.folder, self.config, self.results = folder, config, folder / "results" / config
        lay_out(folder)
        shutil.copytree(Path(hdspectra.__file__).parent, folder / "src/hdspectra")
        self.configure()

    def configure(self, top=(), **changes):
        config = TINY | dict(top) | {"studies": {"tiny": TINY["studies"]["tiny"] | changes}}
        (self.folder / "config/tiny.yaml").write_text(yaml.safe_dump(config))

    def start(self, *options, cores=1):
        command = [sys.executable, "-m", "snakemake", "--cores", str(cores), *options]
        environment = os.environ | {"PYTHONPATH": str(self.folder / "src")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return subprocess.Popen(
            [*command, "--configfile", f"config/{self.config}.yaml"],
            cwd=self.folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *options, cores=1, succeeds=True):
        process = self.start(*options, cores=cores)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def planned(self):
        """The jobs that a run would start, by rule."""
        return jobs_in(self.run("--dry-run"))

    def edit(self, file):
        with (self.folder / "src/hdspectra" / file).open("a") as source:
            source.write("\nEXTRA = 1\n")

    def batches(self):
        return sorted(self.results.glob("batches/**/[0-9]*.json"))

    def tables(self):
        files = [path for path in self.results.rglob("*") if path.suffix in (".csv", ".md", ".tex")]
        return {p.relative_to(self.results): p.read_text() for p in files if p.stem != "costs"}


@pytest.fixture(scope="module")
def expected_tables(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("undisturbed"))
    project.run()
    assert len(project.tables()) == 8
    return project.tables()


def test_the_quick_config_goes_through_every_rule_and_into_a_report(tmp_path, as_recorded):
    project = Project(tmp_path, "quick")
    output = project.run(cores=2)
    ran = set(re.findall(r"^(?:local)?rule (\w+):", output, re.M))
    declared = re.findall(r"^(\w+)", project.run("--list-rules"), re.M)
    # `stocks`, `paper` and the studies' names only collect files.
    # The quick config lacks Case 2.1, of the first three figures. test_real.py runs `real_*`.
    declared = [name for name in declared if not name.startswith("real_")]
    # These need real prices, and test_fetched_prices.py runs them.
    declared = set(declared) - {
        "stock_fetch",
        "stock_rank_controls",
        "table1",
        "figure7",
        "figure8",
    }
    studies = yaml.safe_load((tmp_path / "config/quick.yaml").read_text())["studies"]
    assert declared - ran <= {"stocks", "paper", *studies, "figure1", "figure2", "figure3"}

    replicates = pd.read_csv(project.results / "replicates.csv")
    assert set(replicates["estimator"]) == {"splines8", "splines8-product", "logdet"}
    assert "failed" not in set(replicates["status"])
    assert replicates.query("p == 80")["wasserstein"].mean() < 0.1
    assert (project.results / "case2/bands-case2.2-ar2.pdf").read_bytes().startswith(b"%PDF")
    fits = (project.results / "case2/fits.md").read_text()
    assert "| Minimum found " in fits
    assert "no sign of a failed search" in fits
    record = json.loads((project.results / "run.json").read_text())
    assert record["config"]["seed"] == 1
    assert record["versions"]["pandas"] == pd.__version__
    assert 0 < pd.read_csv(project.results / "costs.csv").loc[0, "share_of_core_time"] < 1

    assert "Open results/quick/index.html" in output
    index = (project.results / "index.html").read_text()
    assert index.index('id="table-2') < index.index("Our comparisons") < index.index("Checks for")

    as_recorded([tables_in(project.results), figures_in(project.results)], TOLERANCE_IN_A_RUN)

    project.run("--report", "report.html")
    assert "bands-case2.2-ar2" in (tmp_path / "report.html").read_text()


def test_a_wrong_key_stops_the_run_before_any_job(tmp_path):
    project = Project(tmp_path)
    project.configure(models=["case9"])
    output = project.run(succeeds=False)
    assert "studies.tiny.models: 'case9' is not among" in output
    assert "Traceback" not in output
    assert not project.results.exists()


@pytest.mark.xdist_group("tiny")
def test_a_run_killed_in_mid_job_resumes_and_ends_with_the_same_tables(tmp_path, expected_tables):
    project = Project(tmp_path)
    project.configure(batch_size=1)
    process = project.start()
    try:
        while len(list(project.results.glob("logs/batches/**/*.log"))) < 2:
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "another run is writing" in project.run("--no-hooks", succeeds=False)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert not project.tables()
    first = min(project.batches(), key=lambda path: path.stat().st_mtime_ns)
    written = first.stat().st_mtime_ns

    project.run(cores=2)
    assert first.stat().st_mtime_ns == written
    assert project.tables() == expected_tables


@pytest.mark.xdist_group("tiny")
def test_a_cut_batch_stops_one_run_and_the_next_repairs_it(tmp_path, expected_tables):
    project = Project(tmp_path)
    project.run("--until", "batch")
    (batch,) = project.batches()
    batch.write_text(batch.read_text()[:-200])
    assert "0-2.json is missing or cut short" in project.run(succeeds=False)
    assert not project.tables()
    project.run()
    assert project.tables() == expected_tables


def test_only_new_or_affected_work_is_planned(tmp_path):
    project = Project(tmp_path)
    study = {"estimators": ["splines4", "logdet"], "replicates": 1, "outputs": ["comparison"]}
    project.configure(**study)
    project.run()
    # A checkout changes dates, which is no reason to fit again.
    for file in [*tmp_path.glob("workflow/rules/*"), *tmp_path.glob("src/**/*.py")]:
        file.touch()
    assert project.planned() == {}

    project.edit("study/outputs/curves.py")
    assert project.planned() == {"figures_tiny": 1, "index": 1}

    summaries = {"plan": 1, "gather": 1, "figures_tiny": 1, "overview": 1, "index": 1}
    project.configure(**study, models=["case1.3", "case1.1"])
    assert project.planned() == {"batch": 2, **summaries}

    # A metric needs no fit.
    (tmp_path / "own.py").write_text("def gap(law, truth): return 0")
    top = {"metrics": {"gap": {"function": "own.py:gap"}}}
    project.configure(top, **study, metrics=["gap"])
    assert project.planned() == {"tables_tiny": 1, **summaries}

    project.configure(**study)
    project.edit("logdet/__init__.py")
    assert project.planned() == {"batch": 1, **summaries}


def test_nothing_stale_is_served(tmp_path):
    project = Project(tmp_path)
    file, config = tmp_path / "config/tiny.yaml", TINY["studies"]["tiny"]
    file.write_text(yaml.safe_dump(TINY | {"studies": {"case1": config}}))
    project.run()
    before = project.tables()

    published = tmp_path / "src/hdspectra/study/outputs/published.csv"
    published.write_text(published.read_text().replace("0.0378", "0.5"))
    os.utime(published, (0, 0))
    items = {"table2", "table3", "conclusion", "against_published"}
    assert set(project.planned()) == {*items, "overview", "index"}

    # Without its records, Snakemake would take every output that exists for a current one.
    shutil.rmtree(tmp_path / ".snakemake")
    assert "batch" not in project.planned()
    file.write_text(yaml.safe_dump(TINY | {"seed": 6, "studies": {"case1": config}}))
    assert {"batch", "gather", "table2"} <= set(project.planned())

    # A renamed study takes over the batches, and loses none of the earlier tables.
    file.write_text(yaml.safe_dump(TINY | {"studies": {"index": config}}))
    output = project.run("study_index")
    assert "batch" not in jobs_in(output)
    assert "results/tiny/case1/OUTDATED.txt lists results" in output
    assert "distances" in (project.results / "case1/OUTDATED.txt").read_text()
    assert "table2" in (project.results / "OUTDATED.txt").read_text()
    assert not (project.results / "index/OUTDATED.txt").exists()
    assert before.items() <= project.tables().items()


def test_settings_that_are_too_long_for_one_argument_reach_the_job(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "own.py").write_text(
        "from hdspectra import Law\ndef fit(x, order, text): return Law(variance=len(text))"
    )
    own = {"function": "own.py:fit", "sweep": {"text": ["it's {a} $b/" * 12_000]}}
    project.configure({"estimators": {"own": own}}, estimators=["own"], replicates=1)
    project.run("results/tiny/tiny/laws.jsonl")
    fit = json.loads((project.results / "tiny/laws.jsonl").read_text())
    assert fit["law"]["variance"] == [144_000]
