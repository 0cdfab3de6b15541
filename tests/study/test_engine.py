"""How the profiles learn of a job's end, with stand-ins for Slurm's commands."""

import asyncio
import os
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from snakemake_executor_plugin_slurm import Executor

from hdspectra.study.engine import check_active_jobs, follow_jobs_with_squeue

GENERIC = Path(__file__).parents[2] / "workflow/profiles/generic/config.yaml"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def write(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return write


def outcomes(tmp_path, ids="12345"):
    """What becomes of the jobs 1 to 5 at one check."""
    executor = Mock(spec=Executor, run_uuid="run", workflow=Mock(), logger=Mock())
    jobs = [Mock(external_jobid=k, aux={"slurm_logfile": tmp_path / k}) for k in ids]

    async def check():
        return [job.external_jobid async for job in check_active_jobs(executor, jobs)]

    running = asyncio.run(check())
    reports = executor.report_job_success, executor.report_job_error
    return running, *([call.args[0].external_jobid for call in r.call_args_list] for r in reports)


def test_a_preempted_job_has_failed_and_a_forgotten_one_has_ended(stand_in, tmp_path):
    stand_in("squeue", "printf '1|PENDING\\n2|COMPLETED\\n3|PREEMPTED\\n4|NODE_FAIL\\n'")
    assert outcomes(tmp_path) == (["1"], ["2", "5"], ["3", "4"])


@pytest.mark.parametrize("variable", ["SQUEUE_PARTITION", "SQUEUE_ACCOUNT", "SQUEUE_QOS"])
def test_a_users_filter_hides_no_running_job(stand_in, tmp_path, monkeypatch, variable):
    monkeypatch.setenv(variable, "other")
    stand_in("squeue", f"test -n \"${variable}\" || echo '1|RUNNING'")
    assert outcomes(tmp_path, "1") == (["1"], [], [])


def test_a_job_on_another_cluster_is_asked_for_there(stand_in, tmp_path):
    stand_in("squeue", "case \"$*\" in *--clusters=far*) echo 'CLUSTER: far\n7|RUNNING';; esac")
    assert outcomes(tmp_path, ["7;far"]) == (["7;far"], [], [])


def test_no_job_is_lost_when_squeue_fails(stand_in, tmp_path):
    stand_in("squeue", "exit 1")
    assert outcomes(tmp_path) == (list("12345"), [], [])


@pytest.mark.parametrize(
    ("wanted", "sacct", "ours"),
    [("squeue", "true", True), ("sacct", "false", True), ("sacct", "true", False)],
)
def test_sacct_is_used_only_if_it_is_wanted_and_works(stand_in, monkeypatch, wanted, sacct, ours):
    monkeypatch.setattr(Executor, "check_active_jobs", Executor.check_active_jobs)
    stand_in("sacct", sacct)
    follow_jobs_with_squeue(wanted)
    assert (Executor.check_active_jobs is check_active_jobs) == ours


@pytest.mark.parametrize(
    ("squeue", "status"),
    [
        ("echo PENDING", "running"),
        ("echo COMPLETED", "success"),
        ("echo TIMEOUT", "failed"),
        ("echo CANCELLED", "failed"),
        ("echo PREEMPTED", "failed"),
        ("echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", "success"),
        ("echo 'slurm_load_jobs error: Socket timed out' >&2; exit 1", "running"),
    ],
)
def test_the_generic_profile_reads_each_state(stand_in, monkeypatch, squeue, status):
    monkeypatch.setenv("SQUEUE_QOS", "other")
    asked = '[ "$4 $5 $SQUEUE_QOS" = "--jobs=7 --clusters=far " ] || exit'
    stand_in("squeue", f"{asked}; echo CLUSTER: far; {squeue}")
    command = yaml.safe_load(GENERIC.read_text())["cluster-generic-status-cmd"]
    assert subprocess.check_output(f"{command} '7;far'", shell=True, text=True) == f"{status}\n"
