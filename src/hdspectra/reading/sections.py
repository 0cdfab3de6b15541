"""Find the tables that follow one another in a file or a sheet, and choose one.

Rows of words interrupt the rows of numbers. A new table starts there if the words include a header,
or if the times start again. The exception is the first table's own heading with new times under it,
as when files are pasted together: that continues the table.
"""

import re
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.cells import Kind, kind_of
from hdspectra.reading.request import Request, match_name

# A table or a sheet with less than this share of the largest one's size is a side table.
MAIN_SHARE = 0.2
_MIN_ROWS = 3
_PLAIN_VALUE = re.compile(r"[-+ ]?\d[-+.,:/\d]*")


@dataclass
class _Section:
    """Positions in the grid: the rows of words above a table, and the table's rows."""

    heading: list[int]
    body: list[int]


def choose_section(cells: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Keep the rows of the table that ``table`` names, or else those of the one main table."""
    grid = cells.to_numpy(dtype=object)
    sections = _sections(grid, request)
    least = MAIN_SHARE * max((_size(grid, each) for each in sections), default=0)
    # Short runs of 'name, value' rows are details of the export, and not tables.
    tables = [
        each
        for each in sections
        if (_size(grid, each) >= least or kind_of(_filled(grid[each.body[0]])[0]) is not Kind.TEXT)
        and len(each.body) >= _MIN_ROWS
    ]
    if len(tables) < 2 and str(request.table) in ("None", "1"):
        rows = [row for each in sections for row in each.heading + each.body]
        return cells.iloc[[*rows, *range(rows[-1] + 1, len(grid))]] if rows else cells

    titles = [_title(grid, each) for each in tables]
    listing = "; ".join(
        f"{k + 1}: {titles[k]!r}, {len(each.body)} rows from row {cells.index[each.body[0]]}"
        for k, each in enumerate(tables[:30])
    )
    main = [k for k, each in enumerate(tables) if _size(grid, each) >= least]
    if request.table is not None:
        numbers = [str(k + 1) for k in range(len(tables))]
        wanted = match_name(request.table, numbers + titles, "table")
        if wanted not in numbers and titles.count(wanted) > 1:
            raise InputError(f"several tables are called {wanted!r}; give a number ({listing})")
        position = (numbers + titles).index(wanted) % len(tables)
    elif len(main) == 1:
        position = main[0]
        request.warn(
            f"Read the largest of {len(tables)} tables ({listing}). "
            f"Choose another with {option('table')}."
        )
    else:
        raise InputError(
            f"it holds {len(tables)} tables ({listing}); choose one, as with {option('table', 1)}"
        )
    request.note(f"Read table {position + 1} of {len(tables)}, {listed([titles[position]])}.")
    return cells.iloc[tables[position].heading + tables[position].body]


def _sections(grid: Array, request: Request) -> list[_Section]:
    """Divide the rows, leaving out repeats of a heading and the words after the last table."""
    wordy = [_is_words(row, request) for row in grid]
    runs = [list(run) for _, run in groupby(range(len(grid)), wordy.__getitem__)]
    if runs and not wordy[0]:
        runs.insert(0, [])
    sections: list[_Section] = []
    previous: list[int] = []
    for heading, body in zip(runs[::2], runs[1::2], strict=False):
        known = sections[-1].heading[-len(heading) :] if sections else []
        is_repeat = request.table is None and grid[known].tolist() == grid[heading].tolist()
        is_new = not sections or _times_start_again(grid[previous], grid[body])
        if is_new or (not is_repeat and _has_header(grid[heading], grid[body])):
            sections.append(_Section(heading, list(body)))
        elif is_repeat:
            sections[-1].body += body
            request.note(
                "Joined the parts that repeat the same header. If they are separate tables, "
                f"choose one, as with {option('table', 1)}.",
                warn=Kind.TIME not in map(kind_of, grid[body[0], :20]),
            )
        else:
            sections[-1].body += heading + body
        previous = body
    return sections


def _is_words(row: Array, request: Request) -> bool:
    if any(isinstance(cell, float) or (cell and _PLAIN_VALUE.fullmatch(cell)) for cell in row):
        return False
    kinds = {kind_of(cell, request.missing) for cell in row[:200]}
    return kinds - {Kind.BLANK} == {Kind.TEXT}


def _has_header(heading: Array, body: Array) -> bool:
    """Whether a row of the heading has words over most of the numbers below it."""
    numeric = [k for k, cell in enumerate(body[0, :200]) if kind_of(cell) is Kind.NUMBER]
    words = (sum(kind_of(cell) is Kind.TEXT for cell in row) for row in heading[:, numeric])
    return len(body) >= _MIN_ROWS and max(words) >= max(2, len(numeric) / 2)


def _times_start_again(above: Array, below: Array) -> bool:
    """Whether most rows below have the time, and in a long table the name, of a row above."""
    if min(len(above), len(below)) < _MIN_ROWS:
        return False
    kinds = [kind_of(cell) for cell in below[-1, :20]]
    first = next((k for k, kind in enumerate(kinds) if kind is not Kind.BLANK), 0)
    time = kinds.index(Kind.TIME) if Kind.TIME in kinds else first
    if Kind.TIME not in kinds and len(set(below[:, time])) < len(below):
        return False
    constant = [k for k in range(len(kinds)) if len(set(above[:, k])) == len(set(below[:, k])) == 1]
    names = [k for k, kind in enumerate(kinds) if kind is Kind.TEXT or k in constant]
    old, new = ({tuple(row) for row in rows[:, [time, *names]]} for rows in (above, below))
    return len(old & new) > min(len(old), len(new)) / 2


def _size(grid: Array, section: _Section) -> int:
    return len(section.body) * len(_filled(grid[section.body[len(section.body) // 2]]))


def _title(grid: Array, section: _Section) -> str:
    """The last row of the heading with a single cell, or else the start of the header."""
    rows = [_filled(grid[row]) for row in section.heading]
    titles = [row for row in rows if len(row) == 1] or rows or [["untitled"]]
    return ", ".join(map(str, titles[-1][:3]))[:80]


def _filled(row: Array) -> list[object]:
    return [cell for cell in row if cell not in ("", None)]
