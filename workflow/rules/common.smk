import gc
import os
import sys
import warnings
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from hdspectra.errors import InputError
from hdspectra.study.design.codehash import code_hash
from hdspectra.study.design.config import load
from hdspectra.study.design.plan import cell_folder, plan_studies
from hdspectra.study.run import record, slurm
from hdspectra.study.run import resources as requests
from hdspectra.study.run.failures import failure_warnings
from hdspectra.study.scaffold import copy_package

# Futile collections of garbage would take a fifth of a large dry run.
gc.set_threshold(50_000)

SCHEMAS = HOME / "workflow" / "schemas"
ENVIRONMENT = "../envs/hdspectra.yaml"
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
IS_MODULE = not workflow.modifier.is_main_snakefile()

# Snakemake would end in a traceback when it makes this folder.
if not os.path.isdir(".snakemake") and not os.access(".", os.W_OK):
    sys.exit(f"Error: cannot write to {Path.cwd()}; choose another folder with --directory")

try:
    with warnings.catch_warnings(record=True) as doubts, redirect_stdout(sys.stderr):
        config = load(config, workflow.configfiles, SCHEMAS)
        STUDIES = plan_studies(config)
        # A cluster job reads this file again, and need not load SciPy to repeat the checks.
        if workflow.is_main_process:
            from hdspectra.study.design.feasibility import check_studies

            check_studies(STUDIES.values())
except InputError as error:
    sys.exit(f"Error in the config: {error}")
for doubt in dict.fromkeys(str(each.message) for each in doubts):
    logger.warning(f"Warning: {doubt}")

RESULTS = f"results/{config['name']}"
# Where RESULTS lies on disk: Snakemake puts a module's prefix only before the paths in rules.
RESULTS_FOLDER = Path(workflow.modifier.path_modifier.replace_prefix(RESULTS))
CELLS = {cell_folder(cell): cell for study in STUDIES.values() for cell in study.cells}
TARGETS = []


def is_executing():
    """Not a dry run, a report or a listing, and not a job on a cluster's node."""
    return workflow.is_main_process and workflow.execution_settings and not workflow.dryrun


def begin_run(wildcards):
    """An input function that adds no file, but locks the results before any job starts.

    `onstart` alone would not do: Snakemake skips it under --no-hooks and in a module.
    """
    if is_executing():
        prepare_once()
    return []


@cache
def prepare_once():
    try:
        record.lock(RESULTS_FOLDER)
        if USES_CONDA:
            copy_package(Path(".snakemake/package"))  # The files in envs/ name this folder.
        if hasattr(workflow.executor_settings, "status_command"):
            slurm.follow_jobs_with_squeue(workflow.executor_settings.status_command)
    except InputError as error:
        sys.exit(f"Error: {error}")
    if IS_MODULE or workflow.execution_settings.no_hooks:
        write_record()


def write_record():
    environment = HOME / "workflow/envs/hdspectra.yaml" if USES_CONDA else None
    record.write_record(RESULTS_FOLDER, config, STUDIES.values(), environment)


onstart:
    prepare_once()
    write_record()


onsuccess:
    cores = workflow.cores if workflow.local_exec else None
    record.write_costs(RESULTS_FOLDER, STUDIES.values(), cores)
    for warning in failure_warnings(RESULTS_FOLDER, STUDIES.values()):
        logger.warning(warning)
    name_the_results()


def batch_memory(wildcards, attempt):
    cell = CELLS[wildcards.cell]
    complex_valued = cell.model_spec.get("complex", False)
    return requests.memory_mb(cell.p, cell.n, attempt, complex_valued=complex_valued)


def batch_minutes(wildcards, attempt):
    replicates = int(wildcards.last) - int(wildcards.first) + 1
    folder = RESULTS_FOLDER / "batches" / wildcards.cell
    return requests.batch_minutes(CELLS[wildcards.cell], replicates, folder, attempt)


def summary_memory(wildcards, input, attempt):
    return int(1000 + 20 * input.size_mb) * 2 ** (attempt - 1)


def summary_minutes(wildcards, input, attempt):
    return requests.minutes(20 + input.size_mb, attempt)


def batch_files(wildcards):
    return [f"{RESULTS}/{name}" for _, _, name in STUDIES[wildcards.study].batches]


def output_paths(study, outputs, shown, others):
    """Every file of these outputs. Those with the suffix `shown` go into the report."""
    files = []
    for each in outputs:
        stem = f"{RESULTS}/{study.name}/{each.stem}"
        reported = report(
            stem + shown,
            caption="../report/output.rst",
            category=study.name,
            labels={"output": each.stem},
        )
        files += [reported, *(stem + suffix for suffix in others)]
    return files


def verbatim(value):
    """A parameter in which Snakemake does not take braces for wildcards."""
    return lambda wildcards: value


def captions(outputs):
    return {each.name: each.output.caption for each in outputs}


def makers_hash(outputs, writer):
    functions = [writer, *(each.output.maker for each in outputs)]
    return code_hash(*(function.split(":")[0] for function in functions))
