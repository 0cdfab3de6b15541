# Rules that compute call a function of the package through the shell. With `script:`, Snakemake
# would redo every fit whenever the script's date changed, and each job would import Snakemake.
import inspect
import json
import shlex

from hdspectra.study.run.batches import SharedPanels, estimator_fields, forbid_reuse

# glibc then keeps freed arrays for the next ones, where it would ask the kernel for new pages.
KEEP_MEMORY = "MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728"
SHARED_PANELS = SharedPanels()
HAS_OWN_ENVIRONMENTS = any("conda" in cell.estimator_spec for cell in CELLS.values())


def with_signature(function):
    """Snakemake asks for it several times for each job, which is a tenth of a large dry run."""
    function.__signature__ = inspect.signature(function)
    return function


def call(function, **arguments):
    """A parameter that names "module:function" and its arguments. A change reruns the job.

    An argument may be a function of the wildcards.
    """

    def text(wildcards):
        values = {k: v(wildcards) if callable(v) else v for k, v in arguments.items()}
        return json.dumps({"function": function, "arguments": values}, sort_keys=True)

    return with_signature(text)


def job_command(wildcards, input, output):
    return command_with(wildcards, input, output)


def command_with(wildcards, input, output, python=None, **further):
    """The command that makes the call, with the rule's named files as further arguments."""
    python = python or ("python" if USES_CONDA else sys.executable)
    files = {name: str(path) for name, path in [*input.items(), *output.items()]}
    words = [python, "-P", "-m", "hdspectra.study.run.job", json.dumps(files | further)]
    return f"{KEEP_MEMORY} {shlex.join(words)}"


def batch_path(wildcards):
    return RESULTS_FOLDER / "batches" / wildcards.cell / f"{wildcards.first}-{wildcards.last}.json"


@with_signature
def begin_batch(wildcards):
    """As begin_run, and note that the run needs this batch. A forced one must copy from no other."""
    begin_run(wildcards)
    if is_executing():
        dag, path = workflow.dag, batch_path(wildcards)
        forced = rules.batch.rule in dag.forcerules
        if forced or str(path) in dag.forcefiles:
            forbid_reuse(path.parent)
        if workflow.local_exec:
            SHARED_PANELS.add(CELLS[wildcards.cell], path)
    return []


def batch_group(wildcards):
    cores = workflow.resource_settings.cores or 1
    return SHARED_PANELS.group(CELLS[wildcards.cell], batch_path(wildcards), cores)


@with_signature
def batch_command(wildcards, input, output):
    others = batch_group(wildcards).items()
    companions = {
        str(f): estimator_fields(cell) for f, cell in others if f != batch_path(wildcards)
    }
    # A command's own environment need not have Python. Snakemake's has the package.
    python = sys.executable if "conda" in CELLS[wildcards.cell].estimator_spec else None
    return command_with(wildcards, input, output, python, companions=companions)


def batch_environment(wildcards):
    own = CELLS[wildcards.cell].estimator_spec.get("conda")
    return str(Path(own).absolute()) if own else ENVIRONMENT


@with_signature
def batch_priority(wildcards):
    """Large panels go first, so that no core idles at the end, and jobs that only copy go last."""
    cell, first = CELLS[wildcards.cell], next(iter(batch_group(wildcards)))
    return cell.p * cell.n if first == batch_path(wildcards) else 0
