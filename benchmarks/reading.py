"""Time and memory of ``read_panel`` at ten times the rows, columns or files, and against pandas."""

import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, parser, report
from hdspectra import DataWarning, read_panel


def prices(n: int, p: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0, 0.01, (n, p))
    days = pd.bdate_range("1950", periods=n, name="Date")
    return pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days).add_prefix("S").round(4)


def write_wide(path: Path, n: int, p: int) -> None:
    prices(n, p).to_csv(path)


def write_long(path: Path, n: int, p: int) -> None:
    prices(n, p).stack().rename_axis(["Date", "Ticker"]).rename("Close").to_csv(path)


def write_folder(path: Path, n: int, p: int) -> None:
    """A file of daily quotes for each series. Four in five end 11 weeks early."""
    path.mkdir()
    close = prices(n, 1)["S0"]
    quotes = dict.fromkeys(["Open", "High", "Low", "Close", "Adj Close"], close)
    table = pd.DataFrame(quotes | {"Volume": (1e5 * close).astype(int)})
    whole, short = table.to_csv(), table[:-55].to_csv()
    for k in range(p):
        (path / f"S{k}.csv").write_text(short if k % 5 else whole)


# The usual size, then ten times the rows and ten times the series.
SIZES = {
    "wide CSV": (write_wide, [(4000, 200), (40_000, 200), (4000, 2000)]),
    "long CSV": (write_long, [(2000, 200), (20_000, 200), (2000, 2000)]),
    "folder": (write_folder, [(1848, 51), (18_480, 51), (1848, 513)]),
}


def read_with_pandas(path: Path) -> None:
    for file in path.iterdir() if path.is_dir() else [path]:
        pd.read_csv(file)


def peak_megabytes(path: Path) -> float:
    """The peak of Python's and NumPy's allocations, which leaves out Arrow's."""
    tracemalloc.start()
    read_panel(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    save = parser(__doc__).parse_args().save
    warnings.simplefilter("ignore", DataWarning)
    rows = []
    for layout, (write, sizes) in SIZES.items():
        usual = None
        for n, p in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "panel" if layout == "folder" else "panel.csv")
                write(path, n, p)
                seconds = cpu_seconds(partial(read_panel, path), 3)
                pandas_seconds = cpu_seconds(partial(read_with_pandas, path))
                megabytes = peak_megabytes(path)
            usual = usual or (seconds, megabytes)
            rows.append(
                {"layout": layout, "n": n, "p": p, "seconds": seconds, "MB": megabytes}
                | {"time / usual": seconds / usual[0], "memory / usual": megabytes / usual[1]}
                | {"time / read_csv": seconds / pandas_seconds}
            )
    report(rows, "reading", "Reading n times of p series with read_panel.", save)


if __name__ == "__main__":
    main()
