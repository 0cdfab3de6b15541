"""Load delimited text, after detecting its encoding and delimiter.

Arrow parses a plain file far more quickly than Python splits it. So the layout is first found in
the file's first and last lines, and Arrow reads all rows of data, refusing any that is not like
these. A file with anything unusual is split into cells, which also shows its faults.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median_low
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute
from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel.times.columns import may_name_a_counter
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.cells import Kind, any_number, commonest_kind, decimal_mark, kind_of
from hdspectra.reading.layout import find_table
from hdspectra.reading.request import Request

_GAP_MARKS = ["", ".", "..", "-", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"]
# The first lines hold the titles, the header, and the 60 rows that tell numeric names from data.
_FIRST_LINES, _LAST_LINES = 70, 5
# Among the first columns, whole numbers may be ids such as 007, which are kept as written.
_LABEL_COLUMNS = 4
# For the bytes that are not UTF-8. A file joined from several sources can hold both encodings.
_WINDOWS_1252 = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_BYTES_PER_CELL, _COPIES_OF_TEXT = 80, 7


def read_bytes(stream: IO[bytes], request: Request) -> bytes:
    """Measure the text in small blocks first, so that too large a file is never held."""
    with suppress(InputError):  # Most files would fit even if they were all short cells.
        request.check_file(stream, _COPIES_OF_TEXT + _BYTES_PER_CELL / 4)
        return stream.read()
    stream.seek(0)
    needed = 0
    while block := stream.read(1 << 20):
        cells = max(map(block.count, b",;\t| ")) + block.count(b"\n")
        needed += _COPIES_OF_TEXT * len(block) + _BYTES_PER_CELL * min(cells, len(block) // 4)
        request.check_bytes(needed)
    stream.seek(0)
    return stream.read()


def read_text(data: bytes, request: Request) -> pd.DataFrame:
    table = _read_plain(data, request)
    return find_table(_split_cells(data, request), request) if table is None else table


def _read_plain(data: bytes, request: Request) -> pd.DataFrame | None:
    """The table, with its numbers parsed and its text as categories; None if it is not plain."""
    data = data.rstrip(b"\r\n")
    lines = data.count(b"\n") + 1
    if lines <= _FIRST_LINES + _LAST_LINES or request.encoding or request.table is not None:
        return None
    ends = data.split(b"\n", _FIRST_LINES)[:-1] + data.rsplit(b"\n", _LAST_LINES)[1:]
    trial = replace(request, notes={})
    with suppress(ValueError):
        sample = find_table(_split_cells(b"\n".join(ends), trial), trial)
        first = int(sample.index[0])
        is_whole = list(sample.index) == list(range(first, len(ends) + 1))
        if is_whole and first <= _FIRST_LINES - 60 and not any(trial.notes.values()):
            table = _parsed(data, sample, request)
            table.index, table.columns = pd.RangeIndex(first, lines + 1), sample.columns
            request.notes.update(trial.notes)
            return table
    return None


def read_columns(
    data: bytes, skip: int, names: list[str], delimiter: str, decimal: str, types: dict[str, Any]
) -> pyarrow.Table:
    """The columns that ``types`` names. Any fault raises ValueError."""
    rows = ReadOptions(use_threads=False, block_size=1 << 24, skip_rows=skip, column_names=names)
    cells = ConvertOptions(
        column_types=types, include_columns=[*types], null_values=_GAP_MARKS, decimal_point=decimal
    )
    return read_csv(pyarrow.BufferReader(data), rows, ParseOptions(delimiter=delimiter), cells)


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


def _split_cells(data: bytes, request: Request) -> pd.DataFrame:
    """Trimmed cells, indexed by line number. A short line is padded with None."""
    lines = re.split(r"\r\r\n|\r\n|\r|\n", _decode(data, request))
    lines[: request.skip_rows] = [""] * min(request.skip_rows, len(lines))
    # A spreadsheet puts quotes around whole lines that it has imported as one column.
    if all(re.fullmatch(r'"(?:[^"]|"")*"|', line) for line in lines):
        lines = [line[1:-1].replace('""', '"') for line in lines]
    # Comments at the top stay, since the last of them may be the header.
    top = next((k for k, line in enumerate(lines) if line and line[0] != "#"), 0)
    lines[top:] = ["" if line.startswith("# ") else line for line in lines[top:]]
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        lines[0] = ""
    delimiter = request.delimiter or (declared[1] if declared else _find_delimiter(lines))
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{option('delimiter')} must be one character, 'tab' or 'space'")
    rows = dict(_rows(lines, delimiter))
    width = max(map(len, rows.values()), default=0)
    request.check_cells(len(rows) * width)
    grid = np.full((len(rows), width), None)
    for padded, row in zip(grid, rows.values(), strict=True):
        padded[: len(row)] = row
    cells = pd.DataFrame(grid, index=list(rows), dtype=object, copy=False)
    cells.attrs["delimiter"] = delimiter
    return cells


def _decode(data: bytes, request: Request) -> str:
    encoding = request.encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"it is not {encoding} text; see {option('encoding')}") from error
        # Legacy encodings agree on digits and separators, so only names can come out wrong.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
        request.warn(
            "The file is not UTF-8 and was read as Windows-1252. "
            f"If names look wrong, set {option('encoding')}."
        )
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if "\0" in text or re.match(r"\s*(<[!?a-zA-Z][^>]*>\s*<|[\[{]\s*[\[{\"])", text):
        raise InputError(
            "it is not a table in a known format; save it as CSV, TSV, Excel, Parquet, "
            "NumPy, MATLAB, NetCDF or EDF"
        )
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip().removeprefix("# ") for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num - line > 5 and any(cell.count("\n") > 5 for cell in row):
                raise InputError(f"row {line} opens a quotation mark and does not close it")
            cells = list(map(str.strip, row))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line} cannot be split ({error}); check its quotes") from error


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that turns the largest share of the lines into numbers and dates."""
    filled = [line[:2000] for line in lines if re.search(r"\d", line)]
    sample = filled[len(filled) // 3 :][:: max(1, len(filled) // 20)]
    shares = {mark: _share_of_values(sample, mark) for mark in "\t;|,"}
    best = max(shares, key=shares.__getitem__)
    spaced = _share_of_values(sample, " ")
    return " " if spaced > shares[best] and (spaced > 0.99 or not shares[best]) else best


def _share_of_values(lines: list[str], delimiter: str) -> float:
    if not any(delimiter in line for line in lines):
        return 0.0
    shares = []
    for line in lines:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in row if cell.strip()][:20]
        values = sum(any_number(cell) is not None or is_time(cell) for cell in cells)
        shares.append(values / len(cells) if len(row) > 1 and cells else 0.0)
    return median_low(shares or [0.0])
