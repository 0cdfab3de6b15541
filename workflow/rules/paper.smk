# The paper's items, by their numbers. Each has a page that says whether it agrees with the paper.
for name in filter(can_make, paper.ITEMS):
    TARGETS += [f"{RESULTS}/{name}.md", *map(str, item_files(name))]


rule paper:
    """The paper's simulation items alone: Tables 2 and 3, Figures 1 to 6, and its conclusion."""
    input:
        [
            f"{RESULTS}/{name}.md"
            for name, item in paper.ITEMS.items()
            if item.source != "stocks" and can_make(name)
        ]
        or needed_for("table2", []),


for name in ("table2", "table3"):

    rule:
        """Tables 2 and 3, from the study case1.

        A cell is one model, size and number of splines of the Stieltjes estimator. It has the mean,
        the median and the standard deviation of `l2` over the replicates, beside the published
        ones. Failed fits are left out and counted. The output's name selects the parameter: `ar1`
        for table2, and `variance` for table3.
        """
        name:
            name
        input:
            replicates=needed_for(name, "<run>/case1/replicates.csv"),
            checksum="<run>/case1/replicates.seal",
            plan="<run>/case1/plan.json",
            published=paper.PUBLISHED_TABLES,
        output:
            item_files(name),
            page=f"<run>/{name}.md",
        log:
            f"<run>/logs/{name}.log",
        conda:
            ENVIRONMENT
        params:
            python=python,
            code=code("paper.distances"),
        shell:
            "{params.python} -m hdspectra.study paper-table --plan {input.plan:q}"
            " --replicates {input.replicates:q} --out {output.page:q} --log {log:q}"


if can_make("table2"):
    TARGETS += [f"{RESULTS}/{paper.MEANS_FIGURE}{suffix}" for suffix in FIGURE]


rule against_published:
    """The figure with which the report opens: the means of Tables 2 and 3 against the paper's."""
    input:
        replicates=needed_for("table2", "<run>/case1/replicates.csv"),
        checksum="<run>/case1/replicates.seal",
        plan="<run>/case1/plan.json",
        published=paper.PUBLISHED_TABLES,
    output:
        png=f"<run>/{paper.MEANS_FIGURE}.png",
        pdf=f"<run>/{paper.MEANS_FIGURE}.pdf",
    log:
        "<run>/logs/against-published.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        code=code("paper.distances"),
        style=figure_style,
    shell:
        "{params.python} -m hdspectra.study paper-means --plan {input.plan:q}"
        " --replicates {input.replicates:q} --out {output.png:q} --log {log:q}"


rule conclusion:
    """By how much more splines lower `l2` on the same samples of the study case1."""
    input:
        replicates=needed_for("conclusion", "<run>/case1/replicates.csv"),
        checksum="<run>/case1/replicates.seal",
        plan="<run>/case1/plan.json",
    output:
        item_files("conclusion"),
        page="<run>/conclusion.md",
    log:
        "<run>/logs/conclusion.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        code=code("paper.splines"),
    shell:
        "{params.python} -m hdspectra.study paper-conclusion --plan {input.plan:q}"
        " --replicates {input.replicates:q} --out {output.page:q} --log {log:q}"


for name in ("figure1", "figure2", "figure3", "figure4", "figure5", "figure6"):

    rule:
        """The median and the 90% band of the fitted CDFs, for one model and parameter of case2."""
        name:
            name
        input:
            replicates=needed_for(name, "<run>/case2/replicates.csv"),
            checksum="<run>/case2/replicates.seal",
            plan="<run>/case2/plan.json",
        output:
            item_files(name),
            page=f"<run>/{name}.md",
        log:
            f"<run>/logs/{name}.log",
        conda:
            ENVIRONMENT
        params:
            python=python,
            code=code("paper.bands"),
            style=figure_style,
        shell:
            "{params.python} -m hdspectra.study paper-figure --plan {input.plan:q}"
            " --replicates {input.replicates:q} --out {output.page:q} --log {log:q}"


for name in ("table1", "figure7", "figure8"):
    work = [f"{RESULTS}/stocks/{PAPER_PANEL}/work/description.json"]
    if name == "table1" and PAPER_PANEL:
        work += selection_files(PAPER_PANEL, paper.METHOD)
        for file in stocks.control_files(PANELS[PAPER_PANEL]).values():
            work.append(f"{RESULTS}/stocks/{PAPER_PANEL}/work/{file}")

    rule:
        """The bootstrap's ranking of four models, and the factors, of a panel in stocks.smk."""
        name:
            name
        input:
            needed_for(name, work),
        output:
            item_files(name),
            page=f"<run>/{name}.md",
        log:
            f"<run>/logs/{name}.log",
        conda:
            ENVIRONMENT
        params:
            python=python,
            panel=PAPER_PANEL,
            settings=lambda wildcards: as_argument(PANELS[PAPER_PANEL]),
            seed=STOCK_SEED,
            code=code("paper.stocks"),
            style=figure_style,
        shell:
            "{params.python} -m hdspectra.study paper-stocks --panel {params.panel}"
            " --settings {params.settings} --seed {params.seed} --out {output.page:q} --log {log:q}"
