"""Find the numbers, such as -99.99, that publishers write in place of a missing value."""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed

_NINES = [10.0**digits - 1 for digits in range(1, 10)]
_NINES += [9.9, 9.99, 9.999, 99.9, 99.99, 99.999, 999.9, 999.99, 999.999, 9999.9, 9999.99, 99999.9]
_OTHER_CODES = [-777, -888, -7777, -8888, -32768, -32767, 32767, 65535, -2147483648, -2147483647]
_FILL_VALUES = [1e20, 1e30, -1e30, -1e34, 1e36, 9.969209968386869e36, -9.96921e36]
_FILL_VALUES += [-999.25, -9.99e8, -9.99e33]
_CODES = [*_NINES, *(-code for code in _NINES), *_OTHER_CODES, *_FILL_VALUES]
# These are often a true extreme of counts or ratings, so repeating is not enough to report them.
_ORDINARY = (9, -9, 9.9, -9.9, 99)
# A code is far from a series if its distance exceeds this many times the series' range.
_FAR_IN_RANGES = 2


def describe_codes(values: Array, names: pd.Index) -> dict[float, str]:
    """A sentence for each code that the series seem to hold, under the code as it is written."""
    found = {}
    for code, columns in _suspect_codes(values.real).items():
        shown = int(code) if code == int(code) and abs(code) < 1e15 else code
        found[shown] = (
            f"{shown} is a common code for a missing value, and lies beyond all other values of "
            f"{listed(names[columns])}."
        )
    return found


def equals_code(values: Array, code: complex) -> Array:
    """Where the values equal a code such as -99.99, in double or in single precision."""
    with np.errstate(over="ignore"):
        single = float(np.float32(code.real))
        # Rounded, 999999999 becomes 1e9, which in double precision is an ordinary value.
        is_distinctive = not single.is_integer() or 1e15 < abs(single) < np.inf
        return (values == code) | (is_distinctive & (values == single))


def _suspect_codes(values: Array) -> dict[float, Array]:
    """Find the codes that lie beyond a series' other values, and either repeat or lie far off.

    Returns the positions of those series for each code. A series may hold several codes.
    """
    known = np.concatenate([_CODES, np.array(_CODES, dtype=np.float32)])
    extreme = np.isin(np.fmin.reduce(values), known) | np.isin(np.fmax.reduce(values), known)
    if not len(columns := np.flatnonzero(extreme)):
        return {}
    values = values[:, columns]
    is_code = np.isin(values, known)
    seen = np.unique(values[is_code])
    low = np.fmin.reduce(np.where(is_code, np.inf, values))
    high = np.fmax.reduce(np.where(is_code, -np.inf, values))
    found = {}
    for code in (code for code in _CODES if equals_code(seen, code).any()):
        distance = np.maximum(low - code, code - high)
        counts = equals_code(values, code).sum(axis=0) * (distance > 0)
        far = (counts > 0) & (distance > _FAR_IN_RANGES * (high - low))
        if far.any() or (counts.sum() > 1 and code not in _ORDINARY):
            found[code] = columns[counts > 0]
    return found
