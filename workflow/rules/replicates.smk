rule batch:
    """Replicates `first` to `last` of one model, size and estimator."""
    output:
        f"{RESULTS}/batches/{{cell}}/{{first}}-{{last}}.json",
    log:
        f"{RESULTS}/logs/batches/{{cell}}/{{first}}-{{last}}.log",
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    priority: batch_priority
    conda:
        conda_environment
    threads: 1
    resources:
        mem_mb=batch_memory,
        runtime=batch_minutes,
    params:
        cell=lambda wildcards: CELL_TEXTS[wildcards.cell],
    script:
        "../scripts/batch.py"


rule gather:
    """A study's tidy table of replicates."""
    input:
        batch_files,
    output:
        table=f"{RESULTS}/{{study}}/replicates.csv",
        checksum=f"{RESULTS}/{{study}}/replicates.seal",
    log:
        f"{RESULTS}/logs/{{study}}/gather.log",
    wildcard_constraints:
        study="[^/]+",
    conda:
        conda_environment
    resources:
        mem_mb=summary_memory,
        runtime=summary_minutes,
    params:
        study=lambda wildcards: STUDIES[wildcards.study].to_json(),
        code=code_hash("hdspectra.study.run.gather"),
    script:
        "../scripts/gather.py"
