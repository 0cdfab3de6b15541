"""Time and peak memory of a Case 1.5 fit as the panel grows, each fit in a fresh process."""

import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import CASES, cpu_seconds, fit, growth_row, parser, report, size, warm_up
from hdspectra import simulate
from hdspectra.estimators import estimator_module

SIZES = [
    (200, 800),
    (400, 1600),
    (1000, 4000),
    (2000, 8000),
    (4000, 16000),
    (200, 100_000),
    (2, 650_000),
    (5000, 500),
]


def save_panel(file: Path, p: int, n: int) -> None:
    np.save(file, simulate(CASES["1.5"], n, p, seed=0))


def measure(file: Path, method: str, on_grid: bool) -> dict[str, Any]:
    warm_up(method)
    x = np.load(file)
    n, p = x.shape
    seconds = cpu_seconds(partial(fit, x, CASES["1.5"], method, on_grid=on_grid))
    return {"method": method, **growth_row(seconds, p, n, estimator_module(method).memory_gb(n, p))}


def in_fresh_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> int:
    options = parser(__doc__, methods=True)
    options.add_argument("--sizes", nargs="+", type=size, default=SIZES, metavar="P,N")
    options.add_argument("--no-grid", action="store_true", help="fit without the study's grid")
    arguments = options.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "panel.npy")
        for p, n in arguments.sizes:
            in_fresh_process(save_panel, file, p, n)
            for method in arguments.methods:
                rows.append(in_fresh_process(measure, file, method, not arguments.no_grid))
                print(f"({p}, {n}) {method}: {rows[-1]['seconds']:.1f} s", file=sys.stderr)
    caption = (
        f"{__doc__} A unit is n·p·min(p, n). The peak includes the interpreter and the input; "
        "the bound is the estimate by which a panel is refused."
    )
    name = "scale-no-grid" if arguments.no_grid else "scale"
    report(sorted(rows, key=lambda row: row["method"]), name, caption, arguments.save)
    return int(any(row["peak_GB"] > row["bound_GB"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
