"""One replicate: the order that the bootstrap selects."""

from typing import Any

from hdspectra.process.arma import order_name
from hdspectra.selection import select_model
from hdspectra.study.generate.trial import Trial


def rows(trial: Trial) -> list[dict[str, Any]]:
    spec, truth = trial.estimator, trial.truth.order
    best = select_model(
        trial.x,
        trial.settings["orders"],
        trial.settings["bootstrap_samples"],
        int(trial.rng.integers(2**32)),
        method=spec["method"],
        **spec["options"],
    ).best
    contains = best[0] >= truth[0] and best[1] >= truth[1]
    return [{"truth": order_name(truth), "chosen": order_name(best), "contains_truth": contains}]
