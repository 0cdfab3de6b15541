"""Tell Snakemake's Slurm executor when its jobs have ended.

Left to itself, version 2.8 of the executor waits for ever for a job that was preempted and not
requeued, for one that Slurm has forgotten, and for all jobs if one query fails. Its queries do fail
on a cluster with no accounting database and a short or zero MinJobAge.
"""

import subprocess
from collections.abc import AsyncIterator
from typing import Any

# A job that Slurm requeues shows as PENDING, so each of these states is final.
_FAILED = {
    *("FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"),
    *("NODE_FAIL", "BOOT_FAIL", "PREEMPTED"),
}
_PATIENCE_SECONDS = 60


def follow_jobs_with_squeue(wanted: str) -> None:
    """Replace the executor's check of its jobs, unless sacct is ``wanted`` and works."""
    from snakemake_executor_plugin_slurm import Executor

    if wanted != "sacct" or _answer("sacct", "--noheader", "--starttime=now") is None:
        Executor.check_active_jobs = check_active_jobs


async def check_active_jobs(executor: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
    """Report the jobs that have ended to ``executor``, and yield the others."""
    settings = executor.workflow.executor_settings
    executor.next_seconds_between_status_checks = settings.init_seconds_before_status_checks
    if not active_jobs:
        return
    query = ["squeue", "--format=%i|%T", "--states=all", "--noheader", "--all", "--array"]
    if clusters := getattr(executor, "_submitted_job_clusters", None):
        query.append(f"--clusters={','.join(clusters)}")
    answer = _answer(*query, "--name", executor.run_uuid)
    if answer is None:
        executor.logger.warning("squeue did not answer, and will be asked again.")
    states = dict(line.split("|") for line in (answer or "").split() if "|" in line)
    for job in active_jobs:
        state, log = states.get(job.external_jobid), job.aux["slurm_logfile"]
        if state in _FAILED:
            message = f"Slurm job {job.external_jobid} ended as {state}. "
            executor.report_job_error(job, msg=message, aux_logs=[str(log)])
        elif state == "COMPLETED" or (state is None and answer is not None):
            # Snakemake then looks for the output, and retries a forgotten job that left none.
            executor.report_job_success(job)
            if state and not settings.keep_successful_logs:
                log.unlink(missing_ok=True)
        else:
            yield job


def _answer(*command: str) -> str | None:
    try:
        return subprocess.check_output(
            command, text=True, stderr=subprocess.DEVNULL, timeout=_PATIENCE_SECONDS
        )
    except (OSError, subprocess.SubprocessError):
        return None
