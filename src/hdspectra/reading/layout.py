"""Find a table's header and its first and last row of data in a grid of cells."""

import itertools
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
from hdspectra.panel.times.columns import CALENDAR, is_monotone, is_time_name, is_whole, unit_of
from hdspectra.reading.cells import Kind, any_number, commonest_kind, kind_of
from hdspectra.reading.request import Request
from hdspectra.reading.sections import choose_section

_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|sum(me)?|gesamt|mean|average|avg|median|std(ev)?|m(in|ax)(imum)?"
    r"|count)\b"
)
_QUARTILES = ("25%", "50%", "75%")
_MIN_DATA_ROWS = 3
_PROSE = re.compile(r" (of|the|for|from|and|are|is|with|by) |[a-z]{4}[,:]( |$)")
_OUTLIER_IN_STEPS = 12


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
    cells = choose_section(cells, request)
    grid, lines = cells.to_numpy(dtype=object, copy=True), cells.index.to_numpy()
    pattern = _pattern(grid, request)
    start, stop = _start_of_data(grid, pattern), _end_of_data(grid, pattern)
    is_spaced, widths = cells.attrs.get("delimiter") == " ", pd.notna(grid).sum(axis=1)
    headers = _header_rows(grid[:start], pattern.numeric, widths[start] if is_spaced else 0)
    if headers and is_spaced and widths[headers[-1]] > max(widths[start:stop], default=np.inf):
        raise InputError(
            f"row {lines[headers[-1]]} has {widths[headers[-1]]} words, and the data have "
            f"{widths[start]} fields; put quotes around names with spaces, or if that row is no "
            f"header, pass {option('skip_rows', int(lines[start - 1]))}"
        )
    above = grid[headers[0], pattern.numeric] if headers else None
    if _first_row_is_labels(grid[start:stop], lines[start], above, pattern):
        headers, start = headers or [start], start + 1
    named = widths[headers[-1]] if headers else None
    _check_widths(grid[start:stop], lines[start:stop], named, is_spaced=is_spaced)
    labels = _column_labels(grid, headers, start) if headers else [None] * grid.shape[1]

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
        lost = [row for row in skipped if pattern.dated is None and pattern.has_numbers(grid[row])]
        rows = (pattern.label(grid[row]) or f"row {lines[row]}" for row in lost)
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
    kinds = [commonest_kind(column, request.missing) for column in bulk.T]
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
    for start in range(len(grid)):
        if all(map(pattern.is_data, grid[start : start + _MIN_DATA_ROWS])):
            while start and _is_broken_data(grid[start - 1], grid[: start - 1], pattern):
                start -= 1
            return start
    raise InputError(f"no table of numbers was found in it; see {option('skip_rows')}")


def _is_broken_data(row: Array, above: Array, pattern: _RowPattern) -> bool:
    if pattern.is_data(row) and pattern.counts(row)[Kind.NUMBER]:
        return True
    if pattern.dated is None or not pattern.has_numbers(row):
        return False
    label = pattern.label(row)
    values = np.array([any_number(cell) or 0 for cell in row[pattern.numeric]])
    lacks_date = not label and not is_whole(values)
    return label[:1].isdigit() or (lacks_date and bool(_header_rows(above, pattern.numeric)))


def _end_of_data(grid: Array, pattern: _RowPattern) -> int:
    """Find the row after the data, skipping footnotes and totals but not faulty dates."""
    for stop in range(len(grid), 0, -1):
        row = grid[stop - 1]
        label = pattern.label(row).lower()
        if pattern.dated is None:
            alike = (other for other in grid[-200:] if pattern.label(other).lower() == label)
            is_footer = _SUMMARY.match(label) and len(label) < 13 and len(list(alike)) == 1
            is_footer = is_footer or (bool(label) and not pattern.counts(row)[Kind.NUMBER])
            is_footer = is_footer or (row[0] in _QUARTILES and "%" not in str(row[1]))
        else:
            is_remark = label[:1].isalpha() or label in _QUARTILES or not pattern.has_numbers(row)
            is_footer = is_remark and not pattern.is_data(row)
        if not is_footer and not _is_total(row, grid[: stop - 1], pattern):
            return stop
    return len(grid)


def _is_total(row: Array, above: Array, pattern: _RowPattern) -> bool:
    """Whether a row with no label holds the sums of the columns."""
    if pattern.label(row):
        return False
    columns = [k for k in pattern.numeric if any_number(row[k])][-3:]
    data = above[_start_of_data(above, pattern) :] if len(above) > 5 else above[:0]
    sums = [sum(any_number(cell) or 0 for cell in data[:, k]) for k in columns]
    return len(sums) > 1 and np.allclose(sums, [any_number(x) or 0 for x in row[columns]], 1e-4, 0)


def _first_row_is_labels(data: Array, line: int, header: Any, pattern: _RowPattern) -> bool:
    """``header`` holds the labels above the numbers, or is None."""
    request, has_header = pattern.request, header is not None
    if request.header is False or (request.header and not has_header):
        return request.header
    # Below times, the rows are series, which may differ in size as much as codes do.
    if pattern.dated is not None or (has_header and commonest_kind(header) is Kind.TIME):
        return False
    verdict = _is_numeric_header(data[:200, pattern.numeric], below_header=has_header)
    if verdict is None:
        raise InputError(
            f"row {line} could be numeric names of the series or their first values; "
            f"pass {option('header', True)} or {option('header', False)}"
        )
    return verdict


def _check_widths(body: Array, lines: Array, named: int | None, *, is_spaced: bool) -> None:
    """Refuse rows whose values would shift columns. The header has ``named`` fields."""
    if not len(body):
        raise InputError("it has no rows of data")
    widths = pd.notna(body).sum(axis=1)
    reach = ((pd.notna(body) & (body != "")) * np.arange(1, body.shape[1] + 1)).max(axis=1)
    usual = int(np.bincount(widths).argmax())
    named = named or usual
    short = widths < min(usual, reach.max())
    if not is_spaced and short.sum() > 2:
        short[:] = False  # Some programs leave out the blanks that end a row.
    faulty = short | (reach > (usual if usual == named + 1 else named))
    for row in np.flatnonzero(faulty & ~short) if is_spaced else ():
        # A remark such as "Provisional" after the last number shifts nothing.
        kinds = [kind_of(cell) for cell in body[row, named - 1 : reach[row]]]
        faulty[row] = kinds[0] is Kind.TEXT or set(kinds[1:]) != {Kind.TEXT}
    if faulty.any():
        row = faulty.argmax()
        raise InputError(
            f"row {lines[row]} has {widths[row]} fields where {named} are expected; "
            f"correct it, or see {option('delimiter')} and {option('skip_rows')}"
        )


def _header_rows(above: Array, numeric: list[int], fields: int = 0) -> list[int]:
    """Choose the row with the most distinct names, or two rows that are distinct together.

    Split at spaces, any sentence has many distinct words. So rows come first that have as many
    ``fields`` as the data, if that number is given.
    """
    names = {
        k: [cell for cell in row[numeric] if cell not in ("", None)] for k, row in enumerate(above)
    }
    width = len(numeric)
    rows = [k for k in names if len(names[k]) >= max(width / 2, min(width - 1, 2), 1)]
    if not rows:
        return []

    def rank(k: int) -> tuple[int, ...]:
        # R writes no label over its row names, so a header may be one field short.
        fits = not fields or fields - _field_count(above[k]) in (0, 1)
        is_prose = bool(fields) and bool(_PROSE.search(" ".join(filter(None, above[k]))))
        timed = any(is_time_name(cell) or unit_of(cell) in CALENDAR for cell in above[k, :20])
        return fits, not is_prose, len(set(names[k])), timed, bool(fields) * _field_count(above[k])

    best = max(rows, key=rank)
    if len(set(names[best])) < len(names[best]):
        for pair in itertools.combinations([k for k in names if names[k] and rank(k)[0]][-4:], 2):
            if len(set(_joined(above[list(pair)])[numeric])) == width:
                return list(pair)
    return [best]


def _column_labels(grid: Array, headers: list[int], start: int) -> list[object]:
    row = _joined(grid[headers]) if len(headers) > 1 else grid[headers[0]]
    labels = [str(cell) for cell in row if cell is not None]
    if len(labels) == _field_count(grid[start]) - 1 and grid[start, len(labels)] != "":
        labels.insert(0, "")  # R writes no label over its row names.
    labels[0] = re.sub(r"^#(?: |(?=[A-Za-z]))", "", labels[0])
    return [*labels, *[""] * (len(row) - len(labels))]


def distinct_labels(labels: list[object], request: Request) -> list[str]:
    """Text labels that differ. A blank one becomes 'Unnamed: k', as in pandas."""
    names = [" ".join(str(label).split()) or f"Unnamed: {k}" for k, label in enumerate(labels)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        request.warn(f"Numbered the columns that share a name: {listed(repeated)}.")
    taken: dict[str, None] = {}
    for name in names:
        candidates = (f"{name} ({copy})" if copy > 1 else name for copy in itertools.count(1))
        taken[next(each for each in candidates if each not in taken)] = None
    return list(taken)


def _field_count(row: Array) -> int:
    return int(pd.notna(row).sum())


def _joined(pair: Array) -> Array:
    """Join two header rows. A name in the upper row also covers the blanks to its right."""
    groups = pd.Series(pair[0]).replace("", None).ffill().fillna("")
    return np.array([f"{a} {b or ''}".strip() for a, b in zip(groups, pair[1], strict=True)])


def _is_numeric_header(cells: Array, *, below_header: bool) -> bool | None:
    """Whether the first row of ``cells``, the numeric columns, is a header; None if unclear."""
    if len(cells) < 4:
        return False
    cells = cells[:60, :200]
    numbers = [[any_number(cell) for cell in row] for row in cells]
    values = np.array([[np.nan if x is None else x.real for x in row] for row in numbers])
    known = np.isfinite(values[0])
    first = values[0, known]
    count = len(np.unique(first))
    if count < 2:
        return False
    whole = is_whole(first) and not any("." in str(cell) for cell in cells[0, known])
    if not known.all() and (whole or is_monotone(first)):
        over_index = not known[0] and is_monotone(values[1:, 0])
        if over_index or (Kind.TEXT in map(kind_of, cells[0]) and not below_header):
            return True

    rest = np.ma.masked_invalid(values[1:, known])
    fractional = bool((rest != np.round(rest)).mean() > 0.7)
    step = np.ma.abs(np.ma.diff(rest, axis=0)).mean(axis=0)
    far = np.ma.filled(np.abs(first - rest[0]) > _OUTLIER_IN_STEPS * step, False).mean() > 0.5
    # Prices may start from round numbers, but noise does not.
    noisy = np.ma.filled(step > 0.6 * rest.std(axis=0), False).mean() > 0.5
    if whole and fractional and (far or (noisy and len(first) > 2)):
        return True
    if count < len(first):
        return False
    if (whole or is_monotone(first)) and far:
        return True
    if below_header:
        return False
    if whole and np.all(np.diff(first) == 1) and (fractional or count > 4):
        return True
    lengths = np.char.str_len(cells.astype(str))
    stands_out = count >= 10 or lengths[0].mean() < 0.6 * lengths[1:].mean()
    in_order = is_monotone(first) and not is_monotone(rest[0].filled(0)) and stands_out
    return None if (whole and fractional) or in_order else False
