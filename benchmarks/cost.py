"""The cost of a fit at (p, n) = (400, 1600), in calls of eigh on a complex 400 × 400 matrix."""

import statistics
import sys
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from benchmarks.common import CASES, cpu_seconds, fit, parser, report, warm_up
from hdspectra import simulate

P, N = 400, 1600
# (method, case, on the study's grid): the most that the median fit may cost.
BUDGETS = {
    **{("stieltjes", case, True): 15 for case in ("1.1", "1.3", "1.5")},
    **{("stieltjes", case, True): 25 for case in ("2.1", "2.2")},
    **{("logdet", case, True): 10 for case in ("1.1", "1.3", "1.5")},
    **{("logdet", case, False): 30 for case in ("1.1", "1.3", "1.5")},
}


def measure(method: str, case: str, on_grid: bool, samples: int) -> dict[str, Any]:
    """Time the yardstick just before each fit, so that both meet the same load."""
    square = np.random.default_rng(0).standard_normal((P, 2 * P)).view(complex)
    yardstick = partial(scipy.linalg.eigh, square + square.conj().T)
    seconds, costs = [], []
    for seed in range(samples):
        x = simulate(CASES[case], N, P, seed)
        unit = cpu_seconds(yardstick, repeats=3)
        seconds.append(cpu_seconds(partial(fit, x, CASES[case], method, on_grid=on_grid)))
        costs.append(seconds[-1] / unit)
    return {
        "method": method,
        "case": case,
        "grid": "study" if on_grid else "none",
        "seconds": statistics.median(seconds),
        "eigh_calls": statistics.median(costs),
        "slowest": max(costs),
        "budget": BUDGETS[method, case, on_grid],
    }


def main() -> int:
    options = parser(__doc__, methods=True)
    options.add_argument("--samples", type=int, default=5)
    arguments = options.parse_args()
    for method in arguments.methods:
        warm_up(method)
    rows = [measure(*key, arguments.samples) for key in BUDGETS if key[0] in arguments.methods]
    report(rows, "cost", f"{__doc__} Medians of {arguments.samples} samples.", arguments.save)
    return int(any(row["eigh_calls"] > row["budget"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
