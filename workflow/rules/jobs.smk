# Rules that compute call a function of the package through the shell. With `script:`, Snakemake
# would redo every fit whenever the script's date changed, and each job would import Snakemake.
import json
import shlex
from dataclasses import asdict

from hdspectra.study.run.reuse import forbid_reuse

# glibc then keeps freed arrays for the next ones, where it would ask the kernel for new pages.
KEEP_MEMORY = "MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728"


def call(function, **arguments):
    """A parameter that names "module:function" and its arguments. A change reruns the job.

    An argument may be a function of the wildcards.
    """

    def text(wildcards):
        values = {k: v(wildcards) if callable(v) else v for k, v in arguments.items()}
        return json.dumps({"function": function, "arguments": values}, sort_keys=True)

    return text


def job_command(wildcards, input, output):
    """The command that makes the call, with the rule's named files as further arguments."""
    python = "python" if conda_environment(wildcards) else sys.executable
    files = json.dumps({name: str(path) for name, path in [*input.items(), *output.items()]})
    return f"{KEEP_MEMORY} {shlex.join([python, '-P', '-m', 'hdspectra.study.run.job', files])}"


def begin_batch(wildcards):
    """As begin_run. A batch that the user forces must also not copy from earlier batches."""
    begin_run(wildcards)
    if is_executing():
        dag = workflow.dag
        forced = rules.batch.rule in dag.forcerules
        by_name = any(wildcards.cell in str(file) for file in dag.forcefiles)
        if forced or by_name:
            forbid_reuse(RESULTS_FOLDER / "batches" / wildcards.cell)
    return []
