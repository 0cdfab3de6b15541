rule batch:
    """Fit replicates `first` to `last` of one model, size and estimator.

    A replicate draws a panel of n times by p series, from a seed that follows from the model, the
    size and its number. It fits the panel, and records for each parameter the distance `l2` between
    the fitted and the true CDF: the root of the integral of their squared difference. (A study of
    another `kind` measures something else.) Each count of splines is an estimator, as in interior8.

    `version` is a hash of the `definition`: the model's and the estimator's entries in the config,
    the seed, and the code and libraries that they run. So a batch is never outdated. A variant's
    name has its swept values, as in mine,shrinkage=0.1.
    """
    output:
        "<run>/batches/{model}/p{p}_n{n}/{estimator}/{version}/{first}-{last}.json",
    log:
        "<run>/logs/batches/{model}/p{p}_n{n}/{estimator}/{version}/{first}-{last}.log",
    # Large panels go first, so that no core idles at the end.
    priority: lambda wildcards: int(wildcards.p) * int(wildcards.n)
    conda:
        batch_environment if HAS_OWN_ENVIRONMENTS else ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: requests.memory_mb(CELLS[wildcards.version], attempt),
        runtime=batch_minutes,
    params:
        python=python,
        definition=batch_definition,
    shell:
        "{params.python} -m hdspectra.study fit --model {wildcards.model} --p {wildcards.p}"
        " --n {wildcards.n} --estimator {wildcards.estimator} --first {wildcards.first}"
        " --last {wildcards.last} --out {output:q} --log {log:q} --definition {params.definition}"


rule plan:
    """One study's part of the config, for the jobs that summarise it."""
    output:
        "<run>/{study}/plan.json",
    log:
        "<run>/logs/{study}/plan.log",
    wildcard_constraints:
        study="[^/]+",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=python,
        study=lambda wildcards: as_argument(STUDIES[wildcards.study].to_dict()),
    shell:
        "{params.python} -m hdspectra.study plan --out {output:q} --log {log:q}"
        " --study {params.study}"


rule gather:
    """A study's batches as one table, with a row for each replicate and parameter.

    The plan lists the batches: `batch_size` replicates each, for every model, size and estimator.
    Beside the table go its checksum, the fitted laws and the fits' times.
    """
    input:
        batches=study_batches,
        plan="<run>/{study}/plan.json",
    output:
        table="<run>/{study}/replicates.csv",
        checksum="<run>/{study}/replicates.seal",
        laws="<run>/{study}/laws.jsonl",
        seconds="<run>/{study}/seconds.json",
    log:
        "<run>/logs/{study}/gather.log",
    wildcard_constraints:
        study="[^/]+",
    conda:
        ENVIRONMENT
    params:
        python=python,
        code=code("run.gather"),
    shell:
        "{params.python} -m hdspectra.study gather --plan {input.plan:q} --out {output.table:q}"
        " --log {log:q}"
