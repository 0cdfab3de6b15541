"""Compare two finished runs of one config: their processor time, and the means in their tables.

A shift is the change in a mean, in Monte Carlo standard errors of the earlier run. The command
fails if the time is over its budget, or if the paper's method shifts by more than a quarter.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import parser, report

_KEYS = ["model", "p", "n", "estimator", "parameter"]
_MEANS = {"published-*.csv": "mean", "band-widths.csv": "l2", "distances.csv": "l2"}
_LARGEST_SHIFT = 0.25
# Below this, two means of the same exact fits differ only by rounding.
_LEAST_ERROR = 1e-9


def costs(run: Path) -> dict[str, float]:
    """From costs.csv, which is of the last command that computed replicates."""
    row = pd.read_csv(run / "costs.csv").iloc[0]
    return {
        "replicates computed": row["replicates_computed"],
        "processor seconds": row["computing_seconds"] / row["share_of_processor_time"],
        "processor seconds in replicates": row["computing_seconds"],
        "wall seconds": row["wall_seconds"],
    }


def means(run: Path) -> pd.DataFrame:
    """Each mean L² distance in the run's tables, once, with its standard error."""
    tables = []
    for pattern, column in _MEANS.items():
        for path in sorted(run.glob(f"*/{pattern}")):
            table = pd.read_csv(path)
            if "parameter" not in table:
                table["parameter"] = path.stem.removeprefix("published-")
            tables.append(table[_KEYS].assign(mean=table[column], error=table[f"{column}_se"]))
    return pd.concat(tables).drop_duplicates(_KEYS).set_index(_KEYS)


def shifts(earlier: Path, later: Path) -> list[dict[str, Any]]:
    """One row for each estimator that both runs have."""
    both = means(earlier).join(means(later).add_suffix("_later"), how="inner")
    change = both["mean_later"] - both["mean"]
    return [
        {
            "estimator": estimator,
            "means": len(shift),
            "largest_fall": max(0.0, -shift.min()),
            "largest_rise": max(0.0, shift.max()),
            "over_a_quarter": int((~(shift.abs() <= _LARGEST_SHIFT)).sum()),
        }
        for estimator, shift in (change / np.maximum(both["error"], _LEAST_ERROR)).groupby(
            "estimator"
        )
    ]


def main() -> int:
    options = parser(__doc__)
    options.add_argument("earlier", type=Path, help="a run's folder, such as old/results/paper")
    options.add_argument("later", type=Path)
    options.add_argument("--budget", type=float, default=1.0, help="ratio of processor times")
    arguments = options.parse_args()
    runs = arguments.earlier, arguments.later
    for run in runs:
        if not (run / "costs.csv").is_file():
            options.error(f"{run} is not a finished run: it has no costs.csv")
    times = pd.DataFrame(dict(zip(["earlier", "later"], map(costs, runs), strict=True)))
    ratio = times["later"] / times["earlier"]
    if ratio["replicates computed"] != 1:
        options.error("the runs computed different numbers of replicates; start both afresh")
    rows = times.assign(ratio=ratio).reset_index(names="quantity").to_dict("records")
    report(rows, "run-time", "The cost of two runs of one config.", arguments.save)
    moved = shifts(*runs)
    caption = "Shifts of the mean L² distances, in Monte Carlo standard errors of the earlier run."
    report(moved, "run-means", caption, arguments.save)
    # The configs name the paper's estimators after their splines.
    papers = [row for row in moved if row["estimator"].startswith(("splines", "interior"))]
    shifted = any(row["over_a_quarter"] for row in papers)
    return int(shifted or ratio["processor seconds"] > arguments.budget)


if __name__ == "__main__":
    sys.exit(main())
