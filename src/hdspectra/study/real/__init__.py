"""The study of real panels: its checked settings, under the key ``real``, and its outputs.

The Snakefile reads this module, so it loads nothing heavy.
"""

import dataclasses
from importlib.util import find_spec
from pathlib import Path

from hdspectra.base import limits
from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.config import validate

TABLES = {
    "panels": "The panels, with their sources and terms of use.",
    "overview": "Held-out log score of hdspectra less the best rival's. Below 0 is a win.",
    "forecasts": "Held-out scores of one-step forecasts, and differences from the best rival.",
    "horizons": "Squared error of hdspectra's forecasts over the best rival's. Below 1 is a win.",
    "spectra": "Scores of spectral densities. Lower is better; for coherence, nearer to 0.",
    "covariance": "Held-out scores of covariances, and differences from the best rival.",
    "long-run-covariance": "Held-out scores of long-run covariances, and differences likewise.",
    "windows": "The score of each method in each window. n rows of p series were trained on.",
}
FIGURES = {"differences": TABLES["overview"]}
_PACKAGES = {"arch": "arch", "bvar": "bvar", "sklearn": "scikit-learn"}


def plan_real_study(config: Spec, schema: Path, *, conda: bool = False) -> Spec:
    """The settings with their defaults. They list no panels if the config has no such study."""
    settings = validate(config.get("real") or {}, schema, "real")
    limits.DRAWS.check(settings["windows"], "real.windows")
    limits.TIME_STEPS.check(max(settings["horizons"], default=1), "real.horizons")
    for name, panel in settings["panels"].items():
        where = f"real.panels.{name}"
        if ("file" in panel) == ("wheel" in panel):
            raise InputError(f"{where}: needs either file or wheel")
        if "file" in panel:
            _check_own_panel(panel, where)
        elif panel["wheel"] not in settings["wheels"]:
            raise InputError(f"{where}.wheel: {panel['wheel']!r} is not listed in real.wheels")
    # Under conda the jobs have an environment of their own, which holds these packages.
    missing = [package for module, package in _PACKAGES.items() if find_spec(module) is None]
    if settings["panels"] and settings["rivals"] == "all" and missing and not conda:
        raise InputError(
            f"real: the rivals need {', '.join(missing)}; install the extra with "
            "pip install '.[real]', or set real.rivals to simple"
        )
    return settings


def _check_own_panel(panel: Spec, where: str) -> None:
    from hdspectra.reading.options import PanelOptions

    if not Path(panel["file"]).exists():
        raise InputError(f"{where}.file: {panel['file']} does not exist")
    defaults = {field.name: field.default for field in dataclasses.fields(PanelOptions)}
    for key, value in panel.get("options", {}).items():
        if key not in defaults:
            raise InputError(f"{where}.options: {key!r} is not among {', '.join(defaults)}")
        if defaults[key] is not None and type(value) is not type(defaults[key]):
            raise InputError(f"{where}.options.{key}: expected a value such as {defaults[key]}")
