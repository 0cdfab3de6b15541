"""Find a table's header and its first and last row of data in a grid of cells."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.panel import FRED_CODES
from hdspectra.panel.times.counters import is_whole
from hdspectra.reading.layout.header import column_labels, field_count, header_rows
from hdspectra.reading.layout.numeric_header import is_numeric_header
from hdspectra.reading.parsing.cells import Kind, column_kind, kind_of
from hdspectra.reading.parsing.numbers import any_number
from hdspectra.reading.request import Request

_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|sum(me)?|gesamt|mean|average|avg|median|std(ev)?|m(in|ax)(imum)?"
    r"|count)\b"
)
_QUARTILES = ("25%", "50%", "75%")
_MIN_DATA_ROWS = 3


@dataclass(frozen=True)
class _RowPattern:
    """Which columns hold numbers and which holds dates, in the bulk of the rows."""

    numeric: list[int]
    dated: int | None
    request: Request

    def counts(self, row: Array) -> Counter[Kind]:
        return Counter(kind_of(cell, self.request.missing) for cell in row[self.numeric[:200]])

    def has_numbers(self, row: Array) -> bool:
        counts = self.counts(row)
        return counts[Kind.NUMBER] > counts[Kind.TEXT] + counts[Kind.TIME]

    def is_data(self, row: Array) -> bool:
        if self.dated is None:
            return self.has_numbers(row)
        counts = self.counts(row)
        words = counts[Kind.TEXT] + counts[Kind.TIME]
        return kind_of(row[self.dated]) is Kind.TIME and words <= max(1, counts[Kind.NUMBER])

    def label(self, row: Array) -> str:
        """The row's date cell, or its first text cell if the table has no dates."""
        if self.dated is not None:
            return str(row[self.dated] or "")
        return next((str(cell) for cell in row if kind_of(cell) is Kind.TEXT), "")


def find_table(cells: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The rows of data under their labels. Columns of a table with no header are numbered."""
    grid, lines = cells.to_numpy(dtype=object, copy=True), cells.index.to_numpy()
    pattern = _pattern(grid, request)
    start, stop = _start_of_data(grid, pattern), _end_of_data(grid, pattern)
    is_spaced = cells.attrs.get("delimiter") == " "
    fields = field_count(grid[start]) if is_spaced else 0
    headers = header_rows(grid[:start], pattern.numeric, fields)
    if (
        headers
        and is_spaced
        and (words := field_count(grid[headers[-1]]))
        > max(map(field_count, grid[start:stop]), default=np.inf)
    ):
        raise InputError(
            f"row {lines[headers[-1]]} has {words} words, and the data have {fields} fields; put "
            "quotes around names with spaces, or if that row is no header, pass "
            f"{option('skip_rows', int(lines[start - 1]))}"
        )
    above = grid[headers[0], pattern.numeric] if headers else None
    if _first_row_is_labels(grid[start:stop], lines[start], above, pattern):
        headers, start = headers or [start], start + 1
    _check_widths(grid, lines, range(start, stop), headers, cells.attrs.get("delimiter"))
    labels = column_labels(grid, headers, start) if headers else [None] * grid.shape[1]

    keep = np.zeros(len(grid), dtype=bool)
    keep[start:stop] = True
    if headers:
        # Files pasted one after another repeat their header, which may consist of numbers.
        keep &= (grid != grid[headers[0]]).any(axis=1)
    skipped = [row for row in np.flatnonzero(~keep) if row not in headers]
    if skipped:
        shown = (f"row {lines[row]}: {next(filter(None, grid[row]), '')}"[:50] for row in skipped)
        request.note(f"Skipped what is not data: {listed(shown, 4)}.")
        # Without a column of dates, a row of numbers under a name may be a series.
        named = [row for row in skipped if pattern.dated is None and pattern.has_numbers(grid[row])]
        rows = (pattern.label(grid[row]) or f"row {lines[row]}" for row in named)
        request.left_out("rows of totals or codes", rows)

    body = np.where(pd.isna(grid[keep]), "", grid[keep])
    used = [k for k, label in enumerate(labels) if label or (body[:, k] != "").any()]
    names = [labels[k] for k in used] if headers else range(len(used))
    table = pd.DataFrame(body[:, used], index=lines[keep], columns=names, dtype=object)
    table.attrs = cells.attrs
    for row in skipped:
        # FRED-MD and FRED-QD say under the header how each series is to be made stationary.
        if headers and str(grid[row, 0]).casefold().rstrip(":") == "transform":
            codes = pd.to_numeric(pd.Series(grid[row, used], names), errors="coerce").dropna()
            table.attrs[FRED_CODES] = {" ".join(str(k).split()): v for k, v in codes.items()}
    return table


def _pattern(grid: Array, request: Request) -> _RowPattern:
    bulk = grid[len(grid) // 3 :]
    kinds = [column_kind(column, request.missing) for column in bulk.T]
    numeric = [k for k, kind in enumerate(kinds) if kind is Kind.NUMBER]
    if not numeric:
        raise InputError(
            "it has no rows of numbers; if it should, "
            f"see {option('delimiter')}, {option('decimal')} and {option('skip_rows')}"
        )
    filled = (pd.notna(bulk) & (bulk != "")).mean(axis=0)
    dated = [k for k, kind in enumerate(kinds) if kind is Kind.TIME and filled[k] > 0.5]
    return _RowPattern(numeric, dated[0] if dated else None, request)


def _start_of_data(grid: Array, pattern: _RowPattern) -> int:
    """Find the first run of data rows, and include any faulty data rows just above it."""
    starts = (
        row
        for row in range(len(grid))
        if all(map(pattern.is_data, grid[row : row + _MIN_DATA_ROWS]))
    )
    start = next(starts, None)
    if start is None:
        raise InputError(f"no table of numbers was found in it; see {option('skip_rows')}")
    while start and _is_broken_data(grid[start - 1], grid[: start - 1], pattern):
        start -= 1
    return start


def _is_broken_data(row: Array, above: Array, pattern: _RowPattern) -> bool:
    if pattern.is_data(row) and pattern.counts(row)[Kind.NUMBER]:
        return True
    if pattern.dated is None or not pattern.has_numbers(row):
        return False
    label = pattern.label(row)
    values = np.array([any_number(cell) or 0 for cell in row[pattern.numeric]])
    return label[:1].isdigit() or (
        not (label or is_whole(values)) and bool(header_rows(above, pattern.numeric))
    )


def _end_of_data(grid: Array, pattern: _RowPattern) -> int:
    """Find the row after the data, skipping footnotes and totals but not faulty dates."""
    for stop in range(len(grid), 0, -1):
        row = grid[stop - 1]
        label = pattern.label(row).lower()
        if pattern.dated is None:
            counts = pattern.counts(row)
            is_footer = _SUMMARY.match(label) and len(label) < 13 and _is_rare(label, grid, pattern)
            is_footer = is_footer or (bool(label) and not counts[Kind.NUMBER])
            is_footer = is_footer or (row[0] in _QUARTILES and "%" not in str(row[1]))
        else:
            is_footer = not pattern.is_data(row) and (
                not pattern.has_numbers(row) or label[:1].isalpha() or label in _QUARTILES
            )
        if not is_footer and not _is_total(row, grid[: stop - 1], pattern):
            return stop
    return len(grid)


def _is_rare(label: str, grid: Array, pattern: _RowPattern) -> bool:
    return sum(pattern.label(row).lower() == label for row in grid[-200:]) == 1


def _is_total(row: Array, above: Array, pattern: _RowPattern) -> bool:
    """Whether a row with no label holds the sums of the columns."""
    if pattern.label(row):
        return False
    columns = [k for k in pattern.numeric if any_number(row[k])][-3:]
    data = above[_start_of_data(above, pattern) :] if len(above) > 5 else above[:0]
    return len(columns) > 1 and all(
        np.isclose(
            sum(any_number(cell) or 0 for cell in data[:, k]), any_number(row[k]) or 0, 1e-4, 0
        )
        for k in columns
    )


def _first_row_is_labels(data: Array, line: int, header: Any, pattern: _RowPattern) -> bool:
    """``header`` holds the labels above the numbers, or is None."""
    request, has_header = pattern.request, header is not None
    if request.header is False or (request.header and not has_header):
        return request.header
    # Below times, the rows are series, which may differ in size as much as codes do.
    if pattern.dated is not None or (has_header and column_kind(header) is Kind.TIME):
        return False
    verdict = is_numeric_header(data[:200, pattern.numeric], below_header=has_header)
    if verdict is None:
        raise InputError(
            f"row {line} could be numeric names of the series or their first values; "
            f"pass {option('header', True)} or {option('header', False)}"
        )
    return verdict


def _check_widths(
    grid: Array, lines: Array, data: range, headers: list[int], delimiter: str | None
) -> None:
    """Refuse rows with too many or too few fields, whose values would shift columns."""
    if not data:
        raise InputError("it has no rows of data")
    body = grid[data.start : data.stop]
    widths = pd.notna(body).sum(axis=1)
    reach = ((pd.notna(body) & (body != "")) * np.arange(1, body.shape[1] + 1)).max(axis=1)
    usual = int(np.bincount(widths).argmax())
    named = field_count(grid[headers[-1]]) if headers else usual
    short = widths < min(usual, reach.max())
    if delimiter != " " and short.sum() > 2:
        short[:] = False  # Some programs leave out the blanks that end a row.
    faulty = short | (reach > (usual if usual == named + 1 else named))
    for row in np.flatnonzero(faulty & ~short) if delimiter == " " else ():
        # A remark such as "Provisional" after the last number shifts nothing.
        kinds = [kind_of(cell) for cell in body[row, named - 1 : reach[row]]]
        faulty[row] = kinds[0] is Kind.TEXT or set(kinds[1:]) != {Kind.TEXT}
    if faulty.any():
        row = faulty.argmax()
        raise InputError(
            f"row {lines[data[row]]} has {widths[row]} fields where {named} are expected; "
            f"correct it, or see {option('delimiter')} and {option('skip_rows')}"
        )
