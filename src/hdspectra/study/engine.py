"""All that reaches into Snakemake, and into its Slurm executor, beyond what they document.

pyproject.toml bounds the versions of both, and tests/workflow runs every line here.
"""

import os
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.settings.types import DeploymentMethod
from snakemake.sourcecache import LocalSourceFile
from snakemake.utils import update_config
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry

from hdspectra.study.design.config import from_command_line, read_yaml
from hdspectra.study.scaffold import shipped_folder

# A job that Slurm requeues shows as PENDING, so each of these states is final.
_FAILED_STATES = {
    *("FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"),
    *("NODE_FAIL", "BOOT_FAIL", "PREEMPTED"),
}
_SLURM_TIMEOUT_SECONDS = 60


class Engine:
    """The Snakemake that reads workflow/Snakefile. It must be made in that file."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self._has_no_target = workflow.default_target is None
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.is_cluster_job = not workflow.is_main_process
        self.uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        self.is_given_configfile = bool(workflow.overwrite_configfiles)
        self.configfiles = workflow.configfiles
        # The config's schemas must be local files. So if the Snakefile is loaded from a URL, as a
        # Snakemake module, `home` is the copy of the workflow that comes with the package.
        self.home = shipped_folder()
        if isinstance(workflow.current_basedir, LocalSourceFile):
            self.home = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent

    def config_layers(self, config: dict[str, Any]) -> list[Any]:
        """The files and the ``--config`` behind ``config``, as separate layers in YAML 1.2.

        A config that another workflow has made or changed is taken as it is.
        """
        layers = [read_yaml(Path(file).read_bytes(), file) for file in self.configfiles]
        given, merged = self._workflow.config_settings.config or {}, dict[str, Any]()
        for layer in (*map(load_configfile, self.configfiles), given):
            update_config(merged, layer)
        return [*layers, from_command_line(given)] if merged == config else [config]

    def on_disk(self, path: str) -> Path:
        """The path with any prefix of a Snakemake module, which only paths in rules get unasked."""
        return Path(self._modifier.path_modifier.replace_prefix(path))

    def has_rule(self, name: str) -> bool:
        return self._workflow.is_rule(self._modifier.modify_rulename(name))

    def make_default(self, name: str) -> None:
        """Make this rule the default target, unless an outer workflow has one."""
        if self._has_no_target:
            self._workflow.default_target = self._modifier.modify_rulename(name)

    @property
    def local_cores(self) -> int | None:
        return self._workflow.cores if self._workflow.local_exec else None

    @property
    def planned_rules(self) -> set[str]:
        return {job.rule.name for job in self._workflow.dag.jobs}

    def supervise(
        self,
        results: Path,
        lock: Callable[[], AbstractContextManager],
        begin: Callable[[bool, list[Path]], None],
    ) -> None:
        """Hold ``lock()`` during a run, and call ``begin(has_jobs, forced_files)`` before its jobs.

        ``onstart`` would come after the jobs are chosen, and not at all in a module or under
        ``--no-hooks``. A dry run calls neither function.
        """
        workflow, execute = self._workflow, self._workflow.execute
        build_dag = workflow._build_dag

        def build_dag_and_begin() -> None:
            build_dag()
            dag = workflow.dag
            forced = [Path(f) for job in dag.jobs if dag.reason(job).forced for f in job.output]
            self._force_unrecorded(results)
            if not workflow.dryrun:
                begin(len(dag) > 0, forced)

        def supervised(**settings: Any) -> Any:
            workflow._build_dag = build_dag_and_begin
            if not self.is_module:
                self._set_defaults(settings)
            if hasattr(settings["executor_settings"], "status_command"):
                follow_jobs_with_squeue(settings["executor_settings"].status_command)
            with ExitStack() as held:
                if not settings["executor_plugin"].common_settings.dryrun_exec:
                    held.enter_context(lock())
                return execute(**settings)

        if not self.is_cluster_job:
            workflow.execute = supervised

    def _set_defaults(self, settings: dict[str, Any]) -> None:
        """Apply the settings that a default profile would, since Snakemake finds none by itself."""
        # Snakemake's lock on the folder stays behind when a run is killed, so it is switched off.
        # The lock that `supervise` holds in its place is released when the process ends.
        self._workflow.execution_settings.lock = False
        self._workflow.dag_settings.force_incomplete = True
        # The default scheduler starts a linear-programming solver each time that a core falls free.
        if not any(argument.startswith("--scheduler") for argument in sys.argv):
            settings["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
            settings["scheduler_settings"] = settings["greedy_scheduler_settings"]

    def _force_unrecorded(self, results: Path) -> None:
        """Force the outputs whose settings Snakemake has no record of, as it would trust them.

        A batch needs no record, since its path holds a hash of its settings.
        """
        dag = self._workflow.dag
        files = (Path(f) for job in dag.jobs if dag.reason(job).no_metadata for f in job.output)
        existing = [file for file in files if file.is_relative_to(results) and file.exists()]
        if outdated := [str(f) for f in existing if not f.is_relative_to(results / "batches")]:
            dag.forcefiles.update(outdated)
            self._workflow.async_run(dag.update_needrun())


def follow_jobs_with_squeue(wanted: str) -> None:
    """Replace the Slurm executor's check of its jobs, unless sacct is ``wanted`` and works.

    Left to itself, version 2.8 waits for ever for a job that was preempted and not requeued, for
    one that Slurm has forgotten, and for all jobs if one query fails. Its queries do fail on a
    cluster with no accounting database and a short or zero MinJobAge.
    """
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
    # On another cluster than the default one, sbatch may give the id as "7;other".
    ids = [job.external_jobid.partition(";") for job in active_jobs]
    clusters = {*getattr(executor, "_submitted_job_clusters", ()), *(each[2] for each in ids)}
    if clusters - {""}:
        query.append(f"--clusters={','.join(sorted(clusters - {''}))}")
    answer = _answer(*query, "--name", executor.run_uuid)
    if answer is None:
        executor.logger.warning("squeue did not answer, and will be asked again.")
    states = dict(line.split("|") for line in (answer or "").split() if "|" in line)
    for job, (number, _, _) in zip(active_jobs, ids, strict=True):
        state, log = states.get(number), job.aux["slurm_logfile"]
        if state in _FAILED_STATES:
            message = f"Slurm job {job.external_jobid} ended as {state}. "
            executor.report_job_error(job, msg=message, aux_logs=[str(log)])
        elif state == "COMPLETED" or (state is None and answer is not None):
            # A job that squeue no longer lists is also reported as a success. Snakemake then looks
            # for the job's output, and retries the job if there is none.
            executor.report_job_success(job)
            if state and not settings.keep_successful_logs:
                log.unlink(missing_ok=True)
        else:
            yield job


def _answer(*command: str) -> str | None:
    # A user's SQUEUE_PARTITION, SQUEUE_ACCOUNT and their like would hide jobs that still run.
    variables = {key: text for key, text in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        return subprocess.check_output(
            command,
            text=True,
            stderr=subprocess.DEVNULL,
            timeout=_SLURM_TIMEOUT_SECONDS,
            env=variables,
        )
    except (OSError, subprocess.SubprocessError):
        return None
