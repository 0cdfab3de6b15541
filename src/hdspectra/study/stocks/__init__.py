"""The analysis of a panel of stock prices: the panels that a config lists, and their outputs.

The Snakefile reads this module, so it loads nothing heavy.
"""

import re
from pathlib import Path
from typing import Any

from hdspectra.base import limits
from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.config import validate

TABLES = {
    "panel": "What was read, and what was done to it.",
    "splits": "Each log return that was taken for a split, before and after its adjustment.",
    "fits": "Mean and standard deviation of each fitted marginal. Returns are in percent.",
    "notes": "What each fit says needs attention.",
    "selection": "Mean bootstrap loss. The chosen model has the least total.",
    "orderings": "Percentage of bootstrap samples with each ordering of the losses.",
    "control": "Autocovariance eigenvalues of the whitened residuals, against random signs.",
    "control-fits": "The fitted law of the AR(1) coefficient, beside its controls.",
    "volatility": "The log-determinant fits with a constant and with a common scale: the lag-one "
    "autocorrelation across directions, with 90% intervals, and the long-run over the marginal "
    "variance.",
}
FIGURES = {
    "scree": "Share of the variance of the log returns in each leading factor.",
    "correlations": "Density of the pairwise correlations, before and after removing factors.",
    "ar-laws": "The fitted CDF of the AR(1) coefficient, beside its controls.",
}
# A control repeats the ranking of models in the paper's Table 1 on a panel or on fits that may have
# been altered; controls.py defines each. The random controls are run on several panels each.
RANDOM_CONTROLS = ("reduced", "flipped", "independent")
CONTROLS = ("observed", "trimmed", *RANDOM_CONTROLS)
_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]*"
_SWITCHES = {"adjust_splits": "splits", "divide_volatility": "volatility"}
_COMMAND_LINE = ("prices", "factors", "bootstrap_samples", *_SWITCHES)


def plan_panels(config: Spec, schema: Path) -> dict[str, Spec]:
    """Each panel's checked settings. The top-level key ``prices`` replaces the listed panels."""
    given = {key: config[key] for key in _COMMAND_LINE if key in config}
    if "prices" in given:
        panel = _checked({**given, "prices": str(config["prices"])}, config, schema, "")
        stem = re.sub(r"[^A-Za-z0-9_-]+", "-", Path(panel["prices"]).name.split(".")[0]).strip("-_")
        suffixes = [suffix for key, suffix in _SWITCHES.items() if panel[key]]
        return {"-".join([stem or "prices", *suffixes]): panel}
    if given:
        raise InputError(f"{', '.join(given)}: at the top level this goes with prices=FILE")
    listed = config.get("stocks") or {}
    if not isinstance(listed, dict) or not all(re.fullmatch(_NAME, name) for name in listed):
        raise InputError("stocks: must map names (letters, digits, _ and -) to panels")
    return {name: _checked(each, config, schema, f"stocks.{name}") for name, each in listed.items()}


def batches(panel: Spec, method: str) -> list[tuple[int, int]]:
    """The first and last bootstrap sample of each job."""
    count, size = panel["bootstrap_samples"][method], panel["batch_size"]
    return [(first, min(first + size, count) - 1) for first in range(0, count, size)]


def control_files(panel: Spec) -> dict[tuple[str, str], str]:
    """The file of each control of Table 1, under the panel's splines and under periodic ones."""
    kinds = (panel["spline_kind"], "periodic")
    return {(kind, each): f"table1/{kind}-{each}.json" for kind in kinds for each in CONTROLS}


def _checked(given: Any, config: Spec, schema: Path, where: str) -> Spec:
    panel = validate(given, schema, where)
    prefix = f"{where}." if where else ""
    if sum(key in panel for key in ("prices", "fetch", "simulate")) != 1:
        raise InputError(f"{where}: needs either prices, fetch or simulate")
    if isinstance(panel["bootstrap_samples"], int):
        panel["bootstrap_samples"] = dict.fromkeys(
            ("stieltjes", "logdet"), panel["bootstrap_samples"]
        )
    if unknown := set(panel["bootstrap_samples"]) - set(estimator_modules()):
        raise InputError(f"{prefix}bootstrap_samples: there is no method {min(unknown)!r}")
    draws = max(panel["bootstrap_samples"].values())
    limits.DRAWS.check(draws, f"{prefix}bootstrap_samples")
    limits.DRAWS.check(panel["flipped_fits"], f"{prefix}flipped_fits")
    limits.DRAWS.check(panel["control_panels"], f"{prefix}control_panels")
    if "prices" in panel and not Path(panel["prices"]).exists():
        raise InputError(f"{prefix}prices: {panel['prices']} does not exist")
    if "simulate" in panel:
        name = panel["simulate"]["model"]
        if name not in config["models"]:
            raise InputError(f"{prefix}simulate.model: there is no model {name!r}")
        if "function" in config["models"][name]:
            raise InputError(f"{prefix}simulate.model: {name} is a function, which is not allowed")
        p, n = panel["simulate"]["size"]
        limits.CELLS.check(p * max(p, n), f"{prefix}simulate.size")
        panel["simulate"] = {**panel["simulate"], "model": config["models"][name]}
    return panel
