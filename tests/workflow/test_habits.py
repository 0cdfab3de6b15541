"""The workflow run from elsewhere, and as a module of another workflow."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from hdspectra.study.run.replay import replay
from hdspectra.study.scaffold import lay_out

CONFIG = """
include: [definitions.yaml]
seed: 2
estimators: {mine: {function: "mine.py:fit"}}
studies:
  own: {models: [case1.1], sizes: [[8, 40]], estimators: [mine], replicates: 2}
"""
ESTIMATOR = """
from hdspectra import Law

def fit(x, order):
    with open("calls", "a") as calls:
        calls.write("x")
    return Law(variance=x.var())
"""
MODULE = """
configfile: "../settings/trial.yaml"

rule own:
    input: "inner/results/trial/own/distances.csv"

module spectra:
    snakefile: "../home/Snakefile"
    config: config
    prefix: "inner"

use rule * from spectra as spectra_*
"""


@pytest.fixture
def snakemake(tmp_path):
    lay_out(tmp_path / "home")
    for name in ("settings", "work"):
        (tmp_path / name).mkdir()
    (tmp_path / "settings/trial.yaml").write_text(CONFIG)
    (tmp_path / "settings/mine.py").write_text(ESTIMATOR)

    def run(arguments, folder="."):
        command = [sys.executable, "-m", "snakemake", *arguments.split(), "--cores", "1"]
        done = subprocess.run(command, cwd=tmp_path / folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_default_config_is_found_from_another_directory(snakemake):
    assert "results/paper/batches/case1.1" in snakemake("--dry-run --directory ../work", "home")


def test_snakefile_config_and_results_may_lie_apart_and_a_forced_rerun_computes(
    snakemake, tmp_path
):
    usual = "--until batch -s home/Snakefile --configfile settings/trial.yaml --directory work"
    snakemake(f"{usual} --no-hooks")
    assert json.loads((tmp_path / "work/results/trial/run.json").read_text())["config"]["seed"] == 2
    snakemake(f"{usual} --config batch_size=1 --forcerun batch")
    assert (tmp_path / "work/calls").read_text() == "xxxx"


def test_use_as_a_module(snakemake, tmp_path):
    (tmp_path / "work/Snakefile").write_text(MODULE)
    snakemake("", "work")
    study = tmp_path / "work/inner/results/trial/own"
    assert pd.read_csv(study / "distances.csv")["averaged"].tolist() == [2, 2]
    again = replay(study, 1, None, None, None)
    assert again.record == again.stored
    assert not (study.parent / "checks.csv").exists()  # The outer rule stays the default.
    assert not (tmp_path / "work/results").exists()


def test_a_cluster_job_gets_the_overrides_and_the_same_numbers(snakemake, tmp_path):
    """The shipped profile, with a scheduler that runs each job at once."""
    scheduler = tmp_path / "home/submit"
    scheduler.write_text('#!/bin/sh\nbash "$1" >&2; echo 1\n')
    scheduler.chmod(0o755)
    (tmp_path / "home/status").write_text("#!/bin/sh\necho success\n")
    (tmp_path / "home/status").chmod(0o755)
    cluster = "--profile workflow/profiles/generic --cluster-generic-submit-cmd ./submit"
    cluster += (
        " --cluster-generic-status-cmd ./status --seconds-between-status-checks 1 --retries 0"
    )
    config = "--config models=[case1.5] sizes=[[12,48]] splines=[6] replicates=1"
    snakemake(f"table2 --until batch {cluster} {config}", "home")
    again = replay(tmp_path / "home/results/paper/case1", 0, "case1.5", "12,48", "interior6")
    assert again.record == again.stored
