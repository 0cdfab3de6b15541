"""Find the rows of data in a grid of cells, among titles, footnotes and other tables.

Rows of words divide the grid into runs of rows with values. A run's key column is the one with its
dates, or else its first with a number. A row at either end that has a word there, such as "Total"
or "Code", is no data. Everything between the ends is, and must parse.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.panel import FRED_CODES
from hdspectra.panel.times.columns import FEWEST_STEPS
from hdspectra.reading.cells import Grid, Kind
from hdspectra.reading.header import check_widths, find_header, is_numeric_header
from hdspectra.reading.request import match_name
from hdspectra.reading.table import Table, distinct_names, typed_table

_TOTAL = re.compile(r"(?i)((grand |sub)?total[es]?|sum(me)?|gesamt|mean|average|avg|median)\W*")


@dataclass(frozen=True)
class Block:
    """The positions of a table's rows of data and of the rows above them, and its key column.

    It could be a panel if at least two of its columns each have two values or more. Details of an
    export, such as "Rows, 40", could not.
    """

    heading: Array
    body: Array
    key: int
    could_be_panel: bool


def find_blocks(grid: Grid) -> list[Block]:
    """The tables, from the first that could be a panel. If none could, those of one series."""
    is_value, is_word = grid.kinds >= Kind.NUMBER, grid.kinds == Kind.WORD
    has_value, has_word = is_value.max(axis=1), is_word.max(axis=1)
    # A row that starts with # is a comment, unless it has values and starts with a name like "#1".
    is_comment = is_word[:, 0].copy()
    is_comment[is_comment] = pc.starts_with(grid.cells.take(grid.places[is_comment, 0]), "#")
    is_spaced = [cell[1:2] in ("", " ") for cell in grid.text(np.flatnonzero(is_comment), 0)]
    is_comment[is_comment] = np.array(is_spaced, dtype=bool) | ~has_value[is_comment]
    valued, is_filled = np.flatnonzero(has_value & ~is_comment), has_value | has_word
    if not len(valued):
        return []
    # A row of words divides tables only if it has a word where its neighbours have a value. The row
    # of a series that has a name and no values does not.
    wordy = np.flatnonzero(has_word & ~has_value & ~is_comment)
    below = np.searchsorted(valued, wordy)
    neighbours = is_value[valued.take([below - 1, below], mode="clip")].any(axis=0)
    cuts = np.unique(below[(is_word[wordy] & neighbours).any(axis=1)])

    blocks, top = [], 0
    for run in filter(len, np.split(valued, cuts)):
        key, data = _without_ends(run, grid)
        if len(data):
            inside = slice(data[0], data[-1] + 1)
            heading = top + np.flatnonzero(is_filled[top : data[0]])
            body = data[0] + np.flatnonzero(is_filled[inside] & ~is_comment[inside])
            could_be_panel = (is_value[inside].sum(axis=0) > 1).sum() > 1
            blocks.append(Block(heading, body, key, could_be_panel))
            top = inside.stop
    first = next((k for k, each in enumerate(blocks) if each.could_be_panel), None)
    if first is None:
        return [each for each in blocks if len(each.body) > 1] or blocks
    if first and len(blocks[first - 1].body) == 1:
        # A block of a single row just above the first possible panel may be part of that panel's
        # header, as a row of years above a row of quarters is.
        heading = np.append(blocks[first - 1].body, blocks[first].heading)
        blocks[first] = replace(blocks[first], heading=heading)
    # A later block that could not be a panel is still kept if its first row has several values,
    # since it may be data that a line of text has cut off from the table above.
    return [k for k in blocks[first:] if k.could_be_panel or is_value[k.body[0]].sum() > 1]


def _without_ends(run: Array, grid: Grid) -> tuple[int, Array]:
    """The key column of a run of rows, and the run less the end rows that are unlike its middle."""
    middle = grid.kinds[run[len(run) // 2]]
    key, span = int(middle.argmax()), slice(run[0], run[-1] + 1)
    keys = grid.kinds[:, key][run]
    has_content = (grid.kinds[span] == Kind.NUMBER).max(axis=1)[run - run[0]]
    if middle[key] == Kind.TIME and Kind.NUMBER in middle:
        # Beside its date, a row may have a faulty number, which looks like a word.
        is_filled = grid.kinds[span, middle == Kind.NUMBER].max(axis=1)[run - run[0]] != Kind.BLANK
        has_content |= is_filled & (keys == Kind.TIME)
    typical = np.flatnonzero((keys == middle[key]) & has_content)
    if not len(typical):
        return key, run[:0]
    # A row with numbers and a faulty or missing time stays, so that it is reported.
    others = np.flatnonzero((keys == Kind.WORD) | ~has_content)
    start = others[others < typical[0]].max(initial=-1) + 1
    stop = others[others > typical[-1]].min(initial=len(run))
    while stop > start + 1 and keys[stop - 1] != Kind.TIME:
        if not _TOTAL.fullmatch(_first_cell(run[stop - 1], grid)):
            break
        stop -= 1
    return key, run[start:stop]


def _first_cell(row: int, grid: Grid) -> str:
    return next(filter(None, grid.text(row)))


def read_table(grid: Grid, blocks: list[Block]) -> Table:
    """The table that the option names, or else the only one."""
    if not blocks:
        remedy = f"see {option('delimiter')}, {option('encoding')} and {option('skip_rows')}"
        raise InputError("it has no rows of numbers", remedy=remedy)
    block = _only_block(grid, blocks)
    labels, header = find_header(grid, block.heading, block.body, block.key)
    body = block.body
    if is_numeric_header(grid, body, block.key, labels):
        # The first row of numbers is a header, not data. If a row of names lies above it, the
        # numbers are taken for the series' ids, and the names remain the labels.
        labels, header, body = labels or list(grid.text(body[0])), header or [body[0]], body[1:]
    if header and (grid.kinds[header[0]] >= Kind.NUMBER).any():
        body = _without_repeats(header[0], body, grid)
    if not len(body):
        raise InputError("it has no rows of data")
    labels = check_widths(grid, body, header, labels)

    is_used = grid.kinds.T.take(body, axis=1).any(axis=1)
    columns = np.flatnonzero(is_used | (np.array(labels or "") != ""))
    names = [labels[k] for k in columns] if labels else range(len(columns))
    table = typed_table(grid, body, columns, distinct_names(names, grid.request))
    if grid.kinds[body[-1], block.key] != Kind.TIME and _ends_in_sums(table.frame):
        table, body = replace(table, frame=table.frame.iloc[:-1]), body[:-1]
    is_skipped = grid.kinds.max(axis=1) != Kind.BLANK
    is_skipped[body] = is_skipped[header] = False
    for other in blocks:
        if grid.request.table is not None and other is not block:
            is_skipped[other.heading] = is_skipped[other.body] = False
    _note_skipped_rows(np.flatnonzero(is_skipped), table, columns, grid)
    return replace(table, has_header=bool(labels))


def _only_block(grid: Grid, blocks: list[Block]) -> Block:
    request, first = grid.request, blocks[0]
    if request.table is None and len(blocks) == 1:
        return first
    if request.table is None and all(_continues(first, each, grid) for each in blocks[1:]):
        request.note(
            "Joined the parts that repeat the same header. If they are separate tables, "
            f"choose one, as with {option('table', 1)}.",
            warn=bool(grid.kinds[first.body[0], first.key] != Kind.TIME),
        )
        return replace(first, body=np.concatenate([each.body for each in blocks]))

    titles = [_title(each, grid) for each in blocks]
    numbers = [str(k + 1) for k in range(len(blocks))]
    wanted = None if request.table is None else match_name(request.table, numbers + titles, "table")
    if wanted is None or (wanted not in numbers and titles.count(wanted) > 1):
        listing = "; ".join(
            f"{k + 1}: {titles[k]!r}, {len(each.body)} rows from row {grid.lines[each.body[0]]}"
            for k, each in enumerate(blocks[:30])
        )
        remedy = f"choose one, as with {option('table', 1)}"
        raise InputError(f"it holds {len(blocks)} tables ({listing})", remedy=remedy)
    position = (numbers + titles).index(wanted) % len(blocks)
    request.note(f"Read table {position + 1} of {len(blocks)}, {listed([titles[position]])}.")
    return blocks[position]


def _continues(first: Block, other: Block, grid: Grid) -> bool:
    """Whether the other block repeats the first one's heading, but not its first row's labels."""
    headings = [{tuple(grid.text(row)) for row in each.heading} for each in (first, other)]
    labels = np.append(np.flatnonzero(grid.kinds[first.body[0]] == Kind.WORD), first.key)
    starts_again = (grid.text(first.body[0], labels) == grid.text(other.body[0], labels)).all()
    return headings[1] <= headings[0] and not starts_again


def _title(block: Block, grid: Grid) -> str:
    """The last row of the heading with a single cell, or else the start of its last row."""
    rows = [list(filter(None, grid.text(row))) for row in block.heading]
    titles = [row for row in rows if len(row) == 1] or rows or [["untitled"]]
    return ", ".join(titles[-1][:3])[:80]


def _without_repeats(header: int, body: Array, grid: Grid) -> Array:
    """The rows but for those that repeat a header of numbers, as in files pasted together."""
    repeats = body
    for column, label in enumerate(grid.text(header)):
        if len(repeats):
            repeats = repeats[grid.text(repeats, column) == label]
    if len(repeats):
        grid.request.warn("Joined the parts that repeat the same header.")
    return np.setdiff1d(body, repeats)


def _ends_in_sums(frame: pd.DataFrame) -> bool:
    """Whether a last row with no label holds the sums of the columns."""
    values = frame.select_dtypes("number").to_numpy()
    sums, last = np.nansum(values[:-1], axis=0), values[-1]
    filled = ~np.isnan(last)
    if len(frame) < FEWEST_STEPS or np.count_nonzero(last[filled]) < 2:
        return False
    return np.allclose(sums[filled], last[filled], rtol=1e-4, atol=0)


def _note_skipped_rows(rows: Array, table: Table, columns: Array, grid: Grid) -> None:
    """Say which rows were no data, and keep FRED's codes for making each series stationary."""
    starts, with_numbers = {row: _first_cell(row, grid) for row in rows}, []
    numeric = columns[table.frame.columns.isin(table.numeric)]
    for row, start in starts.items():
        kinds = grid.kinds[row, numeric]
        if start.casefold().rstrip(":") == "transform":
            cells = pd.Series(grid.text(row, columns), table.frame.columns)
            table.attrs[FRED_CODES] = pd.to_numeric(cells, errors="coerce").dropna().to_dict()
        elif (kinds == Kind.NUMBER).sum() > 1 and Kind.WORD not in kinds[1:]:
            is_typo = re.search(r"\d", start) and grid.kinds[row, columns[0]] == Kind.WORD
            if is_typo and not _TOTAL.search(start):
                cause = f"row {grid.lines[row]}: {start!r} is not a number or a date"
                raise InputError(cause, remedy="correct or remove that row")
            with_numbers.append(start)
    if starts:
        shown = (f"row {grid.lines[row]}: {start}"[:50] for row, start in starts.items())
        grid.request.note(f"Skipped what is not data: {listed(shown, 4)}.")
    grid.request.left_out("rows of totals or codes", with_numbers)
