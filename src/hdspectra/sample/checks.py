"""Turn a user's panel into a floating-point array, or say why that cannot be done."""

import os
import warnings
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.arrays import Array
from hdspectra.errors import DataWarning, InputError

PanelLike: TypeAlias = ArrayLike | pd.DataFrame

MIN_ROWS = 20
MEMORY_VARIABLE = "HDSPECTRA_MAX_MEMORY_GB"
DEFAULT_MAX_MEMORY_GB = 8.0


def memory_needed_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """An upper estimate of the memory that either estimator takes for an n × p panel."""
    panel_copies, square_matrices, bytes_per_time, fixed_gb = 4, 16, 12_000, 0.4
    entries = panel_copies * n * p + square_matrices * min(n, p) ** 2
    return fixed_gb + (entries * (16 if complex_valued else 8) + bytes_per_time * n) / 1e9


def check_memory(
    n: int, p: int, max_memory_gb: float | None = None, *, complex_valued: bool = False
) -> None:
    """Refuse a panel whose fit would take more memory than the limit."""
    needed = memory_needed_gb(n, p, complex_valued=complex_valued)
    refuse_over_limit(needed, f"a panel of {n} times by {p} series needs about", max_memory_gb)


def refuse_over_limit(needed_gb: float, subject: str, max_memory_gb: float | None) -> None:
    """``subject`` starts the message, as in "reading the file needs about"."""
    setting = os.environ.get(MEMORY_VARIABLE, DEFAULT_MAX_MEMORY_GB)
    try:
        limit = float(setting if max_memory_gb is None else max_memory_gb)
    except (TypeError, ValueError):
        limit = np.nan
    if not limit > 0:
        raise InputError(f"max_memory_gb and {MEMORY_VARIABLE} must be positive numbers")
    if needed_gb > limit:
        raise InputError(
            f"{subject} {needed_gb:.3g} GB of memory, over the limit of {limit:g} GB; "
            f"raise max_memory_gb (--max-memory-gb) or set {MEMORY_VARIABLE}"
        )


def as_panel(x: PanelLike, *, max_memory_gb: float | None = None) -> Array:
    """A finite float64 or complex128 array (n, p) with no constant column. May share memory."""
    table = x if isinstance(x, pd.DataFrame) else _as_array(x)
    if table.ndim == 1 or (table.ndim == 2 and table.shape[1] < 2):
        count = "one series" if table.ndim == 1 or table.shape[1] else "no series"
        raise InputError(f"the panel has {count}; a law of eigenvalues needs at least 2 columns")
    if table.ndim != 2:
        raise InputError(f"the panel must have 2 dimensions (times, series), not {table.ndim}")
    n, p = table.shape
    if n < MIN_ROWS:
        hint = (
            "; if the rows are series, transpose it with x.T or --transpose"
            if p >= MIN_ROWS
            else ""
        )
        raise InputError(f"the panel has too few rows: {n} times, and {MIN_ROWS} are needed{hint}")

    frame = table if isinstance(table, pd.DataFrame) else None
    rows, columns = (range(n), range(p)) if frame is None else (frame.index, frame.columns)
    kinds = [table.dtype.kind] if frame is None else [dtype.kind for dtype in frame.dtypes]
    check_memory(n, p, max_memory_gb, complex_valued="c" in kinds)
    values = _as_numbers(table, kinds)
    _check_values(values, rows, columns)
    if frame is not None and _looks_like_times(frame.columns):
        warnings.warn(
            "the columns are labelled with times, so the panel looks transposed: "
            "rows must be times and columns series",
            DataWarning,
            stacklevel=2,
        )
    return values


def _as_array(x: ArrayLike) -> Array:
    if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
        raise InputError("the panel has masked (missing) values; drop or fill them first")
    try:
        return np.asarray(x)
    except ValueError as error:
        raise InputError(f"the panel is not a rectangular table of numbers: {error}") from error


def _as_numbers(table: Array | pd.DataFrame, kinds: list[str]) -> Array:
    dtype = complex if "c" in kinds else float
    if isinstance(table, pd.DataFrame):
        for (name, column), kind in zip(table.items(), kinds, strict=True):
            if kind not in "biufc" and not _holds_numbers(column):
                raise InputError(
                    f"column {name!r} is not numeric ({column.dtype}); "
                    "move dates and labels to the index"
                )
        return table.to_numpy(dtype=dtype, na_value=np.nan)
    if kinds[0] not in "biufc" and not _holds_numbers(table.ravel()):
        raise InputError(f"the panel is not numeric (its type is {table.dtype})")
    return np.asarray(table, dtype=dtype)


def _holds_numbers(values: Array | pd.Series) -> bool:
    numeric = {"floating", "integer", "mixed-integer-float", "decimal"}
    return pd.api.types.infer_dtype(values, skipna=True) in numeric


def _check_values(values: Array, rows: Sequence[object], columns: Sequence[object]) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        row, column = divmod(int(finite.argmin()), finite.shape[1])
        fault = "a missing value (NaN)" if np.isnan(values[row, column]) else "an infinite value"
        raise InputError(
            f"the panel has {fault} in row {rows[row]}, column {str(columns[column])!r} "
            f"({finite.size - finite.sum()} values are not finite in all)"
        )
    constant = np.flatnonzero((values == values[0]).all(axis=0))
    if constant.size:
        names = ", ".join(repr(str(columns[k])) for k in constant[:5])
        more = f" and {constant.size - 5} more" if constant.size > 5 else ""
        raise InputError(
            f"constant column {names}{more}: it has no spectrum; drop it or use --exclude"
        )


def _looks_like_times(labels: pd.Index) -> bool:
    return labels.inferred_type in {"datetime64", "datetime", "date", "period"}
