"""The models, the clock and the output that the benchmarks share."""

import argparse
import platform
import resource
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

import hdspectra
from hdspectra import Law
from hdspectra.base.arrays import Array
from hdspectra.base.memory import INTERPRETER_GB
from hdspectra.base.writing import write_atomically
from hdspectra.estimators import ESTIMATORS, estimate_law
from hdspectra.study.outputs.tables import markdown_table

REFERENCE = Path(__file__).parents[1] / "results" / "reference" / "benchmarks"

CASES = {
    "1.1": Law.product(ar1=0.5, variance=[1, 2]),
    "1.3": Law.product(ar1=[-0.5, 0.8], variance=1),
    "1.5": Law.product(ar1=[-0.5, 0.8], variance=[1, 2]),
    "2.1": Law.product(ar1=-0.35, ma1=0.65, variance=[1, 2]),
    "2.2": Law.product(ar1=0.5, ar2=-0.8, variance=[1, 2]),
}


def fit(
    x: Array, law: Law, method: str, *, on_grid: bool = True, diagnosed: bool = True
) -> hdspectra.Fit:
    """Fit as the study does: on its grid, and in Case 2 with the paper's product form.

    The study's panels are not ``diagnosed`` first, as a user's are.
    """
    coefficients = np.arange(-19, 20, 2) / 20 if law.order[1] else np.arange(-9, 10) / 10
    grid = {**dict.fromkeys(law.names[:-1], coefficients), "variance": np.arange(5, 26) / 10}
    options: dict[str, Any] = {"product": sum(law.order) > 1} if method == "stieltjes" else {}
    estimator: Callable[..., hdspectra.Fit] = hdspectra.estimate if diagnosed else estimate_law
    with warnings.catch_warnings(action="ignore", category=hdspectra.DataWarning):
        return estimator(x, law.order, method, grid if on_grid else None, **options)


def warm_up(method: str) -> None:
    """Load the estimator, so that no measurement pays for imports."""
    fit(hdspectra.simulate(CASES["1.1"], 80, 20, seed=0), CASES["1.1"], method)


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median CPU time of ``repeats`` calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def growth_row(seconds: float, p: int, n: int, work_gb: float) -> dict[str, float]:
    """The time of one call per unit of n·p·min(p, n), and this process's peak memory so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "p": p,
        "n": n,
        "seconds": seconds,
        "ns_per_unit": 1e9 * seconds / (n * p * min(p, n)),
        "peak_GB": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "bound_GB": INTERPRETER_GB + work_gb,
    }


def parser(description: str | None, *, methods: bool = False) -> argparse.ArgumentParser:
    """With --save, and for a benchmark of the law's estimators with --methods too."""
    result = argparse.ArgumentParser(description=description)
    if methods:
        result.add_argument("--methods", nargs="+", choices=ESTIMATORS, default=list(ESTIMATORS))
    result.add_argument("--save", action="store_true", help="write to results/reference/benchmarks")
    return result


def size(text: str) -> tuple[int, int]:
    """Read "p,n"."""
    p, n = map(int, text.split(","))
    return p, n


def report(rows: list[dict[str, Any]], name: str, caption: str, save: bool) -> None:
    """Print a table, and save it with a line on the machine if asked to."""
    table = pd.DataFrame(rows)
    print(caption, table.to_string(index=False, float_format="{:.4g}".format), sep="\n")
    if save:
        machine = f"{_processor()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
        text = markdown_table(table, f"{caption} Measured on one thread of {machine}.")
        write_atomically(REFERENCE / f"{name}.md", text)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
