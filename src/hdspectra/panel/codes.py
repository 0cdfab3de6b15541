"""Find the numbers, such as -999, that may stand in place of a missing value."""

import re

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed

# Rows of nines, sevens or eights, the ends of the integer types, and huge round fill values.
_CUSTOMARY = re.compile(
    r"-?(99+(\.9+|\.25)?|777+|888+|3276[78]|65535|214748364[78]|(1|9\.9\d*)e\+[2-9]\d)"
)
# A value is far from a series if its distance from the others exceeds this many times their range.
_FAR_IN_RANGES = 2
# Among fewer distinct values than this, as of ratings or sparse counts, an extreme may well repeat.
_FEWEST_DISTINCT = 10


def find_gap_codes(values: Array, names: pd.Index) -> tuple[list[float], str]:
    """The values that may mark gaps, and a sentence on the first. There are mostly none."""
    values, codes, sentence = values.real, [], ""
    while suspect := _suspect(values):
        code, column = suspect
        codes.append(code)
        sentence = sentence or (
            f"{code} lies apart from all other values of {listed([names[column]])}, "
            "as a code for a gap would"
        )
        values = np.where(equals_code(values, code), np.nan, values)
    return codes, sentence


def equals_code(values: Array, code: float) -> Array:
    """Where the values equal a code such as -99.99, in double or in single precision."""
    with np.errstate(over="ignore"):
        single = float(np.float32(code))
        # Rounded, 999999999 becomes 1e9, which in double precision is an ordinary value.
        is_distinctive = not single.is_integer() or 1e15 < abs(single) < np.inf
        return (values == code) | (is_distinctive & (values == single))


def _suspect(values: Array) -> tuple[float, int] | None:
    """An extreme of a series that shows two signs of being a code, and that series' position.

    The signs are that it repeats exactly, that it lies far from the other values, and that it is
    customary as a code. Zero is always data.
    """
    for extremes in (np.fmin.reduce(values), np.fmax.reduce(values)):
        counts = (values == extremes).sum(axis=0)
        for column in np.flatnonzero((extremes != 0) & ((counts > 1) | (np.abs(extremes) >= 99))):
            extreme = extremes[column]
            written = _as_written(extreme)
            repeats, is_customary = counts[column] > 1, _CUSTOMARY.fullmatch(str(written))
            if not (repeats or is_customary):
                continue
            series = values[:, column]
            others = np.unique(series[np.isfinite(series) & (series != extreme)])
            # Two codes, such as -999 and -888, must not hide each other.
            for end in (0, -1):
                while len(others) and _CUSTOMARY.fullmatch(str(_as_written(others[end]))):
                    others = np.delete(others, end)
            if not len(others):
                if is_customary:
                    return written, int(column)
                continue
            distance = np.abs(others - extreme).min()
            is_far = distance > _FAR_IN_RANGES * np.ptp(others)
            stands_apart = distance > np.diff(others).max(initial=0)
            if (is_customary and (is_far or (repeats and stands_apart))) or (
                repeats and is_far and len(others) >= _FEWEST_DISTINCT
            ):
                return written, int(column)
    return None


def _as_written(value: float) -> float:
    """The number with its fewest digits, also if it was once stored in single precision."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
    if float(value).is_integer() and abs(value) < 1e15:
        return int(value)
    return float(str(single)) if float(single) == value else float(value)
