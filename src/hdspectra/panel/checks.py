"""The one validator behind every function that takes a panel.

It accepts any container, puts the rows in order of time by the file reader's rules, keeps the
labels, and refuses what cannot be used with a message that names the row and the column.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.base.messages import listed
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.codes import describe_codes
from hdspectra.panel.containers import as_table, names_time
from hdspectra.panel.times.columns import holds_dates
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.frames import index_by_time

MIN_ROWS = 20
# What a DataFrame's attrs hand on through the transformations: the number of directions that
# remove_factors has emptied, "none" if the user told read_panel that no column is the time, and
# whether the user has been warned of codes for gaps.
REMOVED_FACTORS, TIME_COLUMN, CODES_REPORTED = "removed_factors", "time_column", "codes_reported"
_HANDED_ON = {REMOVED_FACTORS, TIME_COLUMN, CODES_REPORTED}
_TIME_TYPES = {"datetime64", "datetime", "date", "period", "timedelta64", "timedelta"}
_NUMBER_TYPES = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}


@dataclass(frozen=True, eq=False)
class Panel:
    """A checked panel: finite ``values`` (n, p) in double precision, with the oldest row first.

    The values may share memory with the user's, so nothing may write to them. ``index`` labels
    the rows. ``columns`` is None if the container had no labels. ``resolution`` is the relative
    rounding error of the coarsest floating-point type that the values came in.
    """

    values: Array
    index: pd.Index
    columns: pd.Index | None = None
    resolution: float = 0.0
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def removed_factors(self) -> int:
        """The number of directions that :func:`remove_factors` has emptied."""
        return self.attrs.get(REMOVED_FACTORS, 0)

    @property
    def names(self) -> pd.Index:
        """The series' names, or their positions if they have none."""
        return pd.RangeIndex(self.values.shape[1]) if self.columns is None else self.columns

    @property
    def dated(self) -> bool:
        """Whether the labels show that the rows are times."""
        return holds_times(self.index) or any(map(names_time, self.index.names))

    def to_frame(self, values: Array | None = None) -> pd.DataFrame:
        """The panel, or other values of its shape, with its labels."""
        frame = pd.DataFrame(self.values if values is None else values, self.index, self.names)
        frame.attrs = dict(self.attrs)
        return frame


PanelLike: TypeAlias = ArrayLike | pd.DataFrame | Panel


def memory_needed_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """An upper estimate of the memory that either estimator takes for an n × p panel."""
    panel_copies, square_matrices, gb_per_time, fixed_gb = 4, 16, 12e-6, 0.4
    entries = panel_copies * n * p + square_matrices * min(n, p) ** 2
    return fixed_gb + gigabytes(entries, complex_valued=complex_valued) + gb_per_time * n


def memory_of_copies_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The memory of a step that only makes a few copies of the panel."""
    return gigabytes(4 * n * p, complex_valued=complex_valued)


def check_memory(
    n: int,
    p: int,
    max_memory_gb: float | None = None,
    *,
    complex_valued: bool = False,
    needs_gb: Callable[..., float] = memory_needed_gb,
) -> None:
    """Refuse a panel that would take more memory than the limit; by default, to fit."""
    needed = needs_gb(n, p, complex_valued=complex_valued)
    refuse_over_limit(needed, f"a panel of {n} times by {p} series needs about", max_memory_gb)


def check_panel(
    x: PanelLike,
    *,
    max_memory_gb: float | None = None,
    needs_gb: Callable[..., float] = memory_needed_gb,
    min_rows: int = MIN_ROWS,
    min_series: int = 2,
    allow_constant: bool = False,
    columns: pd.Index | int | None = None,
) -> Panel:
    """Check a user's panel, or raise an InputError that says why it cannot be used.

    ``needs_gb(n, p, complex_valued=...)`` bounds the memory that the caller will take.
    ``columns`` are the names of a fitted panel's series, or their number: ``x`` must then hold
    those series, and they are put in that order. A :class:`Panel` is not converted again, and
    gives no warning again, so a public function checks once and passes the result on.
    """

    def check_size(n: int, p: int, *, complex_valued: bool = False) -> None:
        check_memory(n, p, max_memory_gb, complex_valued=complex_valued, needs_gb=needs_gb)

    table = x.values if isinstance(x, Panel) else as_table(x, check_size)
    if isinstance(table, pd.DataFrame):
        table = _in_order_of_time(table)
    elif table.ndim == 1:
        table = table[:, None]
    _check_shape(table.shape, min_rows, min_series)
    check_size(*table.shape, complex_valued=any(each.kind == "c" for each in _types(table)))

    panel = x if isinstance(x, Panel) else _finite_panel(table)
    if columns is not None:
        panel = _with_columns(panel, columns)
    if not allow_constant:
        _check_variation(panel)
    if not isinstance(x, Panel):
        panel = _screened_for_codes(panel)
    return panel


def as_panel(x: PanelLike, *, max_memory_gb: float | None = None) -> Array:
    """The values of :func:`check_panel`, for a caller that needs no labels."""
    return check_panel(x, max_memory_gb=max_memory_gb).values


def holds_times(labels: pd.Index) -> bool:
    """Whether the labels are dates or durations, or dates written as text."""
    if labels.inferred_type == "string":
        return holds_dates(pd.Series(labels[:MIN_ROWS]))
    return labels.inferred_type in _TIME_TYPES


def _in_order_of_time(frame: pd.DataFrame) -> pd.DataFrame:
    frame, notes = (frame, []) if frame.attrs.get(TIME_COLUMN) == "none" else index_by_time(frame)
    if holds_times(frame.columns):
        notes.append(
            "The columns are labelled with times, so the panel looks transposed. "
            "Rows must be times and columns series: pass x.T."
        )
    for note in notes:
        warn_about_data(note)
    return frame


def _check_shape(shape: tuple[int, ...], min_rows: int, min_series: int) -> None:
    if len(shape) != 2:
        raise InputError(f"the panel must have 2 dimensions (times, series), not {len(shape)}")
    n, p = shape
    if p == 0:
        raise InputError("the panel has no series")
    if p < min_series:
        count = "one series" if p == 1 else f"{p} series"
        raise InputError(f"the panel has {count}, and at least {min_series} columns are needed")
    if n < min_rows:
        hint = "; if the rows are series, transpose it with x.T or --transpose" * (
            n > 1 and p >= min_rows
        )
        raise InputError(f"the panel has too few rows: {n} times, and {min_rows} are needed{hint}")


def _types(table: Array | pd.DataFrame) -> set[Any]:
    """The columns' types, with NumPy's in place of nullable and Arrow ones."""
    types = set(table.dtypes) if isinstance(table, pd.DataFrame) else {table.dtype}
    return {getattr(each, "numpy_dtype", each) for each in types}


def _finite_panel(table: Array | pd.DataFrame) -> Panel:
    floats = [each for each in _types(table) if isinstance(each, np.dtype) and each.kind in "fc"]
    resolution = max((float(np.finfo(each).eps) for each in floats), default=0.0)
    if isinstance(table, pd.DataFrame):
        attrs = {key: table.attrs[key] for key in _HANDED_ON & set(table.attrs)}
        panel = Panel(_frame_values(table), table.index, table.columns, resolution, attrs)
    else:
        panel = Panel(_array_values(np.asarray(table)), pd.RangeIndex(len(table)), None, resolution)
    if isinstance(table, np.ma.MaskedArray):
        _refuse_cells(panel, np.ma.getmaskarray(table), "a masked (missing) value")
    if not np.isfinite(panel.values).all():
        _refuse_cells(panel, np.isnan(panel.values), "a missing value (NaN)")
        _refuse_cells(panel, np.isinf(panel.values), "an infinite value")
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
        # Among objects, a missing value may be None or pandas.NA, which is no number.
        frame = frame.astype(object).where(frame.notna(), np.nan)
    return frame.to_numpy(dtype=complex if "c" in kinds else float, na_value=np.nan)


def _refuse_cells(panel: Panel, faulty: Array, fault: str) -> None:
    if faulty.any():
        row, column = divmod(int(faulty.argmax()), faulty.shape[1])
        raise InputError(
            f"the panel has {fault} in row {label(panel.index[row])}, column "
            f"{str(panel.names[column])!r} ({faulty.sum()} in all); drop or fill them first"
        )


def _screened_for_codes(panel: Panel) -> Panel:
    """Warn of codes for gaps, unless the reader or an earlier step has done so."""
    # In a few rows, almost every value is an extreme.
    if panel.attrs.get(CODES_REPORTED) or len(panel.values) < MIN_ROWS:
        return panel
    findings = describe_codes(panel.values, panel.names).values()
    for finding in findings:
        warn_about_data(f"{finding} If it marks a gap, drop or fill those values first.")
    return replace(panel, attrs={**panel.attrs, CODES_REPORTED: True}) if findings else panel


def _check_variation(panel: Panel) -> None:
    constant = (panel.values == panel.values[0]).all(axis=0)
    if constant.any():
        raise InputError(
            f"constant column {listed(panel.names[constant], 5)}: it has no spectrum; "
            "drop it or use --exclude"
        )


def _with_columns(panel: Panel, fitted: pd.Index | int) -> Panel:
    """Match the series by name if both sides have names, and otherwise by position."""
    count = len(fitted) if isinstance(fitted, pd.Index) else fitted
    if isinstance(fitted, pd.Index) and panel.columns is not None:
        # As text, since some libraries allow no other names.
        wanted, given = (pd.Index(map(str, each)) for each in (fitted, panel.columns))
        if not given.equals(wanted):
            _check_same_names(wanted, given)
            panel = replace(panel, values=panel.values[:, given.get_indexer(wanted)])
    if panel.values.shape[1] != count:
        raise InputError(f"x must have shape (times, {count}), not {panel.values.shape}")
    return replace(panel, columns=fitted) if isinstance(fitted, pd.Index) else panel


def _check_same_names(wanted: pd.Index, given: pd.Index) -> None:
    faults = {
        "it lacks": wanted.difference(given, sort=False),
        "it also has": given.difference(wanted, sort=False),
        "the order differs and these names repeat:": (
            given[given.duplicated()].union(wanted[wanted.duplicated()]).unique()
        ),
    }
    if found := [f"{fault} {listed(names, 5)}" for fault, names in faults.items() if len(names)]:
        raise InputError(f"x must have the columns of the fitted panel, but {', and '.join(found)}")
