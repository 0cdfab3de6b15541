"""The log-determinant law of 40 trials of 20 to 30 times, each with a mean of its own."""

import warnings
from typing import Any

import numpy as np

from benchmarks.common import parser, report
from hdspectra import DataWarning, Law, Segments, estimate, simulate
from hdspectra.process.simulation import random_basis

TRIALS, SHORTEST, LONGEST = 40, 20, 30
LAWS = {
    "AR −0.4 or 0.8, variance 1 or 2": Law(ar1=[-0.4, 0.8], variance=[1, 2]),
    "AR uniform on [0, 0.8]": Law(ar1=np.linspace(0, 0.8, 30), variance=1),
}


def errors(law: Law, p: int, seed: int) -> list[float]:
    """The errors of one fit, and whether its test rejects at 5%."""
    rng = np.random.default_rng(seed)
    basis, lengths = random_basis(p, rng), rng.integers(SHORTEST, LONGEST + 1, TRIALS)
    trials = [simulate(law, n, p, rng, basis=basis) + rng.standard_normal(p) for n in lengths]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        fit = estimate(Segments(trials))
    assert fit.goodness_of_fit is not None
    ar, variance = (fit.law.marginal(name) for name in law.names)
    true_ar, true_variance = (law.marginal(name) for name in law.names)
    return [
        ar.mean - true_ar.mean,
        variance.mean / true_variance.mean - 1,
        variance.wasserstein_distance(true_variance) / true_variance.mean,
        fit.goodness_of_fit.pvalue < 0.05,
    ]


def measure(name: str, p: int, samples: int) -> dict[str, Any]:
    ar, level, distance, rejected = np.transpose([errors(LAWS[name], p, k) for k in range(samples)])
    return {
        "law": name,
        "p": p,
        "samples": samples,
        "mean_ar_bias": ar.mean(),
        "mean_ar_rmse": np.sqrt(np.mean(ar**2)),
        "mean_variance_bias_%": 100 * level.mean(),
        "variance_distance_%": 100 * distance.mean(),
        "rejected_%": 100 * rejected.mean(),
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--series", type=int, default=60)
    options.add_argument("--samples", type=int, default=200)
    arguments = options.parse_args()
    rows = [measure(name, arguments.series, arguments.samples) for name in LAWS]
    caption = f"{__doc__} The distance is Wasserstein's, over the mean. The test is at 5%."
    report(rows, "trials", caption, arguments.save)


if __name__ == "__main__":
    main()
