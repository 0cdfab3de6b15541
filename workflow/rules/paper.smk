include: "paper_common.smk"


ITEM_JOBS = {name: job for name, item in paper.ITEMS.items() if (job := item_job(name, item))}

# The paper's items are the targets table1 to table3, figure1 to figure8 and conclusion.
for name, (files, function, arguments) in ITEM_JOBS.items():
    shown, other = (".png", ".pdf") if name.startswith("figure") else (".csv", ".tex")
    TARGETS += [f"{RESULTS}/{name}{suffix}" for suffix in (".md", shown, other)]

    rule:
        name:
            name
        input:
            files,
        output:
            report(
                f"{RESULTS}/{name}{shown}",
                category="The paper",
                labels={"item": f"{name}: {paper.ITEMS[name].title}"},
            ),
            f"{RESULTS}/{name}{other}",
            page=f"{RESULTS}/{name}.md",
        log:
            f"{RESULTS}/logs/{name}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory,
            runtime=summary_minutes,
        params:
            call=call(function, **arguments),
            code=code_hash(function.split(":")[0]),
            command=job_command,
        shell:
            "{params.command} {log:q} <<< {params.call:q}"


for name in sorted(paper.ITEMS.keys() - ITEM_JOBS.keys()):

    rule:
        name:
            name
        input:
            refusal(name, paper.ITEMS[name]),


INDEXED = list(TARGETS)
TARGETS.append(INDEX)


rule index:
    """One page with the paper's items, and then all other tables and figures."""
    input:
        INDEXED,
    output:
        page=INDEX,
    log:
        f"{RESULTS}/logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        call=call("hdspectra.study.outputs.index:write_index", files=shown_files),
        code=code_hash("hdspectra.study.outputs.index"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"
