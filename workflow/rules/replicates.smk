rule batch:
    """Replicates `first` to `last` of one model, size and estimator."""
    input:
        begin_batch,
    output:
        path=f"{RESULTS}/batches/{{cell}}/{{first}}-{{last}}.json",
    log:
        f"{RESULTS}/logs/batches/{{cell}}/{{first}}-{{last}}.log",
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    priority: batch_priority
    conda:
        batch_environment if HAS_OWN_ENVIRONMENTS else ENVIRONMENT
    threads: 1
    resources:
        mem_mb=with_signature(batch_memory),
        runtime=with_signature(batch_minutes),
    params:
        call=call(
            "hdspectra.study.run.batches:batch_job",
            cell=lambda wildcards: CELLS[wildcards.cell].for_job(),
            first=lambda wildcards: int(wildcards.first),
            last=lambda wildcards: int(wildcards.last),
        ),
        command=batch_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule gather:
    """A study's tidy table of replicates, with the user's metrics, and each fit's joint law."""
    input:
        batch_files,
    output:
        table=f"{RESULTS}/{{study}}/replicates.csv",
        checksum=f"{RESULTS}/{{study}}/replicates.seal",
        laws=f"{RESULTS}/{{study}}/laws.jsonl",
    log:
        f"{RESULTS}/logs/{{study}}/gather.log",
    wildcard_constraints:
        study="[^/]+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_minutes,
    params:
        study=lambda wildcards: STUDIES[wildcards.study].to_json(),
        code=code_hash("hdspectra.study.run.gather"),
    script:
        "../scripts/gather.py"
