"""Classify cells and columns as blank, number, time or text."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import IntEnum, auto

import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.parsing.numbers import any_number, is_missing

# Most cells have this form.
_DIGITS = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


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
    cells = cells[pd.notna(cells)]
    cells = cells[cells != ""]
    for spread in (True, False):
        sample = cells[:: max(1, len(cells) // 15)] if spread else pd.unique(cells)[:200]
        counts = Counter([kind_of(cell, markers) for cell in sample])
        del counts[Kind.BLANK]
        if counts:
            return max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=counts.__getitem__)
    return Kind.BLANK
