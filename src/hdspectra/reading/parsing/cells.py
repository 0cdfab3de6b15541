"""Classify cells and columns as blank, number, time or text."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.reading.parsing.dates import is_time
from hdspectra.reading.parsing.numbers import any_number, is_missing

_TIME_NAMES = re.compile(
    r"(.* )?(dates?|datetime|timestamp|datum|fecha|caldt|yyyymm(dd)?|日期|日付|дата)( .*)?"
    r"|times?( (s|ms|sec|secs|seconds|min|h|utc|step|index|period))?|timestep|zeit|temps|datadate"
)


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


def plain_name(label: object) -> str:
    """Lower-case words: 'Adj. Close*', 'adj_close' and 'AdjClose' all give 'adj close'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_time_name(label: object) -> bool:
    return bool(_TIME_NAMES.fullmatch(plain_name(label)))


def is_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values)) and np.all(values == np.round(values)))


def is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))
