"""Find the labels of a table's columns, and check that its lines match them."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel.times.columns import FEWEST_STEPS, could_be_dates, is_progression, role_of
from hdspectra.reading.cells import Grid, Kind

# A header of two rows is sought in at most this many rows of labels, those nearest the data.
_MAX_HEADER_DEPTH = 4


def find_header(grid: Grid, heading: Array, body: Array, key: int) -> tuple[list[str], list[int]]:
    """The labels of the columns, if the ``heading`` has any, and the rows that they stand in.

    The header gives each column of numbers a name of its own, in one row or in two. If several
    rows do, as names and units may, it is the one that names the time, and else the first in words.
    """
    is_numeric = (grid.kinds.T.take(body, axis=1) == Kind.NUMBER).any(axis=1)
    # The column `key` (the one with the dates, or else the first with a number) and the first
    # filled column may hold row numbers. So they need no label, unless no other column is numeric.
    for column in (key, np.argmax(grid.kinds[body[0]] != Kind.BLANK)):
        is_numeric[column] &= is_numeric.sum() == 1
    count = is_numeric.sum()
    width = np.inf if grid.widths is None else grid.widths[body].max()

    def is_complete(labels: Array) -> bool:
        fits = np.flatnonzero(labels != "")[-1] < width
        return fits and len(set(labels[is_numeric]) - {""}) == count

    # A title has too few labels to be a header.
    rows: dict[tuple[int, ...], Array] = {(row,): _labels(row, grid) for row in heading}
    rows = {row: each for row, each in rows.items() if sum(each[is_numeric] != "") >= min(2, count)}
    if not rows:
        return [], []
    choices = {row: labels for row, labels in rows.items() if is_complete(labels)}
    if not choices:
        pairs = combinations(list(rows)[-_MAX_HEADER_DEPTH:], 2)
        joined = {upper + lower: _joined(rows[upper], rows[lower]) for upper, lower in pairs}
        choices = {pair: labels for pair, labels in joined.items() if is_complete(labels)} or rows

    def rank(choice: tuple[int, ...]) -> tuple[bool, bool]:
        names_time = any(role_of(label) for label in choices[choice] if label)
        return not names_time, Kind.NUMBER in grid.kinds[choice[0]]

    chosen = min(choices, key=rank)
    return list(choices[chosen]), list(chosen)


def _labels(row: int, grid: Grid) -> Array:
    """A row's cells as labels. A header may be written as a comment."""
    cells = grid.text(row)
    if cells[0] == "#" and grid.delimiter == " ":
        return np.append(cells[1:], "")
    cells[0] = re.sub(r"^#( |(?=[A-Za-z]))", "", cells[0])
    return cells


def _joined(upper: Array, lower: Array) -> Array:
    """Two rows of labels as one. A name in the upper row also covers the blanks to its right."""
    groups = pd.Series(upper).where(upper != "").ffill().fillna("")
    return np.array([f"{a} {b}".strip() for a, b in zip(groups, lower, strict=True)], dtype=object)


def is_numeric_header(grid: Grid, body: Array, key: int, labels: list[str]) -> bool:
    """Whether the first row with numbers names the series, as 0, 1, 2 or 7203, 6758, 9984 may."""
    first, stated = grid.kinds[body[0]], grid.request.header
    if stated is not None:
        return stated and not (labels and first[key] == Kind.TIME)
    if len(body) < 2 or first[key] == Kind.TIME:
        return False
    kinds, is_number = grid.kinds.T.take(body, axis=1), first == Kind.NUMBER
    has_only_values = kinds[:, 1:].min(axis=1) >= Kind.NUMBER
    if not labels and (has_only_values & (first == Kind.WORD)).any():
        return True
    cells = grid.text(body[0], is_number)
    names = pd.to_numeric(cells, errors="coerce").astype(float)
    are_whole = all(map(str.isdecimal, cells))
    if len(set(cells)) < max(2, len(cells)) or not (are_whole or is_progression(names)):
        return False

    places = grid.places.T[is_number].take(body[1:], axis=1)
    values = grid.numbers(places, kinds[is_number, 1:] == Kind.NUMBER).real
    is_only_whole_row = are_whole and (values % 1 > 0).any(axis=0).all()
    could_be_ids = is_only_whole_row and len(names) > 2
    if labels and not could_be_ids:
        return False
    # Any one of four signs shows that this row of numbers is a header:
    # - They are ids: the only row of whole numbers, each outside the range of its column.
    # - They count up in steps of 1, as the default column names of pandas do.
    # - The cell above the row labels is blank, as pandas leaves it.
    # - They are times: evenly spaced numbers or dates, in a row that also has a word.
    is_inside = (np.fmin.reduce(values, 1) <= names) & (names <= np.fmax.reduce(values, 1))
    are_ids = could_be_ids and not is_inside.any()
    are_counted = (np.diff(names) == 1).all() and (is_only_whole_row or len(names) >= FEWEST_STEPS)
    has_blank_corner = first[key] == Kind.BLANK and has_only_values[key]
    are_times = Kind.WORD in first and (is_progression(names) or could_be_dates(names))
    if not labels and (are_ids or are_counted or has_blank_corner or are_times):
        return True
    raise InputError(
        f"row {grid.lines[body[0]]} could be numeric names of the series or their first values",
        remedy=f"pass {option('header', True)} or {option('header', False)}",
    )


def check_widths(grid: Grid, body: Array, header: list[int], labels: list[str]) -> list[str]:
    """Refuse lines of text whose values could be in the wrong columns. Return aligned labels."""
    if grid.widths is None:
        return labels
    widths = grid.widths[body]
    expected = grid.widths[header[-1]] if header else widths[len(body) // 2]
    if header and grid.delimiter == " ":
        expected = len(list(filter(None, labels)))
        if expected > widths.max():
            raise InputError(
                f"row {grid.lines[header[-1]]} has {expected} words, and the data have "
                f"{widths.max()} fields; put quotes around names with spaces, or if that row is no "
                f"header, pass {option('skip_rows', int(grid.lines[body[0]]) - 1)}"
            )
    if (widths == expected).all():
        return labels
    # R writes no label over its row names.
    lacks_first_label = header and expected > 1 and (widths == expected + 1).all()
    if lacks_first_label and grid.kinds[body, expected].any():
        return ["", *labels[:-1]]
    is_value = grid.kinds[body] >= Kind.NUMBER
    needed = min(expected, np.flatnonzero(is_value.any(axis=0))[-1] + 1)
    is_short = (widths < needed) & is_value[:, 1:].any(axis=1)
    if (faulty := is_short | is_value[:, expected:].any(axis=1)).any():
        row = faulty.argmax()
        raise InputError(
            f"row {grid.lines[body[row]]} has {widths[row]} fields where {expected} are expected",
            remedy=f"correct it, or see {option('delimiter')} and {option('skip_rows')}",
        )
    return labels
