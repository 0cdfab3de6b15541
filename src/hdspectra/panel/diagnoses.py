"""Faults of a panel that show before any fit, each with the series concerned and a remedy.

Each check takes a few passes over the panel. Every function that fits a panel takes it through
:func:`accept_panel`, which runs them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note, in_python_or_flags, listed, matrices_by_name
from hdspectra.errors import warn_about_data
from hdspectra.panel.checks import MIN_ROWS, check_panel
from hdspectra.panel.levels import own_levels
from hdspectra.panel.outliers import without_outliers
from hdspectra.panel.panel import Panel, PanelLike, standardised
from hdspectra.panel.periods import find_periods
from hdspectra.panel.seasonal import seasonal_lag
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.grid import place
from hdspectra.panel.trends import find_trends

# An undated panel with at least this many times as many series as rows draws a warning that it may
# be transposed. Panels of returns often have somewhat more series than rows, but seldom twice as
# many.
_MAX_SERIES_PER_TIME = 2
# A warning is given if the largest standard deviation of any series is at least this many times the
# smallest. A mix of percentages and fractions gives a ratio of 100. An AR(1) with coefficient 0.99,
# beside white noise of the same innovation variance, gives only 7.
_MAX_SCALE_RATIO = 30
# Fixed periodic patterns are sought only in this many rows or more. In fewer, the spectral peak of
# an AR(2) cannot be told from one.
_MIN_ROWS_FOR_PATTERNS = 100
_MAX_NAMES_SHOWN = 5
_MAX_PERIODS_SHOWN = 3


def diagnose(
    panel: Panel, *, rows_are_times: bool = False, any_units: bool = False, cycles: bool = False
) -> list[Note]:
    """The panel's faults, in the order in which to mend them.

    With ``rows_are_times`` the user vouches that a wide panel is not transposed. With
    ``any_units`` unequal scales are no fault, and with ``cycles`` a cycle is one.
    """
    if len(panel.values) < MIN_ROWS:
        return []
    # One outlier would inflate its series' standard deviation, so the checks for trends, scales and
    # cycles use a copy of the panel in which the outliers are interpolated over.
    values, rows, columns = without_outliers(panel)
    standard, _, scales = standardised(values)
    positive = np.isrealobj(values) and bool(np.nanmin(values) > 0)
    drifting = find_trends(standard, panel.positions, positive=positive)
    # Prices differ in scale as a matter of course, and their returns do not.
    like_prices = positive and drifting.mean() > 0.5
    found = [
        None if rows_are_times else _transposed(panel),
        _non_stationary(panel.names, drifting, like_prices=like_prices),
        # Unequal scales are reported before outliers, since repairing outliers helps little while
        # the scales still differ.
        None if like_prices or any_units else _unequal_scales(panel.names, scales),
        _bad_values(panel, rows, columns),
        _cycle(replace(panel, values=standard)) if cycles else None,
    ]
    return [each for each in found if each]


def _transposed(panel: Panel) -> Note | None:
    n, p = panel.values.shape
    if p < _MAX_SERIES_PER_TIME * n or panel.dated:
        return None
    return Note(
        "looks_transposed",
        heading="The panel may be transposed",
        detail=f"It has {p} series over only {n} times, and no dates show that its rows are times. "
        "A transposed panel can pass the test of fit, with a law that means nothing.",
        advice=in_python_or_flags(
            "If each row is one series, pass x.T. If the rows are times, pass rows_are_times=True.",
            "If each row is one series, as is usual in MATLAB and EEG files, add --transpose. "
            "If the rows are times, say so with --rows-are-times.",
        ),
    )


def _cycle(standard: Panel) -> Note | None:
    standard = standard.split_at_empty_rows()
    # A cycle matters only to the fit of a law (the distribution of the series' dynamics and
    # variances). That fit refuses a panel that still has gaps, so such a panel is not checked.
    if standard.has_gaps:
        return None
    # A cycle's phase need not carry over from one segment (unbroken run of rows) to the next, so a
    # fixed periodic pattern is sought in the longest segment only.
    longest = max(np.split(standard.values.real, standard.joins), key=len)
    periods = find_periods(longest) if len(longest) >= _MIN_ROWS_FOR_PATTERNS else ()
    # The spectrum of a seasonal autoregression peaks at every harmonic of the seasonal lag. Those
    # peaks would be mistaken for shorter periods, so only clearly longer periods are also reported.
    if lag := seasonal_lag(standard.values, standard.joins):
        periods = (lag, *(each for each in periods if each > 1.5 * lag))
    if not periods:
        return None
    named = " and of ".join(f"{each:.4g}" for each in periods[:_MAX_PERIODS_SHOWN])
    return Note(
        "cycle",
        heading="The panel has a cycle",
        detail=f"It tends to repeat with a period of {named} rows. A law of low order cannot "
        "follow that, so its dynamics and its long-run variance may be far off.",
        advice=f"Take the cycle out of the series first, or use {matrices_by_name()}.",
    )


def _own_levels(names: pd.Index, levels: Array) -> Note:
    return Note(
        "own_levels",
        f"The segments each have a level of their own in {listed(names[levels.any(axis=0)], 5)}. "
        "The estimates describe the variation about those levels.",
    )


def _bad_values(panel: Panel, rows: Array, columns: Array) -> Note | None:
    count = len(rows)
    if not count:
        return None
    places = [
        f"{str(panel.names[column])!r} in row {label(panel.index[row])}"
        for row, column in zip(rows[: 2 * _MAX_NAMES_SHOWN], columns, strict=False)
    ]
    more = f" and {count - len(places)} more" if count > len(places) else ""
    if panel.index.equals(pd.RangeIndex(len(panel.index))):
        more += " (the first row of values is row 0)"
    subject, pronoun = ("One value lies", "it") if count == 1 else (f"{count} values lie", "them")
    return Note(
        "bad_values",
        heading="Some values look like errors",
        detail=f"{subject} far outside all that surrounds {pronoun}: {', '.join(places)}{more}. "
        "A few such values can decide the fitted variances and dynamics.",
        advice=in_python_or_flags(
            "Correct them, or interpolate with x, changes = hdspectra.repair_outliers(x).",
            "Correct them in the file, or add --repair-outliers to interpolate over them.",
        ),
    )


def _unequal_scales(names: pd.Index, scales: Array) -> Note | None:
    if scales.max() < _MAX_SCALE_RATIO * scales.min():
        return None
    ratios = scales / np.quantile(scales, 0.5, method="lower")
    distances = np.abs(np.log(ratios))
    count = int((distances >= np.log(_MAX_SCALE_RATIO) / 2).sum())
    worst = np.argsort(-distances, kind="stable")[: min(count, _MAX_NAMES_SHOWN)]
    examples = ", ".join(f"{float(f'{ratios[k]:.2g}'):g} for {str(names[k])!r}" for k in worst)
    more = f", and far from 1 for {count - len(worst)} more" if count > len(worst) else ""
    return Note(
        "unequal_scales",
        heading="The series' scales differ by orders of magnitude",
        detail=f"The standard deviation, over that of the typical series, is {examples}{more}. "
        "The law then describes the units, and what is estimated for the small series is wrong.",
        advice="Put the series in the same units, or "
        + in_python_or_flags("fit hdspectra.standardize(x).", "add --standardize."),
    )


def _non_stationary(names: pd.Index, drifting: Array, *, like_prices: bool) -> Note | None:
    if not drifting.any():
        return None
    if like_prices:
        advice = in_python_or_flags(
            "If these are prices, fit hdspectra.log_returns(x), and else hdspectra.difference(x).",
            "If these are prices, add --prices to fit their log returns. "
            "Otherwise add --difference.",
        )
    elif drifting.mean() > 0.25:
        advice = in_python_or_flags(
            "Fit the changes from one time to the next, hdspectra.difference(x).",
            "Add --difference to fit the changes from one time to the next.",
        )
    else:
        # Few series drift. Differencing the whole panel would put a unit root into the MA part of
        # all the stationary series, so the advice concerns the drifting ones only.
        advice = "Replace those series by their changes, or " + in_python_or_flags(
            "drop them.", "leave each out with --exclude NAME."
        )
    return Note(
        "non_stationary",
        heading="The series look non-stationary",
        detail=f"A trend or a random walk shows in {drifting.sum()} of the {len(names)} series: "
        f"{listed(names[drifting], _MAX_NAMES_SHOWN)}. They may not be stationary, and the model "
        "needs series that keep returning to a fixed level.",
        advice=advice,
    )


def accept_panel(
    x: PanelLike,
    *,
    rows_are_times: bool = False,
    any_units: bool = False,
    cycles: bool = False,
    **limits: Any,
) -> Panel:
    """Check a panel within the ``limits`` of :func:`check_panel`, diagnose it, and warn.

    The warnings come before a fit that may be slow, or may fail for what they name. They are kept
    in the panel's ``notes``, and a panel that has been accepted does not give them again.
    ``any_units`` says that the caller's results do not depend on the series' scales, and
    ``cycles`` that a cycle would spoil them.
    """
    panel = check_panel(x, **limits)
    if panel.notes is not None:
        return panel
    placed, notes = place(panel), []
    if (levels := own_levels(placed.panel)) is not None:
        notes.append(_own_levels(panel.names, levels))
        panel = replace(panel, levels=levels[placed.rows])
        placed = replace(placed, panel=replace(placed.panel, values=placed.panel.values - levels))
    spaced = placed.without_holidays().panel
    notes += diagnose(spaced, rows_are_times=rows_are_times, any_units=any_units, cycles=cycles)
    warn_about_data(*notes)
    return replace(panel, notes=tuple(notes))
