"""Let Arrow parse a plain text file, which is far quicker than splitting it in Python.

The usual steps find the layout in the file's first and last lines. Arrow then reads all rows of
data, and refuses any that is not like these. A file with anything unusual is left to the usual
steps, which also report its faults.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute, csv

from hdspectra.errors import InputError
from hdspectra.panel.times.columns import may_name_a_counter
from hdspectra.reading.cells import Kind, commonest_kind, decimal_mark, kind_of
from hdspectra.reading.formats.text import split_cells
from hdspectra.reading.layout import find_table
from hdspectra.reading.request import Request

_GAP_MARKS = ["", ".", "..", "-", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"]
# The first lines hold the titles, the header, and the 60 rows that tell numeric names from data.
_FIRST_LINES, _LAST_LINES = 70, 5
# Among the first columns, whole numbers may be ids such as 007, which are kept as written.
_LABEL_COLUMNS = 4


def read_columns(
    data: bytes, skip: int, names: list[str], delimiter: str, decimal: str, types: dict[str, Any]
) -> Any:
    """The columns that ``types`` names, as an Arrow table. Any fault raises ValueError."""
    return csv.read_csv(
        pyarrow.BufferReader(data),
        csv.ReadOptions(use_threads=False, block_size=1 << 24, skip_rows=skip, column_names=names),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=_GAP_MARKS,
            decimal_point=decimal,
        ),
    )


def read_text(data: bytes, request: Request) -> pd.DataFrame:
    table = read_plain(data, request)
    return find_table(split_cells(data, request), request) if table is None else table


def read_plain(data: bytes, request: Request) -> pd.DataFrame | None:
    """The table, with its numbers parsed and its text as categories; None if it is not plain."""
    data = data.rstrip(b"\r\n")
    lines = data.count(b"\n") + 1
    if lines <= _FIRST_LINES + _LAST_LINES or request.encoding or request.table is not None:
        return None
    ends = data.split(b"\n", _FIRST_LINES)[:-1] + data.rsplit(b"\n", _LAST_LINES)[1:]
    trial = replace(request, notes={})
    with suppress(ValueError):
        sample = find_table(split_cells(b"\n".join(ends), trial), trial)
        first = int(sample.index[0])
        is_whole = list(sample.index) == list(range(first, len(ends) + 1))
        if is_whole and first <= _FIRST_LINES - 60 and not any(trial.notes.values()):
            table = _parsed(data, sample, request)
            table.index, table.columns = pd.RangeIndex(first, lines + 1), sample.columns
            request.notes.update(trial.notes)
            return table
    return None


def _parsed(data: bytes, sample: pd.DataFrame, request: Request) -> pd.DataFrame:
    grid, delimiter = sample.to_numpy(), sample.attrs["delimiter"]
    kinds = [commonest_kind(column, request.missing) for column in grid.T]
    numeric = [k for k, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.BLANK)]
    shown = request.decimal or decimal_mark([grid[:, k] for k in numeric], delimiter, voters=100)
    # Where no cell has shown the mark, a later 1.192 could be 1192.
    number = pyarrow.float64() if shown or delimiter != ";" else pyarrow.int64()
    decimal = shown or "."
    as_written = {
        k
        for k in numeric[:_LABEL_COLUMNS]
        if may_name_a_counter(sample.columns[k]) or decimal not in "".join(grid[:, k])
    }
    floats = [k for k in numeric if k not in as_written]
    types = dict.fromkeys(map(str, range(len(kinds))), pyarrow.dictionary("int32", "string"))
    types |= dict.fromkeys(map(str, floats), number)
    parsed = read_columns(data, sample.index[0] - 1, list(types), delimiter, decimal, types)

    values = np.empty((len(floats), len(parsed)))
    for row, k in zip(values, floats, strict=True):
        row[:] = parsed[k].to_numpy()
    table = pd.DataFrame(values.T, columns=floats, copy=False)
    filled = ~np.isnan(values).all(axis=0)
    for k in sorted(set(range(len(kinds))) - set(floats)):
        cells = parsed[k].combine_chunks()
        _check_text(cells.dictionary, kinds[k])
        codes, labels = cells.indices.to_numpy(), pd.Index(cells.dictionary.to_pandas())
        table.insert(k, k, pd.Categorical.from_codes(codes, labels, validate=False))
        if kinds[k] is not Kind.TEXT:
            filled |= ~labels.isin(_GAP_MARKS)[codes]
    _check_rows(values, filled, [str(sample.columns[k]) for k in floats])
    table.attrs = sample.attrs | {"decimal": shown}
    return table


def _check_text(cells: Any, kind: Kind) -> None:
    """Refuse cells that the usual steps would clean, or take for a heading or a comment."""
    number = rf"^(-?\d+([.,]\d+)?([eE][-+]?\d+)?|{'|'.join(map(re.escape, _GAP_MARKS))})$"
    usual = {Kind.TIME: r"\d", Kind.TEXT: ""}.get(kind, number)
    unusual = r'^[\pZ\s]|[\pZ\s]$|^# |[\pC\pM"]'
    is_usual = compute.match_substring_regex(cells, usual).true_count == len(cells)
    if not is_usual or compute.match_substring_regex(cells, unusual).true_count:
        raise InputError("a cell needs a closer look")


def _check_rows(values: Any, filled: Any, names: list[str]) -> None:
    """Refuse a row with no number, a repeat of a header of numbers, and a last row of totals."""
    last = values[-3:]
    header = [float(name) for name in names[-3:] if kind_of(name) is Kind.NUMBER]
    repeats = len(header) == len(last) > 0 and (header == last.T).all(axis=1).any()
    is_total = np.isclose(np.nansum(values[:, :-1], axis=1), values[:, -1], 1e-4, 0)
    if not filled.all() or repeats or (is_total & (values[:, -1] != 0)).sum() > 1:
        raise InputError("a row needs a closer look")
