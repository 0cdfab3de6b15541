"""Split delimited text into a grid of cells."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import charset_normalizer
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.reading.cells import Grid, are_values
from hdspectra.reading.layout import find_blocks, read_table
from hdspectra.reading.request import Request
from hdspectra.reading.table import Table

# Only these encodings are tried, since guessing among all encodings garbles the series' names. Most
# other encodings store digits and punctuation as these do, so numbers are still read right.
_ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252"]
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
# The delimiter is found from the first fields of a few lines in the middle.
_SAMPLED_LINES = 5
_SAMPLED_FIELDS = 20
# The fast parsing of plain numbers skips this many rows at each end of the file, since titles,
# headers and footnotes seldom lie further in. Those rows are parsed later, in the general way.
_ROWS_AT_ENDS = 10


def read_text(path: Path, request: Request) -> Table:
    text = _decode(path.read_bytes(), request)
    if "\0" in text or re.match(r"\s*(<[!?a-zA-Z][^>]*>\s*<|[\[{]\s*[\[{\"])", text):
        remedy = f"give it the suffix of a known format, or name its {option('encoding')}"
        raise InputError("it is not a table of text", remedy=remedy)
    *skipped, text = text.split("\n", request.skip_rows)
    # A spreadsheet that has opened a file as one column saves each line in quotes.
    quoted = [re.fullmatch(r'"((?:[^"]|"")*)"', line) for line in _middle_lines(text)]
    if all(quoted) and not are_values([line[1] for line in quoted if line]).any():
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
    delimiter = request.delimiter or _find_delimiter(text)
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter.encode()) != 1 or delimiter in '"\r\n':
        raise InputError(f"{option('delimiter')} must be one character, 'tab' or 'space'")
    if delimiter == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]{2,}|\t", " ", text))
    grid = _split(text, delimiter, request)
    grid = replace(grid, lines=grid.lines + len(skipped))
    return read_table(grid, find_blocks(grid))


def _decode(data: bytes, request: Request) -> str:
    encodings = [request.encoding] if request.encoding else _ENCODINGS
    valid = charset_normalizer.from_bytes(data, cp_isolation=encodings, threshold=np.inf)
    # charset_normalizer ranks encodings by how much the text resembles a language, which means
    # little for a table of numbers. So any valid Unicode encoding is preferred to Windows-1252.
    decoded = min(valid, key=lambda each: each.encoding == "cp1252", default=None)
    if decoded is None:
        expected = request.encoding or "UTF-8, UTF-16, UTF-32 or Windows-1252"
        remedy = f"name its {option('encoding')}, or give it the suffix of its format"
        raise InputError(f"it is not text in {expected}", remedy=remedy)
    if decoded.encoding == "cp1252" and not request.encoding:
        request.warn(
            "The file is not UTF-8 and was read as Windows-1252. "
            f"If names look wrong, set {option('encoding')}."
        )
    # Files that were pasted together have byte order marks inside.
    text = unicodedata.normalize("NFC", str(decoded)).replace("\ufeff", "").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _middle_lines(text: str) -> list[str]:
    """A few lines from the middle, which are data in most files."""
    lines = re.compile(".+").finditer(text, text.rfind("\n", 0, len(text) // 2) + 1)
    return [line[0] for line in islice(lines, _SAMPLED_LINES)] or [""]


def _find_delimiter(text: str) -> str:
    """The delimiter that leaves no digits, or the fewest, outside of numbers and dates.

    Libraries that sniff a dialect know neither, and split "31 Jan 2024" and "1,5 2,5" wrongly.
    """
    lines = [re.sub(r'"[^"]*"', "0", line.strip(" ")) for line in _middle_lines(text)]
    lines = [line for line in lines if re.search(r"\d", line)]
    marks = [mark for mark in "\t;|, " if any(mark in line for line in lines)]
    if len(marks) < 2:
        return "".join(marks) or ","

    def share_of_stray_digits(mark: str) -> float:
        rows = (line.split(mark, _SAMPLED_FIELDS)[:_SAMPLED_FIELDS] for line in lines)
        fields = [field.strip() for row in rows for field in row]
        digits = np.array([sum(map(str.isdigit, field)) for field in fields])
        return digits[~are_values(fields)].sum() / max(1, digits.sum())

    return min(marks, key=share_of_stray_digits)


def _split(text: str, delimiter: str, request: Request) -> Grid:
    """Split the lines into fields.

    Arrow needs lines with one number of fields. So it parses those with the usual number first, and
    then the others, padded to the greatest number.
    """
    others: list[csv.InvalidRow] = []

    def set_aside(row: csv.InvalidRow) -> str:
        others.append(row)
        return "skip"

    def parse(lines: str, width: int) -> pa.Table:
        request.check_size(lines.count("\n"), width)
        data, names = lines.encode(), list(map(str, range(width)))
        rows = csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names)
        fields = csv.ParseOptions(delimiter=delimiter, invalid_row_handler=set_aside)
        fields.newlines_in_values, fields.ignore_empty_lines = True, False
        types = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()))
        return csv.read_csv(pa.BufferReader(data), rows, fields, types)

    usual = _middle_lines(text)[0].count(delimiter) + 1
    # An empty last line is added as a probe: it vanishes if a quotation mark is left open.
    tables = [parse(text + "\n\n", usual)]
    widths = np.full(len(tables[0]) + len(others), usual)
    widths[[row.number - 1 for row in others]] = [row.actual_columns for row in others]
    if widths[-1] != usual or tables[0].columns[-1][-1].as_py():
        raise InputError(f"row {len(widths)} opens a quotation mark and does not close it")
    width = int(widths.max())
    request.check_size(len(widths), width)
    if others:
        padded = (f"{row.text}{delimiter * (width - row.actual_columns)}\n" for row in others)
        tables.append(parse("".join(padded), width))

    # All cells go into one array, and `places` gives each field's position in it. Position 0 holds
    # a blank, which stands for the fields that a short line lacks.
    chunks, places = [pa.array([""], pa.large_string())], np.zeros((width, len(widths)), np.int32)
    rows_of_tables = [widths == usual, widths != usual]
    for table, rows in zip(tables, rows_of_tables, strict=False):
        first, size = sum(map(len, chunks)), table.num_columns * len(table)
        positions = np.arange(first, first + size, dtype=np.int32)
        places[: table.num_columns, rows] = positions.reshape(table.num_columns, len(table))
        chunks += [chunk for column in table.columns for chunk in column.chunks]
    cells = pc.utf8_trim(pa.concat_arrays(chunks), ' \t"\xa0\u200b')
    known = np.full(len(cells), np.nan)
    # If no cell has a comma, a point must be a decimal point, so plain numbers can be parsed now.
    # The exception is a file delimited by semicolons, in which a point may separate thousands.
    has_commas = (delimiter != "," or '"' in text) and b"," in bytes(cells.buffers()[-1])
    if request.decimal != "," and delimiter != ";" and not has_commas:
        for start in range(1, 1 + usual * len(tables[0]), len(tables[0])):
            _parse_if_plain(
                cells, known, start + _ROWS_AT_ENDS, start + len(tables[0]) - _ROWS_AT_ENDS
            )
    return Grid(cells, known, places.T, 1 + np.arange(len(widths)), request, widths, delimiter)


def _parse_if_plain(cells: pa.Array, known: Array, start: int, stop: int) -> None:
    """Most columns have only plain numbers in their middle, and Arrow parses those quickly."""
    if start < stop:
        with suppress(pa.ArrowInvalid):
            # Arrow takes long to refuse a whole column, so the first cell is tried alone.
            cells[start : start + 1].cast(pa.float64())
            known[start:stop] = cells[start:stop].cast(pa.float64()).to_numpy()
