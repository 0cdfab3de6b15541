"""Classify cells and columns as blank, number, time or text."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.parsing.numbers import any_number, is_missing


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: object, markers: Iterable[object] = ()) -> Kind:
    if is_missing(cell, markers):
        return Kind.BLANK
    if any_number(cell) is not None:
        return Kind.NUMBER
    return Kind.TIME if is_time(cell) else Kind.TEXT


def column_kind(cells: Array, markers: Iterable[object] = ()) -> Kind:
    """The commonest kind among a sample of the cells that are filled."""
    cells = cells[pd.notna(cells)]
    cells = cells[cells != ""]
    for sample in (cells[:: max(1, len(cells) // 15)], pd.unique(cells)[:200]):
        counts = Counter(kind_of(cell, markers) for cell in sample)
        del counts[Kind.BLANK]
        if counts:
            return max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=counts.__getitem__)
    return Kind.BLANK
