"""The one validator behind every function that takes a panel.

It accepts any container, puts the rows in order of time by the file reader's rules, keeps the
labels, and refuses what cannot be used with a message that names the row and the column.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.limits import CELLS, size_of
from hdspectra.base.memory import refuse_over_limit
from hdspectra.base.messages import Note, in_python_or_flags, listed
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.codes import find_gap_codes
from hdspectra.panel.containers import SEGMENTS_ADVICE, as_table
from hdspectra.panel.panel import (
    FRED_CODES,
    GAPS_CLOSED,
    MISSING,
    REMOVED_FACTORS,
    SAMPLING_RATE,
    SEGMENT,
    TIME_COLUMN,
    WITHOUT_GAPS,
    Panel,
    PanelLike,
    Segments,
    agreed_rate,
)
from hdspectra.panel.recordings import is_recording
from hdspectra.panel.times.columns import could_be_dates, holds_times, shows_times
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.frames import index_by_time
from hdspectra.panel.times.index import JUMP_REPORTED

# The default least number of rows (times) in a panel. With fewer, no model can be fitted, and
# checks such as those for trends and outliers mean nothing.
MIN_ROWS = 20
# The keys of a DataFrame's attrs that a checked panel keeps.
_KEPT_ATTRS = {
    REMOVED_FACTORS,
    TIME_COLUMN,
    MISSING,
    JUMP_REPORTED,
    FRED_CODES,
    SEGMENT,
    SAMPLING_RATE,
    GAPS_CLOSED,
    WITHOUT_GAPS,
}
_NUMBER_TYPES = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}


def check_panel(
    x: PanelLike,
    *,
    needs_gb: Callable[..., float] | None = None,
    min_rows: int = MIN_ROWS,
    min_series: int = 2,
    allow_constant: bool = False,
    columns: pd.Index | int | None = None,
    gaps: str | None = None,
    segments: bool = False,
    allow_codes: bool = False,
) -> Panel:
    """Check a user's panel, or raise an InputError that says why it cannot be used.

    A :class:`Panel` is not converted again and gives no warning again, so a public function checks
    once and passes the result on.

    Parameters
    ----------
    needs_gb
        The caller's estimate of its memory, as ``needs_gb(n, p, complex_valued=...)``.
    columns
        The names of a fitted panel's series, or their number. ``x`` must then hold those series,
        and they are put in that order.
    gaps
        The user's option. Only "keep" lets NaN pass.
    segments
        Whether the caller can take several stretches of time, and lets no lag cross their joins.
    allow_codes
        Whether the caller itself deals with values such as -999 that may mark gaps.
    """
    if not (gaps is None or (isinstance(gaps, str) and gaps in ("error", "keep"))):
        raise InputError(f"gaps must be 'error' or 'keep', not {gaps!r}")

    def check_size(n: int, p: int, *, complex_valued: bool = False) -> None:
        subject = f"a panel of {n} times by {p} series"
        CELLS.check(n * p, subject)
        if needs_gb is not None:
            needed = needs_gb(n, p, complex_valued=complex_valued)
            refuse_over_limit(needed, f"{subject} needs about")

    def converted(x: Any, min_rows: int) -> Panel:
        if isinstance(x, Sequence):
            CELLS.check(size_of(x), "the panel")
        table, given_rows = as_table(x, check_size), None
        if isinstance(table, pd.DataFrame):
            table, given_rows = _in_order_of_time(table, columns)
        elif table.ndim == 1:
            table = table[:, None]
        _check_shape(table.shape, min_rows, min_series)
        check_size(*table.shape, complex_valued=any(each.kind == "c" for each in _types(table)))
        return replace(_numeric_panel(table), given_rows=given_rows)

    if isinstance(x, Segments) or is_recording(x):
        panel = _stacked(Segments(x), converted, check_size)
    else:
        panel = x if isinstance(x, Panel) else converted(x, min_rows)
    if panel.joins and not segments:
        raise InputError("this needs one unbroken stretch of time, and cannot take Segments")
    _check_shape(panel.values.shape, min_rows, min_series)
    check_size(*panel.values.shape, complex_valued=np.iscomplexobj(panel.values))
    if gaps != "keep" and panel.has_gaps:
        remedy = "drop or fill them first, or " + in_python_or_flags(
            'pass gaps="keep" if this function takes it', "choose another rule of --gaps"
        )
        refuse_cells(panel, np.isnan(panel.values), "a masked or missing value (NaN)", remedy)
    if columns is not None:
        panel = _with_columns(panel, columns)
    if not allow_constant:
        _check_variation(panel)
    if not (allow_codes or isinstance(x, Panel)):
        _ask_about_codes(panel)
    return panel


def _stacked(
    segments: Segments, converted: Callable[[Any, int], Panel], check_size: Callable[..., None]
) -> Panel:
    """One panel of all the segments, whose rows are labelled by segment and time."""
    parts: list[Panel] = []
    for number, segment in enumerate(segments):
        try:
            part = converted(segment, 1)
            parts.append(_with_columns(part, (parts or [part])[0].series, "the first segment"))
        except InputError as error:
            raise type(error)(f"segment {number}: {error}") from error
    ends = np.cumsum([len(part.values) for part in parts]).tolist()
    if len(parts) > 1 and ends[-1] == len(parts):
        raise InputError(
            f"each of the {len(parts)} segments has one row, so no time follows another",
            remedy="give each segment the shape (times, series), or pass the rows as one panel",
        )
    check_size(ends[-1], parts[0].values.shape[1])
    first, *others = (part.index.to_flat_index() for part in parts)
    times = first.append(others)
    labels = pd.Index([part.attrs.get(SEGMENT, number) for number, part in enumerate(parts)])
    levels = [labels.repeat(np.diff([0, *ends])), times]
    index = pd.MultiIndex.from_arrays(levels, names=[SEGMENT, times.name])
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        index=index if len(parts) > 1 else parts[0].index,
        resolution=max(part.resolution for part in parts),
        joins=tuple(ends[:-1]),
        sampling_rate=agreed_rate(segments.sampling_rate, *(part.sampling_rate for part in parts)),
        given_rows=None,
        of_arrays=all(part.columns is None for part in parts),
    )


def _in_order_of_time(
    frame: pd.DataFrame, fitted: pd.Index | int | None
) -> tuple[pd.DataFrame, Array | None]:
    """The frame with its oldest row first and, if rows were moved, their former positions."""
    if frame.attrs.get(TIME_COLUMN) == "none":
        return frame, None
    series = set(map(str, fitted)) if isinstance(fitted, pd.Index) else set()
    frame, order, changes = index_by_time(frame, series)
    if _has_times_across(frame) and not shows_times(frame.index) and not series:
        remedy = "pass x.T; or if the rows are times after all, give the columns other names"
        raise InputError("the columns are labelled with times, and the rows are not", remedy=remedy)
    warn_about_data(*(Note("times", change) for change in changes))
    return (frame if order is None else frame.iloc[order]), order


def _has_times_across(frame: pd.DataFrame) -> bool:
    """Whether the columns are labelled by dates, or by years while the rows have names."""
    if holds_times(frame.columns):
        return True
    if frame.index.dtype.kind != "O" or frame.columns.nlevels > 1 or frame.empty:
        return False
    return could_be_dates(pd.to_numeric(frame.columns, errors="coerce").to_numpy(dtype=float))


def _stated_rate(frame: pd.DataFrame) -> float | None:
    """The sampling rate that a frame's file stated, lowered if its rows were thinned since."""
    rate, seconds = frame.attrs.get(SAMPLING_RATE), frame.index
    if rate is None or seconds.name != "time" or seconds.dtype.kind != "f" or len(seconds) < 2:
        return rate
    return rate / np.round(rate * np.median(np.diff(seconds)), 6)


def _check_shape(shape: tuple[int, ...], min_rows: int, min_series: int) -> None:
    if len(shape) != 2:
        cause = f"the panel must have 2 dimensions (times, series), not {len(shape)}"
        raise InputError(f"{cause}; {SEGMENTS_ADVICE}" if len(shape) == 3 else cause)
    n, p = shape
    if p == 0:
        raise InputError("the panel has no series")
    if p < min_series:
        count = "one series" if p == 1 else f"{p} series"
        raise InputError(f"the panel has {count}, and at least {min_series} columns are needed")
    if n < min_rows:
        message = f"the panel has too few rows: {n} times, and {min_rows} are needed"
        if n > 1 and p >= min_rows:
            how = in_python_or_flags("x.T", "--transpose")
            message += f"; if the rows are series, transpose it with {how}"
        raise InputError(message)


def _types(table: Array | pd.DataFrame) -> set[Any]:
    """The columns' types, with NumPy's in place of nullable and Arrow ones."""
    types = set(table.dtypes) if isinstance(table, pd.DataFrame) else {table.dtype}
    return {getattr(each, "numpy_dtype", each) for each in types}


def _numeric_panel(table: Array | pd.DataFrame) -> Panel:
    floats = [each for each in _types(table) if isinstance(each, np.dtype) and each.kind in "fc"]
    resolution = max((float(np.finfo(each).eps) for each in floats), default=0.0)
    if isinstance(table, pd.DataFrame):
        attrs = {key: table.attrs[key] for key in _KEPT_ATTRS & set(table.attrs)}
        panel = Panel(_frame_values(table), table.index, table.columns, resolution, attrs)
        panel = replace(panel, dated=shows_times(table.index), sampling_rate=_stated_rate(table))
    else:
        panel = Panel(_array_values(np.asarray(table)), pd.RangeIndex(len(table)), None, resolution)
    if isinstance(table, np.ma.MaskedArray):
        panel = replace(panel, values=np.where(np.ma.getmaskarray(table), np.nan, panel.values))
    refuse_cells(panel, np.isinf(panel.values), "an infinite value", "drop or fill them first")
    return panel


def _array_values(array: Array) -> Array:
    if array.dtype.kind == "O":
        return _frame_values(pd.DataFrame(array, dtype=object))
    if array.dtype.kind not in "biufc":
        raise InputError(f"the panel is not numeric (its type is {array.dtype})")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _frame_values(frame: pd.DataFrame) -> Array:
    kinds = [dtype.kind for dtype in frame.dtypes]
    untyped = [position for position, kind in enumerate(kinds) if kind not in "biufc"]
    for position in untyped:
        column = frame.iloc[:, position]
        held = pd.api.types.infer_dtype(column, skipna=True)
        if held == "complex":
            kinds[position] = "c"
        elif held not in _NUMBER_TYPES:
            raise InputError(
                f"column {column.name!r} is not numeric ({column.dtype}); convert it, drop it, or "
                "if it names the series of a long table, pivot that to a column per series"
            )
    if untyped:
        # A column of objects may mark a gap by None or pandas.NA, which cannot be cast to float.
        frame = frame.astype(object).where(frame.notna(), np.nan)
    return frame.to_numpy(dtype=complex if "c" in kinds else float, na_value=np.nan)


def refuse_cells(panel: Panel, faulty: Array, fault: str, remedy: str) -> None:
    """Refuse a panel with any ``faulty`` cell (n, p), and name the first."""
    if faulty.any():
        row, column = divmod(int(faulty.argmax()), faulty.shape[1])
        raise InputError(
            f"the panel has {fault} in row {label(panel.index[row])}, column "
            f"{str(panel.names[column])!r} ({faulty.sum()} in all); {remedy}"
        )


def _ask_about_codes(panel: Panel) -> None:
    if panel.attrs.get(MISSING) == "none":
        return
    codes, finding = find_gap_codes(panel.values, panel.names)
    if codes:
        in_python = (
            "if that marks a gap, replace it by NaN; "
            'if it is data, pass a DataFrame with attrs["missing"] = "none"'
        )
        raise InputError(
            finding, remedy=in_python_or_flags(in_python, "if it is data, add --missing none")
        )


def _check_variation(panel: Panel) -> None:
    missing = np.isnan(panel.values)
    if (empty := missing.all(axis=0)).any():
        raise InputError(f"column {listed(panel.names[empty], 5)} has no values; drop it")
    first = np.take_along_axis(panel.values, missing.argmin(axis=0)[None], axis=0)
    constant = ((panel.values == first) | missing).all(axis=0)
    if constant.any():
        raise InputError(
            f"constant column {listed(panel.names[constant], 5)}: it has no spectrum; "
            + in_python_or_flags("drop it", "leave it out with --exclude")
        )


def _with_columns(panel: Panel, fitted: pd.Index | int, owner: str = "the fitted panel") -> Panel:
    """Match the series by name if both sides have names, and otherwise by position."""
    count = len(fitted) if isinstance(fitted, pd.Index) else fitted
    if isinstance(fitted, pd.Index) and panel.columns is not None:
        # The names are compared as text, since some libraries allow no other type of name.
        wanted, given = (pd.Index(map(str, each)) for each in (fitted, panel.columns))
        if not given.equals(wanted):
            _check_same_names(wanted, given, owner)
            panel = replace(panel, values=panel.values[:, given.get_indexer(wanted)])
    if panel.values.shape[1] != count:
        raise InputError(f"x must have shape (times, {count}), not {panel.values.shape}")
    return replace(panel, columns=fitted) if isinstance(fitted, pd.Index) else panel


def _check_same_names(wanted: pd.Index, given: pd.Index, owner: str) -> None:
    faults = {
        "it lacks": wanted.difference(given, sort=False),
        "it also has": given.difference(wanted, sort=False),
        "the order differs and these names repeat:": (
            given[given.duplicated()].union(wanted[wanted.duplicated()]).unique()
        ),
    }
    if found := [f"{fault} {listed(names, 5)}" for fault, names in faults.items() if len(names)]:
        raise InputError(f"x must have the columns of {owner}, but {', and '.join(found)}")
