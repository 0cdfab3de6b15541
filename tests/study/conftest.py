from pathlib import Path

import psutil
import pytest
import yaml

from hdspectra.study.design.config import load
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import plan_studies, write_plan
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.run.batches import run_batch
from hdspectra.study.run.gather import gather
from hdspectra.study.run.record import write_record

ROOT = Path(__file__).parents[2]
SMALL = """
seed: 3
models:
  two: {marginals: {ar1: [-0.5, 0.5], variance: [1, 2]}}
grids:
  few: [{ar1: [-0.5, 0, 0.5], variance: [1, 2]}]
estimators:
  paper: {method: stieltjes, grid: few, options: {splines: 4}}
studies:
  small: {models: [two], sizes: [[12, 48]], estimators: [paper], replicates: 4}
"""


def has_ended(pid_file):
    """Whether the process whose id is in this file has ended, or does within a second."""
    try:
        psutil.Process(pid := int(Path(pid_file).read_text())).wait(1)
    except psutil.TimeoutExpired:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        pass
    return True


def files_of(results):
    """The plan of the small study, and its table of replicates."""
    return Path(results, "small/plan.json"), Path(results, "small/replicates.csv")


@pytest.fixture
def configure():
    """The small config, after changes that map dotted keys to YAML text."""

    def build(changes=None):
        config = yaml.safe_load(SMALL)
        for key, text in (changes or {}).items():
            *parents, last = key.split(".")
            place = config
            for parent in parents:
                place = place[parent]
            place[last] = yaml.safe_load(text)
        return load([config], [ROOT / "config/small.yaml"], ROOT / "workflow/schemas")

    return build


@pytest.fixture
def plan(configure):
    def build(changes=None):
        studies = plan_studies(configure(changes))
        check_studies(studies.values())
        return studies["small"]

    return build


@pytest.fixture
def run(configure, tmp_path):
    """Do what the workflow's rules do, in this process. Returns the study and its replicates."""

    def build(changes=None, results=tmp_path):
        config = configure(changes)
        study = plan_studies(config)["small"]
        write_record(results, config, [study])
        for cell, span, name in study.batches:
            if not (results / name).exists():
                run_batch(cell, span, results / name)
        write_plan(study.to_dict(), results / "small/plan.json")
        gather(*files_of(results))
        return study, read_replicates(results / "small/replicates.csv")

    return build
