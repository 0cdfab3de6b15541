from hdspectra.study import paper

INDEX = f"{RESULTS}/index.html"
PAPER_PANEL = paper.panel_for(PANELS)


def item_job(name, item):
    """An item's input files, function and arguments; None if this config cannot make it."""
    writer = f"hdspectra.study.paper.{item.writer}"
    if item.source != "stocks":
        study = paper.study_for(item, STUDIES)
        if study is None:
            return None
        files = [f"{RESULTS}/{file}" for _, _, file in study.batches]
        return files, writer, {"study": study.to_json()}
    if PAPER_PANEL is None:
        return None
    panel, work = PANELS[PAPER_PANEL], ["description"]
    if name == "table1":
        losses = [f"losses-{a}-{b}" for a, b in stock_settings.batches(panel, paper.METHOD)]
        work += [f"{paper.METHOD}/{file}" for file in ["fits", *losses]]
    files = collect(f"{STOCKS}/work/{{file}}.json", panel=PAPER_PANEL, file=work)
    arguments = {"name": PAPER_PANEL, "panel": panel, "seed": STOCK_SEED}
    return files, writer, arguments


def refusal(name, item):
    """An input function that ends the run, with the reason, if this item is asked for."""
    return lambda wildcards: sys.exit(f"Error: {name} needs {item.needs} in the config.")


def shown_files(wildcards):
    return [str(file).removeprefix(f"{RESULTS}/") for file in INDEXED]


def name_the_results():
    """The last words of a run: the index page, or else the items that were asked for."""
    asked = [rule.name for rule in workflow.dag.targetrules if rule.name in paper.ITEMS]
    for name in asked:
        logger.info(f"{name} and its agreement: {RESULTS_FOLDER / name}.md")
    if any(job.rule.name == "index" for job in workflow.dag.jobs):
        logger.info(f"Open {RESULTS_FOLDER / 'index.html'} to see the results.")
