TABLE_WRITER = "hdspectra.study.outputs.render:write_tables"
FIGURE_WRITER = "hdspectra.study.outputs.figures:write_figures"

# One job makes all tables of a study and one all its figures: each loads its libraries once.
for study in STUDIES.values():
    TARGETS.append(f"{RESULTS}/{study.name}/replicates.csv")
    for what, outputs, shown, others, writer in [
        ("tables", study.tables, ".csv", [".md", ".tex"], TABLE_WRITER),
        ("figures", study.figures, ".png", [".pdf"], FIGURE_WRITER),
    ]:
        if not outputs:
            continue
        files = output_paths(study, outputs, shown, others)
        TARGETS += map(str, files)

        rule:
            name:
                f"{what}_{study.name}".replace("-", "_")
            input:
                table=f"{RESULTS}/{study.name}/replicates.csv",
                checksum=f"{RESULTS}/{study.name}/replicates.seal",
            output:
                files,
            log:
                f"{RESULTS}/logs/{study.name}/{what}.log",
            conda:
                ENVIRONMENT
            resources:
                mem_mb=summary_memory,
                runtime=summary_minutes,
            params:
                study=verbatim(study.to_json()),
                captions=captions(outputs),
                writer=writer,
                code=makers_hash(outputs, writer),
            script:
                "../scripts/render.py"


ESTIMATION_STUDIES = [study for study in STUDIES.values() if study.kind == "estimation"]
if ESTIMATION_STUDIES:
    TARGETS += [f"{RESULTS}/checks.csv", f"{RESULTS}/checks.md"]


rule overview:
    """One table of all estimation replicates, and the checks on them."""
    input:
        collect(
            f"{RESULTS}/{{study.name}}/replicates.{{suffix}}",
            study=ESTIMATION_STUDIES,
            suffix=["csv", "seal"],
        ),
    output:
        f"{RESULTS}/replicates.csv",
        multiext(f"{RESULTS}/checks", ".md", ".tex"),
        report(
            f"{RESULTS}/checks.csv",
            caption="../report/checks.rst",
            category="checks",
            labels={"output": "checks"},
        ),
    log:
        f"{RESULTS}/logs/overview.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_minutes,
    params:
        studies=verbatim([study.to_json() for study in ESTIMATION_STUDIES]),
        code=code_hash("hdspectra.study.kinds.estimation.overview"),
    script:
        "../scripts/overview.py"
