"""Tell a first row of numeric ids from a first row of data, where no date column can."""

import numpy as np

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.cells import is_monotone, is_whole
from hdspectra.reading.numbers import any_number
from hdspectra.reading.request import option

_STEPS_THAT_ARE_FAR = 12


def is_numeric_header(cells: Array, line: int, *, below_header: bool) -> bool:
    """``cells`` are the numeric columns, from the row in question down."""
    if len(cells) < 4:
        return False
    numbers = [[any_number(cell) for cell in row] for row in cells[:60, :200]]
    values = np.array([[np.nan if x is None else x.real for x in row] for row in numbers])
    values[~np.isfinite(values)] = np.nan
    known = ~np.isnan(values[0])
    first, rest = values[0, known], values[1:, known]
    if len(np.unique(first)) < max(len(first), 2):
        return False
    whole = is_whole(first) and not any("." in str(cell) for cell in cells[0, :200][known])
    if not known.all() and (whole or is_monotone(first)):
        has_words = any(str(cell or "")[:1].isalpha() and cell != "NaN" for cell in cells[0])
        over_index = not known[0] and is_monotone(values[1:, 0])
        if over_index or (has_words and not below_header):
            return True

    rest = np.ma.masked_invalid(rest)
    fractional = bool((rest != np.round(rest)).mean() > 0.7)
    step = np.ma.abs(np.ma.diff(rest, axis=0)).mean(axis=0)
    far = np.ma.filled(np.abs(first - rest[0]) > _STEPS_THAT_ARE_FAR * step, False)
    counting = whole and bool(np.all(np.diff(first) == 1))
    if counting and not below_header and (fractional or len(first) > 4):
        return True
    if (whole or is_monotone(first)) and far.mean() > 0.5:
        return True
    in_order = len(first) >= 10 and is_monotone(first) and not is_monotone(rest[0].filled(0))
    if not below_header and ((whole and fractional) or in_order):
        raise InputError(
            f"row {line} could be numeric names of the series or their first values; "
            f"pass {option('header', True)} or {option('header', False)}"
        )
    return False
