"""What our reading of the paper changes: the choice of B-splines, and the unit of variance."""

import argparse
from typing import Any

import numpy as np

from benchmarks.common import CASES, report
from hdspectra import Law, estimate, simulate
from hdspectra.theory.points import natural_unit

P, N = 400, 1600
FIRST_SEED = 1000
GRID = {"ar1": np.arange(-9, 10) / 10, "variance": np.arange(5, 26) / 10}


def errors(splines: int, kind: str, samples: int) -> dict[str, Any]:
    """The mean L² distances in Case 1.1, with their standard errors."""
    truth = CASES["1.1"]
    panels = (simulate(truth, N, P, FIRST_SEED + k) for k in range(samples))
    options: dict[str, Any] = {"splines": splines, "spline_kind": kind}
    laws = [estimate(x, (1, 0), "stieltjes", GRID, **options).law for x in panels]
    row = dict(options)
    for name in truth.names:
        distances = [law.marginal(name).l2_distance(truth.marginal(name)) for law in laws]
        row[name] = np.mean(distances)
        row[f"{name}_se"] = np.std(distances, ddof=1) / np.sqrt(samples)
    return row


def unit(case: str, law: Law) -> dict[str, Any]:
    """The variance of the series, and the limit of the unit that the estimator fits in."""
    mean_spectrum = law.weight @ law.spectra(np.linspace(0, 2 * np.pi, 1024, endpoint=False))
    return {"case": case, "variance": mean_spectrum.mean(), "unit": natural_unit(mean_spectrum)}


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--samples", type=int, default=30)
    options.add_argument(
        "--save", action="store_true", help="write to results/reference/benchmarks"
    )
    arguments = options.parse_args()
    samples, save = arguments.samples, arguments.save
    report([unit(*case) for case in CASES.items()], "units", "The unit of variance.", save)
    rows = [errors(count, kind, samples) for count in (8, 4) for kind in ("periodic", "clamped")]
    report(rows, "splines", f"Mean L² distance in Case 1.1, on {samples} samples.", save)


if __name__ == "__main__":
    main()
