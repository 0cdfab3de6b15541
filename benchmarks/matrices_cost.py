"""The cost of spectral_density(x) and covariance(x), in calls of eigh on a complex p × p matrix."""

import statistics
import sys
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from benchmarks.common import CASES, cpu_seconds, growth_row, parser, report, size
from benchmarks.scale import in_fresh_process
from benchmarks.unlike_the_model import PANELS
from hdspectra import covariance, simulate, spectral_density
from hdspectra.matrices.density import memory_of_covariance_gb, memory_of_density_gb

P, N = 200, 800
# The function, the most that its median call may cost at (P, N), and its memory bound.
FUNCTIONS = {
    "spectral_density": (spectral_density, 200, memory_of_density_gb),
    "covariance": (covariance, 100, memory_of_covariance_gb),
}
# Known losses, with the budgets within which they are expected. After an ideal filter several
# models are explosive, and each is fitted and run in vain. With drops, all models keep a weight.
KNOWN_LOSSES = {
    ("spectral_density", "band-passed"): 2500,
    ("spectral_density", "own roots with drops"): 350,
}
SIZES = [(200, 800), (500, 2000), (1000, 4000), (2000, 8000), (1000, 200)]


def draw(panel: str, p: int, n: int, seed: int) -> np.ndarray:
    if panel in CASES:
        return simulate(CASES[panel], n, p, seed)
    return PANELS[panel](n, p, np.random.default_rng(seed))


def cost(name: str, panel: str, samples: int) -> dict[str, Any]:
    """Time the yardstick just before each call, so that both meet the same load."""
    function, budget, _ = FUNCTIONS[name]
    square = np.random.default_rng(0).standard_normal((P, 2 * P)).view(complex)
    seconds, costs = [], []
    for seed in range(samples):
        x = draw(panel, P, N, seed)
        unit = cpu_seconds(partial(scipy.linalg.eigh, square + square.conj().T), repeats=5)
        seconds.append(cpu_seconds(partial(function, x)))
        costs.append(seconds[-1] / unit)
    return {
        "function": name,
        "panel": panel,
        "seconds": statistics.median(seconds),
        "eigh_calls": statistics.median(costs),
        "slowest": max(costs),
        "budget": KNOWN_LOSSES.get((name, panel), budget),
    }


def growth(name: str, p: int, n: int) -> dict[str, Any]:
    function, _, bound = FUNCTIONS[name]
    function(draw("1.5", 20, 80, 0))
    seconds = cpu_seconds(partial(function, draw("1.5", p, n, 0)))
    return {"function": name, **growth_row(seconds, p, n, bound(n, p))}


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--samples", type=int, default=3)
    options.add_argument("--sizes", nargs="*", type=size, default=SIZES, metavar="P,N")
    arguments = options.parse_args()
    # These come first, since a child process inherits its parent's peak of memory.
    rows = [in_fresh_process(growth, name, *each) for name in FUNCTIONS for each in arguments.sizes]
    spectral_density(draw("1.5", 20, 80, 0))
    panels = [*CASES, "band-passed", "own roots with drops", "sparse VAR"]
    costs = [cost(name, panel, arguments.samples) for name in FUNCTIONS for panel in panels]
    caption = f"{__doc__} Medians of {arguments.samples} samples at (p, n) = ({P}, {N})."
    report(costs, "matrices-cost", caption, arguments.save)
    caption = (
        "Time and peak memory on Case 1.5, each call in a fresh process. A unit is n·p·min(p, n). "
        "The bound is the estimate by which a panel is refused."
    )
    if rows:
        report(rows, "matrices-scale", caption, arguments.save)
    too_slow = any(row["eigh_calls"] > row["budget"] for row in costs)
    return int(too_slow or any(row["peak_GB"] > row["bound_GB"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
