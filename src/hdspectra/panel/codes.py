"""Find the numbers, such as -999, that may stand in place of a missing value."""

import re

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed

# The customary codes: runs of nines, sevens or eights, the limits of the integer types, and huge
# round numbers such as 1e20.
_CUSTOMARY_CODE = re.compile(
    r"-?(99+(\.9+|\.25)?|777+|888+|3276[78]|65535|214748364[78]|(1|9\.9\d*)e\+[2-9]\d)"
)
# A series' minimum or maximum counts as far from its other values if the distance to the nearest of
# them exceeds this many times their range.
_MIN_DISTANCE_OVER_RANGE = 2
# Ratings and sparse counts have few distinct values, and their extremes often repeat. So a value
# that is not a customary code is suspected of marking a gap only if its series has at least this
# many other distinct values.
_MIN_DISTINCT_VALUES = 10
# No codes are sought in a panel with fewer rows than this, since there almost every value is the
# minimum or the maximum of its series.
_MIN_ROWS = 20


def find_gap_codes(values: Array, names: pd.Index) -> tuple[list[float], str]:
    """The values that may mark gaps, if any, and a sentence that describes the first."""
    values, codes, sentence = values.real, [], ""
    while len(values) >= _MIN_ROWS and (suspect := _suspect(values)):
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
        # In single precision 999999999 rounds to 1e9, which may well be data. So the rounded code
        # counts only if data are unlikely to hit it by chance.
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
            repeats, is_customary = counts[column] > 1, _CUSTOMARY_CODE.fullmatch(str(written))
            if not (repeats or is_customary):
                continue
            series = values[:, column]
            others = np.unique(series[np.isfinite(series) & (series != extreme)])
            # Other codes are set aside, or else -999 would not seem far in a series with -888.
            for end in (0, -1):
                while len(others) and _CUSTOMARY_CODE.fullmatch(str(_as_written(others[end]))):
                    others = np.delete(others, end)
            if not len(others):
                if is_customary:
                    return written, int(column)
                continue
            distance = np.abs(others - extreme).min()
            is_far = distance > _MIN_DISTANCE_OVER_RANGE * np.ptp(others)
            stands_apart = distance > np.diff(others).max(initial=0)
            if (is_customary and (is_far or (repeats and stands_apart))) or (
                repeats and is_far and len(others) >= _MIN_DISTINCT_VALUES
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
