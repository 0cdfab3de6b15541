"""Choose the header rows, and make column names from them."""

import re
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed
from hdspectra.panel.times.counters import CALENDAR, is_time_name, unit_of
from hdspectra.reading.request import Request

_PROSE = re.compile(r" (of|the|for|from|and|are|is|with|by) |[a-z]{4}[,:]( |$)")


def header_rows(above: Array, numeric: list[int], fields: int = 0) -> list[int]:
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
        fits = not fields or fields - field_count(above[k]) in (0, 1)
        is_prose = bool(fields) and bool(_PROSE.search(" ".join(filter(None, above[k]))))
        timed = any(is_time_name(cell) or unit_of(cell) in CALENDAR for cell in above[k, :20])
        return fits, not is_prose, len(set(names[k])), timed, bool(fields) * field_count(above[k])

    best = max(rows, key=rank)
    if len(set(names[best])) < len(names[best]):
        for pair in combinations([k for k in names if names[k] and rank(k)[0]][-4:], 2):
            if len(set(_joined(above[list(pair)])[numeric])) == width:
                return list(pair)
    return [best]


def column_labels(grid: Array, headers: list[int], start: int) -> list[object]:
    row = _joined(grid[headers]) if len(headers) > 1 else grid[headers[0]]
    labels = [str(cell) for cell in row if cell is not None]
    if len(labels) == field_count(grid[start]) - 1 and grid[start, len(labels)] != "":
        labels.insert(0, "")  # R writes no label over its row names.
    labels[0] = re.sub(r"^#(?: |(?=[A-Za-z]))", "", labels[0])
    return [*labels, *[""] * (len(row) - len(labels))]


def distinct_labels(labels: list[object], request: Request) -> list[str]:
    """Text labels that differ. A blank one becomes 'Unnamed: k', as in pandas."""
    names = [" ".join(str(label).split()) or f"Unnamed: {k}" for k, label in enumerate(labels)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        request.note(f"Numbered the columns that share a name: {listed(repeated)}.", warn=True)
    taken: dict[str, None] = {}
    for name in names:
        candidate, copy = name, 1
        while candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        taken[candidate] = None
    return list(taken)


def field_count(row: Array) -> int:
    return int(pd.notna(row).sum())


def _joined(pair: Array) -> Array:
    """Join two header rows. A name in the upper row also covers the blanks to its right."""
    groups = pd.Series(pair[0]).replace("", None).ffill().fillna("")
    return np.array([f"{a} {b or ''}".strip() for a, b in zip(groups, pair[1], strict=True)])
