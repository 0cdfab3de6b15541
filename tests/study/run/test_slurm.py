"""How the profiles learn of a job's end, with stand-ins for Slurm's commands."""

import os
import subprocess
from pathlib import Path

import pytest
import yaml

from hdspectra import InputError
from hdspectra.study.run.slurm import status_command

GENERIC = Path(__file__).parents[3] / "workflow/profiles/generic/config.yaml"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def write(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return write


@pytest.mark.parametrize(("age", "chosen"), [(300, "squeue"), (0, "squeue"), (150, "sacct")])
def test_squeue_is_used_only_if_it_remembers_long_enough(stand_in, age, chosen):
    stand_in("scontrol", f"echo 'MinJobAge               = {age} sec'")
    stand_in("sacct", "true")
    assert status_command("squeue") == chosen


def test_a_forgetful_slurm_without_accounting_is_sent_to_the_generic_profile(stand_in):
    stand_in("scontrol", "echo 'MinJobAge = 10 sec'")
    stand_in("sacct", "exit 1")
    with pytest.raises(InputError, match="profiles/generic"):
        status_command("squeue")


@pytest.mark.parametrize(
    ("squeue", "status"),
    [
        ("echo PENDING", "running"),
        ("echo COMPLETED", "success"),
        ("echo TIMEOUT", "failed"),
        ("echo CANCELLED", "failed"),
        ("echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", "success"),
        ("echo 'slurm_load_jobs error: Socket timed out' >&2; exit 1", "running"),
    ],
)
def test_the_generic_profile_reads_each_state(stand_in, squeue, status):
    stand_in("squeue", f'[ "$4" = --jobs=7 ] || exit; {squeue}')
    command = yaml.safe_load(GENERIC.read_text())["cluster-generic-status-cmd"]
    assert subprocess.check_output(f"{command} '7;cluster'", shell=True, text=True) == f"{status}\n"
