"""The accuracy of spectral_density(x) and covariance(x) on simulated panels."""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import CASES, parser, report
from benchmarks.unlike_the_model import PANELS
from hdspectra import DataWarning, Law, covariance, estimate, simulate, spectral_density
from hdspectra.base.arrays import Array
from hdspectra.comparison.held_out import (
    COVARIANCE,
    FORECASTS,
    against_best_rival,
    score_windows,
    summarise,
)
from hdspectra.comparison.packages import ALL_RIVALS
from hdspectra.comparison.rivals import SIMPLE_RIVALS
from hdspectra.comparison.windows import split_into_windows
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.process.simulation import random_basis

P, N = 200, 800
LAWS = dict(
    sorted(
        {
            **{f"Case {name}": law for name, law in CASES.items()},
            "Case 1.2": Law.product(ar1=0.5, variance={1: 0.75, 2: 0.25}),
            "Case 1.4": Law.product(ar1={-0.5: 0.25, 0.8: 0.75}, variance=1),
            "independent": Law(variance=[1, 3, 10], weight=[0.2, 0.4, 0.4]),
            "three AR(1) atoms": Law(ar1=[-0.6, 0.1, 0.9], variance=[3, 1, 0.5]),
            "two AR(2) atoms": Law(ar1=[0.9, -0.2], ar2=[-0.4, 0.5], variance=[1, 2]),
            "two MA(1) atoms": Law(ma1=[-0.6, 0.7], variance=[1, 2]),
            "uniform AR(1)": Law(ar1=np.linspace(-0.3, 0.8, 100), variance=1),
        }.items()
    )
)
_THETA = np.pi * (np.arange(12) + 0.5) / 12
_MOST_ERROR, _MOST_OF_ARCH = 1.25, 1 / 3


def relative_error(estimate: Array, truth: Array) -> float:
    return float(np.linalg.norm(estimate - truth) ** 2 / np.linalg.norm(truth) ** 2)


def errors_under_the_model(law: Law, seed: int) -> dict[str, float]:
    basis = random_basis(P, seed)
    x, truth = simulate(law, N, P, seed, basis=basis), known_density(law, basis)
    chosen, given = spectral_density(x), spectral_density(x, estimate(x, law.order))
    spectrum, gamma = np.array([truth.at(theta) for theta in _THETA]), truth.autocovariance(0)
    errors = {"model chosen": float(chosen.choice.startswith("the paper's"))}
    for name, model, lag_zero in (
        ("chosen", chosen, covariance(x)),
        ("given", given, given.autocovariance(0)),
    ):
        errors[f"{name} Γ(0)"] = relative_error(lag_zero, gamma)
        errors[f"{name} H(0)"] = relative_error(model.long_run_covariance(), truth.at(0))
        errors[f"{name} H(θ)"] = relative_error(np.array([*map(model.at, _THETA)]), spectrum)
    for name, rival in ALL_RIVALS.long_run_covariances.items():
        if name.endswith("(arch)"):
            errors[name] = relative_error(rival(x - x.mean(axis=0)), truth.at(0))
    return errors


def under_the_model(name: str, seeds: range) -> dict[str, Any]:
    means = pd.DataFrame([errors_under_the_model(LAWS[name], seed) for seed in seeds]).mean()
    ratios = {k: means[f"chosen {k}"] / means[f"given {k}"] for k in ("Γ(0)", "H(0)", "H(θ)")}
    of_arch = means["chosen H(0)"] / means.filter(like="(arch)").min()
    return {"law": name, "model chosen": means["model chosen"], **ratios, "H(0) over arch": of_arch}


def unlike_the_model(name: str, seeds: range) -> dict[str, Any]:
    """One window from each seed's panel of 80 series."""
    panels = [PANELS[name](480, 80, np.random.default_rng(seed)) for seed in seeds]
    windows = ([split_into_windows(x, 1, ratio)[0] for x in panels] for ratio in (4, 2))
    ours = against_best_rival(summarise(score_windows(*windows, SIMPLE_RIVALS))).set_index("task")
    return {
        "panel": name,
        "forecasts": ours.loc[FORECASTS, "difference"],
        "forecasts_se": ours.loc[FORECASTS, "difference_se"],
        "squared error ratio": ours.loc[FORECASTS, "squared_error_ratio"],
        "covariance": ours.loc[COVARIANCE, "difference"],
        "covariance_se": ours.loc[COVARIANCE, "difference_se"],
    }


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--samples", type=int, default=3)
    options.add_argument("--seed", type=int, default=100, help="the first sample's seed")
    arguments = options.parse_args()
    first, samples = arguments.seed, arguments.samples
    warnings.simplefilter("ignore", DataWarning)

    holds = pd.DataFrame([under_the_model(name, range(first, first + samples)) for name in LAWS])
    caption = (
        f"Where the paper's model holds, at (p, n) = ({P}, {N}): mean squared errors with no fit "
        "over those of the likelihood basis with a fit of the true order, and over that of the "
        f"best estimator in arch. {samples} samples a law."
    )
    report(holds.to_dict("records"), "matrices-model", caption, arguments.save)
    fails = pd.DataFrame([unlike_the_model(k, range(first, first + 3 * samples)) for k in PANELS])
    caption = (
        "Where the model fails: the held-out log score less the best rival's, so that below zero "
        f"is a win, and the forecasts' squared error over the least. {3 * samples} samples a panel."
    )
    report(fails.to_dict("records"), "matrices-unlike", caption, arguments.save)
    met = (
        holds[["Γ(0)", "H(0)", "H(θ)"]].max(axis=None) <= _MOST_ERROR
        and holds.loc[holds["law"].str.startswith("Case"), "H(0) over arch"].max() <= _MOST_OF_ARCH
        and fails[["forecasts", "covariance"]].max(axis=None) < 0
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
