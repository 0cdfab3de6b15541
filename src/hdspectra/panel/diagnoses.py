"""Faults of a panel that show before any fit, each with the series concerned and a remedy.

Each check takes a few passes over the panel. The checks serve every estimator.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed
from hdspectra.panel.checks import Panel, holds_times
from hdspectra.panel.outliers import without_outliers
from hdspectra.panel.times.dates import label
from hdspectra.panel.trends import find_trends

TRANSPOSED_RATIO = 2
# The largest standard deviation over the smallest. A mix of percent and fractions gives 100,
# and an AR root of 0.99 beside white noise gives 7.
_MAX_SCALE_RATIO = 30
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Diagnosis:
    """``code`` is for scripts and never changes. ``advice`` is for the command line."""

    code: str
    title: str
    detail: str
    advice: str
    python_advice: str

    def __str__(self) -> str:
        return f"{self.title}. {self.detail} {self.python_advice}"


def diagnose(panel: Panel, *, rows_are_times: bool = False) -> list[Diagnosis]:
    """The panel's faults, in the order in which to mend them.

    With ``rows_are_times`` the user vouches that a wide panel is not transposed.
    """
    # One bad value would pass for a large scale, so the other checks see the panel without them.
    values, rows, columns = without_outliers(panel.values)
    standardised, scales = _standardised(values)
    positive = np.isrealobj(values) and bool(values.min() > 0)
    drifting = find_trends(standardised, positive=positive)
    # Prices differ in scale as a matter of course, and their returns do not.
    like_prices = positive and drifting.mean() > 0.5
    found = [
        None if rows_are_times else _transposed(panel),
        _non_stationary(panel.names, drifting, like_prices=like_prices),
        # While the units decide the fit, mending a few values can as well make it worse.
        None if like_prices else _unequal_scales(panel.names, scales),
        _bad_values(panel, rows, columns),
    ]
    return [each for each in found if each]


def _transposed(panel: Panel) -> Diagnosis | None:
    n, p = panel.values.shape
    # Columns that are labelled with times have had their warning from the validator.
    if p < TRANSPOSED_RATIO * n or panel.dated or holds_times(panel.names):
        return None
    return Diagnosis(
        "looks_transposed",
        "The panel may be transposed",
        f"It has {p} series over only {n} times, and no dates show that its rows are times. "
        "A transposed panel can pass the test of fit, with a law that means nothing.",
        "If each row is one series, as is usual in MATLAB and EEG files, add --transpose. "
        "If the rows are times, say so with --rows-are-times.",
        "If each row is one series, pass x.T. If the rows are times, pass rows_are_times=True.",
    )


def _bad_values(panel: Panel, rows: Array, columns: Array) -> Diagnosis | None:
    count = len(rows)
    if not count:
        return None
    places = [
        f"{str(panel.names[column])!r} in row {label(panel.index[row])}"
        for row, column in zip(rows[: 2 * _NAMES_SHOWN], columns, strict=False)
    ]
    more = f" and {count - len(places)} more" * (count > len(places))
    more += " (the first row of values is row 0)" * panel.index.equals(
        pd.RangeIndex(len(panel.index))
    )
    return Diagnosis(
        "bad_values",
        "Some values look like errors",
        f"{'One value lies' if count == 1 else f'{count} values lie'} far outside all that "
        f"surrounds {'it' if count == 1 else 'them'}: {', '.join(places)}{more}. A few such "
        "values can decide the fitted variances and dynamics.",
        "Correct them in the file, or add --repair-outliers to interpolate over them.",
        "Correct them, or interpolate over them with x, changes = hdspectra.repair_outliers(x).",
    )


def _unequal_scales(names: pd.Index, scales: Array) -> Diagnosis | None:
    if scales.max() < _MAX_SCALE_RATIO * scales.min():
        return None
    ratios = scales / np.quantile(scales, 0.5, method="lower")
    distances = np.abs(np.log(ratios))
    count = int((distances >= np.log(_MAX_SCALE_RATIO) / 2).sum())
    worst = np.argsort(-distances, kind="stable")[: min(count, _NAMES_SHOWN)]
    examples = ", ".join(f"{float(f'{ratios[k]:.2g}'):g} for {str(names[k])!r}" for k in worst)
    more = f", and far from 1 for {count - len(worst)} more" * (count > len(worst))
    return Diagnosis(
        "unequal_scales",
        "The series' scales differ by orders of magnitude",
        f"The standard deviation, over that of the typical series, is {examples}{more}. "
        "The law then describes the units, and what is estimated for the small series is wrong.",
        "Put the series in the same units, or add --standardize.",
        "Put the series in the same units, or fit hdspectra.standardize(x).",
    )


def _non_stationary(names: pd.Index, drifting: Array, *, like_prices: bool) -> Diagnosis | None:
    if not drifting.any():
        return None
    if like_prices:
        advice = (
            "If these are prices, add --prices to fit their log returns. "
            "Otherwise add --difference.",
            "If these are prices, fit hdspectra.log_returns(x), and else hdspectra.difference(x).",
        )
    elif drifting.mean() > 0.25:
        advice = (
            "Add --difference to fit the changes from one time to the next.",
            "Fit the changes from one time to the next, hdspectra.difference(x).",
        )
    else:
        # Differences would put a unit root into the MA part of all the other series.
        advice = (
            "Replace those series by their changes, or leave each out with --exclude NAME.",
            "Replace those series by their changes, or drop them.",
        )
    return Diagnosis(
        "non_stationary",
        "The series look non-stationary",
        f"A trend or a random walk shows in {drifting.sum()} of the {len(names)} series: "
        f"{listed(names[drifting], _NAMES_SHOWN)}. They may not be stationary, and the model "
        "needs series that keep returning to a fixed level.",
        *advice,
    )


def _standardised(values: Array) -> tuple[Array, Array]:
    """The series with mean 0 and variance 1, and their standard deviations. Nothing overflows."""
    centred = values - values.mean(axis=0)
    largest = np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
    centred /= largest
    sizes = np.maximum(np.linalg.norm(centred, axis=0), 1) / np.sqrt(len(values))
    centred /= sizes
    return centred, sizes * largest
