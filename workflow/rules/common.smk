import json
import sys
from dataclasses import asdict
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from hdspectra.errors import InputError
from hdspectra.study.run import record
from hdspectra.study.run import resources as requests
from hdspectra.study.design.codehash import code_hash
from hdspectra.study.design.config import load
from hdspectra.study.kinds import find_kind
from hdspectra.study.design.plan import cell_folder, plan_studies

SCHEMAS = Path(workflow.basedir, "workflow", "schemas")

try:
    config = load(config, workflow.overwrite_configfiles or ["config/paper.yaml"], SCHEMAS)
    STUDIES = plan_studies(config)
    # A cluster job reads this file again, and need not load SciPy to repeat the checks.
    if workflow.is_main_process:
        from hdspectra.study.design.feasibility import check_studies

        check_studies(STUDIES.values())
except InputError as error:
    sys.exit(f"Error in the config: {error}")

RESULTS = f"results/{config['name']}"
CELLS = {cell_folder(cell): cell for study in STUDIES.values() for cell in study.cells}
CELL_TEXTS = {folder: json.dumps(asdict(cell), sort_keys=True) for folder, cell in CELLS.items()}
TARGETS = []


onstart:
    try:
        record.lock(Path(RESULTS))
    except InputError as error:
        sys.exit(f"Error: {error}")
    record.write_record(Path(RESULTS), config, STUDIES.values())


onsuccess:
    cores = workflow.cores if workflow.local_exec else None
    record.write_costs(Path(RESULTS), STUDIES.values(), cores)


def conda_environment(wildcards):
    """The one that environment.yml makes. Named without --sdm conda, it would still need conda."""
    wanted = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    return "hdspectra" if wanted else None


def batch_memory(wildcards, attempt):
    cell = CELLS[wildcards.cell]
    complex_valued = cell.model_spec.get("complex", False)
    return requests.memory_mb(cell.p, cell.n, attempt, complex_valued=complex_valued)


def batch_minutes(wildcards, attempt):
    cell = CELLS[wildcards.cell]
    fits = (int(wildcards.last) - int(wildcards.first) + 1) * find_kind(cell.kind).cost
    return requests.minutes(cell.p, cell.n, fits, attempt)


def batch_priority(wildcards):
    """Large panels go first, so that no core idles behind a long job at the end."""
    cell = CELLS[wildcards.cell]
    return cell.p * cell.n


def summary_memory(wildcards, input, attempt):
    return int(1000 + 20 * input.size_mb) * 2 ** (attempt - 1)


def summary_minutes(wildcards, attempt):
    return 15 * 2 ** (attempt - 1)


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
