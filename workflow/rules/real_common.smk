from hdspectra.study.real.settings import plan_real_study

try:
    REAL_SETTINGS = plan_real_study(config, SCHEMAS / "real.schema.yaml", conda=USES_CONDA)
except InputError as error:
    sys.exit(f"Error in the config: {error}")

REAL = f"{RESULTS}/real"
REAL_ENVIRONMENT = "../envs/real.yaml"
REAL_LOGS = f"{RESULTS}/logs/real"
REAL_PROTOCOL = {k: v for k, v in REAL_SETTINGS.items() if k not in ("wheels", "panels")}
REAL_PANEL_PROTOCOL = ("periods", "forecast_rows_per_series", "covariance_rows_per_series")
REAL_CAPTIONS = {
    "panels": "The panels, with their sources and terms of use.",
    "overview": "Held-out log score of hdspectra less the best rival's. Below 0 is a win.",
    "forecasts": "Held-out scores of one-step forecasts, and differences from the best rival.",
    "horizons": "Squared error of hdspectra's forecasts over the best rival's. Below 1 is a win.",
    "spectra": "Scores of spectral densities. Lower is better; for coherence, nearer to 0.",
    "covariance": "Held-out scores of covariances, and differences from the best rival.",
    "long-run-covariance": "Held-out scores of long-run covariances, and differences likewise.",
    "windows": "The score of each method in each window. n rows of p series were trained on.",
}


def real_outputs(name, shown, others):
    """Every file of one table or figure. The one with the suffix `shown` goes into the report."""
    reported = report(
        f"{REAL}/{name}{shown}",
        caption="../report/output.rst",
        category="real panels",
        labels={"output": name},
    )
    return [reported, *(f"{REAL}/{name}{suffix}" for suffix in others)]


def real_minutes(wildcards, attempt):
    return requests.minutes(5 * 60, attempt)


def real_source(wildcards):
    panel = REAL_SETTINGS["panels"][wildcards.panel]
    return panel["file"] if "file" in panel else f"{REAL}/wheels/{panel['wheel']}.whl"


def real_recipe(wildcards):
    """Without the credits, so that rewording one does not rerun the job."""
    panel = REAL_SETTINGS["panels"][wildcards.panel]
    unused = ("about", "source", "terms", *REAL_PANEL_PROTOCOL)
    return {key: panel[key] for key in panel if key not in unused}


def real_protocol(wildcards):
    panel = REAL_SETTINGS["panels"][wildcards.panel]
    return REAL_PROTOCOL | {key: panel[key] for key in REAL_PANEL_PROTOCOL if key in panel}


REAL_OUTPUTS = [
    file for name in REAL_CAPTIONS for file in real_outputs(name, ".csv", [".md", ".tex"])
]
REAL_OUTPUTS += real_outputs("differences", ".png", [".pdf"])
if REAL_SETTINGS["panels"]:
    TARGETS += list(map(str, REAL_OUTPUTS))
