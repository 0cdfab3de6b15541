"""Decide whether a first row of numbers is a header of numeric ids or a row of data."""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.panel.times.counters import is_monotone, is_whole
from hdspectra.reading.parsing.cells import Kind, kind_of
from hdspectra.reading.parsing.numbers import any_number

_OUTLIER_IN_STEPS = 12


def is_numeric_header(cells: Array, *, below_header: bool) -> bool | None:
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
    stands_out = count >= 10 or _length(cells[0]) < 0.6 * _length(cells[1:])
    in_order = is_monotone(first) and not is_monotone(rest[0].filled(0)) and stands_out
    return None if (whole and fractional) or in_order else False


def _length(cells: Array) -> float:
    return float(np.mean([len(str(cell)) for cell in cells.flat]))
