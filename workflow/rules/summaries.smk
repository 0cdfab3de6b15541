STUDY_TARGETS = {name: [f"{RESULTS}/{name}/replicates.csv"] for name in STUDIES}
ESTIMATION_STUDIES = [name for name, study in STUDIES.items() if study.kind == "estimation"]

for name, study in STUDIES.items():
    for what, outputs, suffixes in [
        ("tables", study.tables, TABLE),
        ("figures", study.figures, CAPTIONED_FIGURE),
    ]:
        files = reported(f"{RESULTS}/{name}", [each.stem for each in outputs], suffixes, name)
        STUDY_TARGETS[name] += map(str, files)
        if files:

            rule:
                """All tables in a study's `outputs`, or all figures: one job loads the libraries once."""
                name:
                    f"{what}_{name}".replace("-", "_")
                input:
                    replicates=f"<run>/{name}/replicates.csv",
                    checksum=f"<run>/{name}/replicates.seal",
                    plan=f"<run>/{name}/plan.json",
                    seconds=f"<run>/{name}/seconds.json",
                output:
                    files,
                log:
                    f"<run>/logs/{name}/{what}.log",
                conda:
                    ENVIRONMENT
                params:
                    python=python,
                    what=what,
                    captions={each.name: each.output.caption for each in outputs},
                    code=makers_code(outputs),
                    style=figure_style,
                shell:
                    "{params.python} -m hdspectra.study {params.what} --plan {input.plan:q}"
                    " --replicates {input.replicates:q} --log {log:q}"

    TARGETS += STUDY_TARGETS[name]


if ESTIMATION_STUDIES:
    TARGETS += [f"{RESULTS}/{name}" for name in ("replicates.csv", "checks.csv", "checks.md")]


rule overview:
    """One table of all estimation replicates, and the checks on them."""
    input:
        collect("<run>/{study}/replicates.{x}", study=ESTIMATION_STUDIES, x=["csv", "seal"]),
        plans=collect("<run>/{study}/plan.json", study=ESTIMATION_STUDIES),
    output:
        reported(RESULTS, ["checks"], TABLE, "checks"),
        table="<run>/replicates.csv",
    log:
        "<run>/logs/overview.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        captions={"checks": "For each method: error over published, minima found, and failures."},
        code=code("outputs.published"),
    shell:
        "{params.python} -m hdspectra.study overview --plans {input.plans:q} --out {output.table:q}"
        " --log {log:q}"


rule index:
    """The report: the paper's items, the distance from the reference, and all other outputs."""
    input:
        [file for file in TARGETS if file.endswith((".md", ".png"))],
    output:
        page="<run>/index.html",
        guide="<run>/README.txt",
    log:
        "<run>/logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=python,
        kept=lambda wildcards, output: REFERENCE,  # As in `python`, its path is no reason to rerun.
        content=lambda wildcards: file_hashes(
            sorted([*REFERENCE.glob("*/means.csv"), *REFERENCE.glob("*/*/agreement.md")])
        ),
        code=code("outputs.index"),
    shell:
        "{params.python} -m hdspectra.study index --kept {params.kept:q} --out {output.page:q}"
        " --log {log:q} --files {input:q}"


for name in STUDIES:

    rule:
        """A study's name is a target. If a rule has that name, the target is study_NAME."""
        name:
            f"study_{name}" if name == "all" or ENGINE.has_rule(name) else name
        input:
            STUDY_TARGETS[name],
