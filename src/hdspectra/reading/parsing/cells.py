"""Classify cells and columns as blank, number, time or text."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum, auto

import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.parsing.numbers import any_number, is_missing

# Most cells have this form. It also matches several, on a line each.
_DIGITS = re.compile(r"(?:-?[0-9]++(?:[.,][0-9]++)?(?:e[-+][0-9]++)?(?:\n|$))++")


class Kind(IntEnum):
    BLANK = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: object, markers: Iterable[object] = ()) -> Kind:
    if isinstance(cell, str) and _DIGITS.fullmatch(cell) and cell not in markers:
        return Kind.NUMBER
    if is_missing(cell, markers):
        return Kind.BLANK
    if any_number(cell) is not None:
        return Kind.NUMBER
    return Kind.TIME if is_time(cell) else Kind.TEXT


def column_kind(cells: Array, markers: Iterable[object] = ()) -> Kind:
    """The commonest kind among a sample of the cells that are filled."""
    with suppress(TypeError):  # Not all cells are text.
        spread = "\n".join(cells[:: max(1, len(cells) // 15)])
        if not markers and _DIGITS.fullmatch(spread):
            return Kind.NUMBER
    cells = cells[pd.notna(cells)]
    cells = cells[cells != ""]
    for is_spread in (True, False):
        sample = cells[:: max(1, len(cells) // 15)] if is_spread else pd.unique(cells)[:200]
        counts = Counter([kind_of(cell, markers) for cell in sample])
        del counts[Kind.BLANK]
        if counts:
            return max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=counts.__getitem__)
    return Kind.BLANK
