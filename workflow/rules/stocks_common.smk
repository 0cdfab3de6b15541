from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.cell import derive_seed
from hdspectra.study.stocks import settings as stock_settings

try:
    PANELS = stock_settings.plan_panels(config, SCHEMAS / "stocks.schema.yaml")
except InputError as error:
    sys.exit(f"Error in the config: {error}")

STOCKS = f"{RESULTS}/stocks/{{panel}}"
STOCK_LOGS = f"{RESULTS}/logs/stocks/{{panel}}"
STOCK_SEED = derive_seed(config["seed"], "stocks")
STOCK_TABLES = {
    "panel": "What was read, and what was done to it.",
    "splits": "Each log return that was taken for a split, before and after its adjustment.",
    "fits": "Mean and standard deviation of each fitted marginal. Returns are in percent.",
    "notes": "What each fit says needs attention.",
    "selection": "Mean bootstrap loss. The chosen model has the least total.",
    "orderings": "Percentage of bootstrap samples with each ordering of the losses.",
    "control": "Autocovariance eigenvalues of the whitened residuals, against random signs.",
    "control-fits": "The fitted law of the AR(1) coefficient, beside its controls.",
    "volatility": "The log-determinant fits with a constant and with a common scale: the lag-one "
    "autocorrelation across directions, with 90% intervals, and the long-run over the marginal variance.",
}
STOCK_FIGURES = {
    "scree": "Share of the variance of the log returns in each leading factor.",
    "correlations": "Density of the pairwise correlations, before and after removing factors.",
    "ar-laws": "The fitted CDF of the AR(1) coefficient, beside its controls.",
}


def panel_setting(key):
    return lambda wildcards: PANELS[wildcards.panel][key]


def preparation_steps(wildcards):
    """Only these settings, so that changing another one does not rerun the job."""
    steps = ("read", "adjust_splits", "factors", "divide_volatility")
    return {key: PANELS[wildcards.panel][key] for key in steps}


def bootstrap_numbers(wildcards):
    return list(range(int(wildcards.first), int(wildcards.last) + 1))


def price_file(wildcards):
    panel = PANELS[wildcards.panel]
    made = "fetched" if "fetch" in panel else "simulated"
    return panel.get("prices", f"{STOCKS}/work/{made}-prices.csv".format(panel=wildcards.panel))


def fitting_code(wildcards):
    return code_hash("hdspectra.study.stocks.fits", estimator_modules()[wildcards.method])


def stock_memory(wildcards, input, attempt):
    return int(1000 + 40 * input.size_mb) * 2 ** (attempt - 1)


def stock_minutes(wildcards, input, attempt):
    return requests.minutes(40 + 20 * input.size_mb**1.5, attempt)


def stock_work(wildcards):
    panel, files = PANELS[wildcards.panel], ["description", "control", "volatility"]
    for method in panel["bootstrap_samples"]:
        losses = [f"losses-{a}-{b}" for a, b in stock_settings.batches(panel, method)]
        files += [f"{method}/{name}" for name in ["fits", "controls", *losses]]
    return collect(f"{STOCKS}/work/{{file}}.json", panel=wildcards.panel, file=files)


def stock_outputs(names, shown, others):
    """Every file of these outputs. Those with the suffix `shown` go into the report."""
    files = []
    for name in names:
        reported = report(
            f"{STOCKS}/{name}{shown}",
            caption="../report/output.rst",
            category="stocks",
            labels={"panel": "{panel}", "output": name},
        )
        files += [reported, *(f"{STOCKS}/{name}{suffix}" for suffix in others)]
    return files
