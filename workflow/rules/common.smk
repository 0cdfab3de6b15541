# The plan of the run, and the helpers that all rules share. ENGINE, from workflow/Snakefile, stands
# for the running Snakemake.
import gc
import os
import shlex
import warnings
from contextlib import redirect_stdout
from functools import cache

from hdspectra.errors import InputError
from hdspectra.study import paper, real, stocks
from hdspectra.study.design.cell import as_text, derive_seed
from hdspectra.study.design.codehash import code_hash, estimator_modules
from hdspectra.study.design.config import load
from hdspectra.study.design.files import file_hashes
from hdspectra.study.design.functions import library_versions
from hdspectra.study.design.plan import plan_studies
from hdspectra.study.outputs import CAPTION
from hdspectra.study.run import record
from hdspectra.study.run import resources as requests
from hdspectra.study.run.batches import forbid_reuse
from hdspectra.study.scaffold import copy_package, shipped_folder

# At Python's default threshold, collecting garbage would take a fifth of a large dry run.
gc.set_threshold(50_000)
# With these, glibc reuses the memory of a job's freed arrays, which is faster than new pages.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", "33554432")
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", "134217728")

SCHEMAS = ENGINE.home / "workflow/schemas"
REFERENCE = shipped_folder() / "results/reference"
ENVIRONMENT = "../envs/hdspectra.yaml"
# Under conda the jobs' libraries are those that this file pins.
CONDA_FILE = ENGINE.home / "workflow/envs/hdspectra.yaml" if ENGINE.uses_conda else None
PINNED = CONDA_FILE and {"conda": file_hashes([CONDA_FILE])[0]}
SOFTWARE = PINNED or library_versions()

# Snakemake would end in a traceback when it makes this folder.
if not os.path.isdir(".snakemake") and not os.access(".", os.W_OK):
    sys.exit(f"Error: cannot write to {Path.cwd()}; choose another folder with --directory")

try:
    with warnings.catch_warnings(record=True) as doubts, redirect_stdout(sys.stderr):
        config = load(ENGINE.config_layers(config), ENGINE.configfiles, SCHEMAS)
        STUDIES = plan_studies(config, PINNED)
        PANELS = stocks.plan_panels(config, SCHEMAS / "stocks.schema.yaml")
        REAL = real.plan_real_study(config, SCHEMAS / "real.schema.yaml", conda=ENGINE.uses_conda)
        # A cluster job reads this file again, and need not load SciPy to repeat the checks.
        if not ENGINE.is_cluster_job:
            from hdspectra.study.design.feasibility import check_studies

            check_studies(STUDIES.values())
except InputError as error:
    sys.exit(f"Error in the config: {error}")
for doubt in dict.fromkeys(str(each.message) for each in doubts):
    logger.warning(f"Warning: {doubt}")

RESULTS = f"results/{config['name']}"
FOLDER = ENGINE.on_disk(RESULTS)
CELLS = {cell.version: cell for study in STUDIES.values() for cell in study.cells}
HAS_OWN_ENVIRONMENTS = any("conda" in cell.estimator_spec for cell in CELLS.values())
STOCK_SEED = derive_seed(config["seed"], "stocks")
PAPER_PANEL = paper.panel_for(PANELS)
# Every table and figure of the run. Each file of rules adds its own.
TARGETS = []
TABLE = (".csv", ".md", ".tex")
FIGURE = (".png", ".pdf")
CAPTIONED_FIGURE = (*FIGURE, f"{CAPTION}.md", f"{CAPTION}.tex")


pathvars:
    run=RESULTS,


def begin(has_jobs, forced_files):
    """What a run does once it holds the lock on its results, and before its first job."""
    for listing in record.mark_outdated(FOLDER, map(ENGINE.on_disk, TARGETS)):
        logger.warning(f"Warning: {listing} lists results that are from an earlier config.")
    for file in forced_files:
        if file.is_relative_to(FOLDER / "batches"):
            forbid_reuse(file.parent)
    if has_jobs:
        record.write_record(FOLDER, config, STUDIES.values(), CONDA_FILE)
    if ENGINE.uses_conda:
        copy_package(Path(".snakemake/package"))  # The files in envs/ name this folder.


ENGINE.supervise(FOLDER, lambda: record.locked(FOLDER), begin)


onsuccess:
    record.write_costs(FOLDER, STUDIES.values(), ENGINE.local_cores)
    for warning in record.failure_warnings(FOLDER, STUDIES):
        logger.warning(warning)
    shown = [f"{name}.md" for name in paper.ITEMS if name in ENGINE.planned_rules]
    for page in ["index.html"] if "index" in ENGINE.planned_rules else shown:
        logger.info(f"Open {FOLDER / page} to see the results.")


def python(wildcards, output):
    """The command that starts the jobs' Python.

    Snakemake does not track a parameter whose function takes `output`, so a new path reruns no job.
    """
    # The conda environment of a user's command need not have Python, so Snakemake's is used there.
    cell = CELLS.get(wildcards.get("version"))
    is_conda = ENGINE.uses_conda and not (cell and "conda" in cell.estimator_spec)
    return f"{'python' if is_conda else shlex.quote(sys.executable)} -P"


def code(*modules):
    """A parameter that reruns a job if these modules, their imports or the libraries change."""
    return lambda wildcards: (code_hash(*(f"hdspectra.study.{m}" for m in modules)), SOFTWARE)


def figure_style(wildcards):
    """A parameter that draws a figure again if the working folder's matplotlibrc changes."""
    return file_hashes(Path().glob("matplotlibrc"))


def as_argument(value):
    """A value as JSON for the shell. One that is too long for an argument goes through a pipe."""
    quoted = shlex.quote(as_text(value))
    return quoted if len(quoted) < 30_000 else f"@<(printf %s {quoted})"


def reported(folder, names, suffixes, category, **labels):
    """All files of these tables or figures. The first of each goes into Snakemake's report."""
    files = []
    for name in names:
        first, *others = (f"{folder}/{name}{suffix}" for suffix in suffixes)
        details = {"category": category, "labels": {**labels, "output": name}}
        files += [report(first, caption="../report/output.rst", **details), *others]
    return files


# Simulation studies.


def batch_definition(wildcards):
    return cell_definition(wildcards.version)


@cache
def cell_definition(version):
    return as_argument(CELLS[version].definition)


def batch_environment(wildcards):
    own = CELLS[wildcards.version].estimator_spec.get("conda")
    return str(Path(own).absolute()) if own else ENVIRONMENT


def batch_minutes(wildcards, attempt):
    cell, replicates = CELLS[wildcards.version], int(wildcards.last) - int(wildcards.first) + 1
    return requests.batch_minutes(cell, replicates, FOLDER / cell.folder, attempt)


def study_batches(wildcards):
    """The fan-out: a batch for each model, size, estimator and range of replicates."""
    return [f"{RESULTS}/{file}" for _, _, file in STUDIES[wildcards.study].batches]


def makers_code(outputs):
    return code("outputs.render", *(f"outputs.{e.output.maker.split(':')[0]}" for e in outputs))


# The paper's items.


def can_make(name):
    item = paper.ITEMS[name]
    return bool(PAPER_PANEL if item.source == "stocks" else paper.study_for(item, STUDIES))


def needed_for(name, files):
    """An item's input, or else an input function that says why this config cannot make it."""
    refusal = f"Error: {name} needs {paper.ITEMS[name].needs} in the config."
    return files if can_make(name) else lambda wildcards: sys.exit(refusal)


def item_files(name):
    """The files of an item beside its page, which holds its verdict."""
    first, second = FIGURE if name.startswith("figure") else (".csv", ".tex")
    details = {"category": "The paper", "labels": {"item": f"{name}: {paper.ITEMS[name].title}"}}
    return [report(f"{RESULTS}/{name}{first}", **details), f"{RESULTS}/{name}{second}"]


# Stocks and real panels. Only the settings that a job uses are its parameters, so that a change of
# another one does not rerun it.


def panel_setting(key):
    return lambda wildcards: PANELS[wildcards.panel][key]


def panel_json(key):
    return lambda wildcards: as_argument(PANELS[wildcards.panel][key])


def preparation_steps(wildcards):
    steps = ("read", "adjust_splits", "factors", "divide_volatility")
    return as_argument({key: PANELS[wildcards.panel][key] for key in steps})


def control_panels(wildcards):
    is_random = wildcards.control in stocks.RANDOM_CONTROLS
    return PANELS[wildcards.panel]["control_panels"] if is_random else 1


def price_file(wildcards):
    panel = PANELS[wildcards.panel]
    made = "fetched" if "fetch" in panel else "simulated"
    return panel.get("prices", f"{RESULTS}/stocks/{wildcards.panel}/work/{made}-prices.csv")


def content_of(panels, key):
    """A hash of a user's file or folder. Its date would miss an older file that is moved in."""
    return lambda w: file_hashes([panels[w.panel][key]] if key in panels[w.panel] else [])


def fitting_code(wildcards):
    method = wildcards.get("method", "logdet")
    return code_hash("hdspectra.study.stocks.fits", estimator_modules()[method]), SOFTWARE


def selection_files(panel, method):
    losses = [f"losses-{first}-{last}" for first, last in stocks.batches(PANELS[panel], method)]
    return [f"{RESULTS}/stocks/{panel}/work/{method}/{name}.json" for name in ["fits", *losses]]


def stock_work(wildcards):
    work = f"{RESULTS}/stocks/{wildcards.panel}/work"
    files = [f"{work}/{name}.json" for name in ("description", "control", "volatility")]
    for method in PANELS[wildcards.panel]["bootstrap_samples"]:
        files += [f"{work}/{method}/controls.json", *selection_files(wildcards.panel, method)]
    return files


REAL_PROTOCOL = ("periods", "forecast_rows_per_series", "covariance_rows_per_series")


def real_source(wildcards):
    panel = REAL["panels"][wildcards.panel]
    return panel["file"] if "file" in panel else f"{RESULTS}/real/wheels/{panel['wheel']}.whl"


def real_recipe(wildcards):
    panel, unused = REAL["panels"][wildcards.panel], ("about", "source", "terms", *REAL_PROTOCOL)
    return as_argument({key: panel[key] for key in panel if key not in unused})


def real_protocol(wildcards):
    panel = REAL["panels"][wildcards.panel]
    common = {key: REAL[key] for key in REAL if key not in ("wheels", "panels")}
    return as_argument(common | {key: panel[key] for key in REAL_PROTOCOL if key in panel})
