"""Small files that would expand hugely are refused, or read, in a process with 2 GB."""

import gzip
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io

from hdspectra import InputError, Segments, estimate, read_panel
from hdspectra.base import limits

PROGRAM = """
import resource, sys, warnings
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
warnings.simplefilter("ignore")
import hdspectra
for path in sys.argv[1:]:
    try:
        print(hdspectra.read_panel(path).shape)
    except hdspectra.InputError as error:
        print(error)
"""
PANEL = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 20))).add_prefix("s")


def sheet_with(path, cell, value):
    PANEL.to_excel(path, index=False)
    book = openpyxl.load_workbook(path)
    book.active[cell] = value
    book.active[cell].font = openpyxl.styles.Font(bold=True)
    book.save(path)


def long_lists(path):
    lists = pa.FixedSizeListArray.from_arrays(np.zeros(10**6, dtype="i1"), 10**4)
    pyarrow.parquet.write_table(pa.table({"a": np.arange(100.0), "lists": lists}), path)


def long_labels(path):
    labels = pa.DictionaryArray.from_arrays(np.zeros(10**5, dtype="i4"), ["x" * 10**5])
    table = pa.table({"a": np.zeros(10**5), "label": labels})
    pyarrow.parquet.write_table(table, path, store_schema=False)


def sparse_long_table(path):
    """Each time has one series of its own, and one that all share."""
    own = pd.DataFrame({"t": np.arange(20_000), "id": np.arange(20_000).astype(str), "value": 0.5})
    rows = pd.concat([own.assign(id="s" + own["id"]), own.assign(id="all"), own.assign(id="more")])
    rows.sort_values("t").to_csv(path, index=False)


CASES = {
    "stray.xlsx": (lambda path: sheet_with(path, "XFD20000", "x"), "(100, 20)"),
    "bold.xlsx": (lambda path: sheet_with(path, "BH1000000", None), "(100, 20)"),
    "lists.parquet": (long_lists, "'lists' holds lists"),
    "labels.parquet": (long_labels, "(100000, 1)"),
    "line.csv": (lambda path: path.write_text("1.5," * 10**6), "1,000,001 columns"),
    "ragged.csv": (lambda path: path.write_text("," * 10**5 + "\n1,2" * 10**5), "cells"),
    "sparse.csv": (sparse_long_table, "400,040,000 cells"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_each_file_gets_its_answer_under_a_cap(tmp_path):
    for name, (write, _) in CASES.items():
        write(tmp_path / name)
    command = [sys.executable, "-c", PROGRAM, *CASES]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for line, (name, (_, expected)) in zip(run.stdout.splitlines(), CASES.items(), strict=True):
        assert expected in line, name


def test_a_column_of_lists_can_be_left_out(tmp_path, advice):
    PANEL.assign(tags=[[1, 2]] * 100).to_parquet(tmp_path / "p.parquet")
    with pytest.raises(InputError) as error:
        read_panel(tmp_path / "p.parquet")
    assert read_panel(tmp_path / "p.parquet", **advice(error.value)[0]).equals(PANEL)


PACKED = {
    "p.csv.gz": lambda x, path: path.write_bytes(gzip.compress(b"0,0\n" * x.size)),
    "p.csv.zip": lambda x, path: pd.DataFrame(x).to_csv(path),
    "p.npz": lambda x, path: np.savez_compressed(path, x),
    "p.mat": lambda x, path: scipy.io.savemat(path, {"s": {"x": x}}, do_compression=True),
    "p.parquet": lambda x, path: pd.DataFrame(x).to_parquet(path),
}


@pytest.mark.parametrize("name", PACKED)
def test_bytes_count_after_unpacking(name, tmp_path, monkeypatch):
    PACKED[name](np.zeros((10_000, 10)), tmp_path / name)
    monkeypatch.setattr(limits, "BYTES", limits.Limit("bytes after unpacking", 200_000))
    assert (tmp_path / name).stat().st_size < 100_000
    with pytest.raises(InputError, match="bytes after unpacking, and the limit is 200,000"):
        read_panel(tmp_path / name)


def test_a_lack_of_memory_is_no_fault_of_one_file_or_segment(tmp_path):
    PANEL["s0"].to_csv(tmp_path / "a.csv")
    with pytest.raises(MemoryError, match="max_memory_gb") as error:
        read_panel(tmp_path, max_memory_gb=0.01)
    assert "exclude" not in str(error.value)
    with pytest.raises(MemoryError, match="segment 0"):
        estimate(Segments([PANEL, PANEL]), max_memory_gb=0.01)
