"""Feed damaged text files to the reader, which must give a complete panel or an InputError.

    python -m tests.reading.fuzz CASES [FIRST_SEED]

Each case has a cap on CPU time, and the process has a cap on memory. The binary formats are parsed
by other libraries and are left out.
"""

import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from hdspectra import DataWarning, InputError, read_panel
from tests.reading.test_panel import SAME_TABLE, SAME_VALUES

SECONDS_PER_CASE, EXTRA_BYTES = 5, 2 * 10**9
CELLS = [
    *("week", "doy", "FY2024", "0 days 00:00:01", "99999 days 00:00:00", "2024013123"),
    *("", "0", "7", "NA", "inf", "1e999", "1e308", "-1e308", "-99.99", "1+2j", "20240131", "Total"),
    *("date", "year", "month", "hour", "time", "Close", "2024-02-30", "0001-01-01", "2024Q5"),
    *("9999-12-31 23:59-99:99", "2024-01-05 00:00:00.123456789", "25:61", "Jan", "sep=;"),
    *("4.1 p", ": c", "#YY", "hh", "mm", "index", "1.192"),
]
PIECES = [*"\n\r\t ,;|\"'#.-+%$()eE:/0179\0\ufeffé٣²", *CELLS]
OPTIONS = [
    *({"gaps": rule} for rule in ("trim", "fill", "error")),
    *({flag: True} for flag in ("transpose", "prices", "header")),
    *({name: "date"} for name in ("time_column", "name_column", "value_column", "exclude")),
    *({"time_column": "none"}, {"time_column": "T"}, {"name_column": "NA"}, {"header": False}),
    *({"time_column": "date,T"}, {"time_column": "T,C"}, {"name_column": "NA,T"}),
    *({"table": 2}, {"skip_rows": 3}, {"decimal": ","}, {"date_order": "dmy"}, {"missing": "0"}),
    *({"start": "2024-01-09"}, {"end": 5}, {"delimiter": "space"}, {"encoding": "utf-16"}),
]


def samples():
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2024-01-02", periods=40, name="date")
    clean = pd.DataFrame(rng.lognormal(3, 1, (40, 4)).round(2), days, ["Nestlé", "NA", "C", "T"])
    texts = (write(clean) for write in (SAME_TABLE | SAME_VALUES).values())
    return [text for text in texts if isinstance(text, str)]


def with_bytes_damaged(text, rng, texts):
    at, length = rng.randrange(len(text) + 1), rng.choice([0, 1, 1, 5, 40, 400, 4000])
    piece = rng.choice(PIECES)
    if rng.random() < 0.2:
        return text.replace(text[at : at + rng.randint(1, 5)] or "\n", piece)
    repeated = piece * rng.choice([3, 50, 5000])
    inserts = piece, "", repeated, rng.choice(texts)[:length], text[at : at + length] * 3
    return text[:at] + rng.choice(inserts) + text[at + length :]


def with_cells_damaged(text, rng, _):
    """Most damage to bytes ends at the count of fields. This reaches the later steps."""
    rows = [line.split(",") for line in text.split("\n")]
    at, column, piece = rng.randrange(len(rows)), rng.randrange(6), rng.choice(CELLS)
    if rng.random() < 0.3:
        part = rows[at : at + rng.choice([1, 3, 50])]
        rows[at : at + len(part)] = rng.choice([[], part * 2, part[::-1], rows[:1] + part])
    else:
        for row in rng.choice([rows[:1], rows[at : at + 1], rows[at:], rows[1:]]):
            row[column % len(row)] = piece
    return "\n".join(map(",".join, rows))


def damaged(text, rng, texts):
    for _ in range(rng.randint(1, 3)):
        text = (with_bytes_damaged if rng.random() < 0.3 else with_cells_damaged)(text, rng, texts)
    return text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")


def run_case(seed, texts, folder):
    """Read one file, or a folder of an intact file and a damaged one. Return the outcome."""
    rng = random.Random(seed)
    text = rng.choice(texts)
    (folder / "a.csv").write_bytes(text.encode())
    (folder / "b.csv").write_bytes(damaged(text, rng, texts))
    options = {
        k: v for each in rng.sample(OPTIONS, rng.choice([0, 0, 1, 2])) for k, v in each.items()
    }
    path = folder / "b.csv"
    if rng.random() < 0.1:
        path, options = folder, {"value_column": "T"} | options
    signal.setitimer(signal.ITIMER_PROF, SECONDS_PER_CASE)
    try:
        panel = read_panel(path, max_memory_gb=1, **options)
    except InputError:
        return "InputError"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    assert panel.size
    assert not np.isinf(panel.to_numpy()).any()
    assert panel.count().all()
    assert panel.index.is_unique
    assert panel.index.dtype.kind not in "iufM" or panel.index.is_monotonic_increasing
    return "panel"


def out_of_time(*_):
    sys.exit(f"over {SECONDS_PER_CASE} s:\n{''.join(traceback.format_stack())}")


def main(cases, first_seed=0):
    texts, outcomes = samples(), Counter()
    limit = psutil.Process().memory_info().vms + EXTRA_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    signal.signal(signal.SIGPROF, out_of_time)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed, first_seed + cases):
            try:
                outcomes[run_case(seed, texts, Path(folder))] += 1
            except (Exception, SystemExit):
                outcomes["failure"] += 1
                print(f"Seed {seed}: {traceback.format_exc()}")
    print(dict(outcomes))
    return outcomes["failure"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
