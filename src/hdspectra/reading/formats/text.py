"""Split delimited text into cells, after detecting its encoding and delimiter."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from statistics import median_low
from typing import IO

import numpy as np
import pandas as pd

from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.cells import any_number
from hdspectra.reading.request import Request

# For the bytes that are not UTF-8. A file joined from several sources can hold both encodings.
_WINDOWS_1252 = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_BYTES_PER_CELL, _COPIES_OF_TEXT = 80, 7


def split_cells(data: bytes, request: Request) -> pd.DataFrame:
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
