"""Turn each container that may hold a panel into a NumPy array or a pandas DataFrame."""

import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.recordings import is_recording
from hdspectra.panel.times.columns import names_time, plain_name, role_of

SEGMENTS_ADVICE = "pass trials as hdspectra.Segments([x1, x2, ...]), each of shape (times, series)"
_SERIES_WORDS = {"series", "channel", "sensor", "electrode", "region", "roi", "voxel", "node"}
_SERIES_WORDS |= {"station", "location", "asset", "stock", "ticker", "variable", "feature"}


def as_table(x: Any, check_size: Callable[[int, int], None]) -> Array | pd.DataFrame:
    """A DataFrame if the container has labels, and otherwise an array, which may be masked.

    ``check_size(n, p)`` is called before a container is converted, since that may copy it.
    """
    if isinstance(x, str | bytes | os.PathLike):
        raise InputError(
            "the panel must be an array or a data frame, not the name of a file; "
            "read the file first, with hdspectra.read_panel(path)"
        )
    if is_recording(x):
        raise InputError("a recording cannot be one of Segments; join them with MNE, and pass that")
    if isinstance(x, pd.DataFrame):
        return x
    if isinstance(x, np.ndarray):
        return pd.DataFrame(x) if x.dtype.names and x.ndim == 1 else x
    if _is_instance(x, "xarray", "DataArray") or _is_instance(x, "xarray", "Dataset"):
        return _from_xarray(x, check_size)
    if len(shape := getattr(x, "shape", ())) == 2:
        check_size(*shape)
    if _is_instance(x, "scipy.sparse", "sparray") or _is_instance(x, "scipy.sparse", "spmatrix"):
        return x.toarray()
    try:
        if isinstance(x, pd.Series | Mapping):
            return pd.DataFrame(x)
        if isinstance(x, list | tuple):
            return np.ma.asarray(x) if any(map(np.ma.is_masked, x)) else np.asarray(x)
    except ValueError as error:
        holds_panels = isinstance(x, list | tuple) and getattr(x[0], "ndim", 0) == 2
        cause = SEGMENTS_ADVICE if holds_panels else error
        raise InputError(f"the panel is not a rectangular table of numbers: {cause}") from error
    return _from_other_library(x)


def _is_instance(x: object, module: str, name: str) -> bool:
    """A library that was never imported cannot have made ``x``, so it is not imported here."""
    return isinstance(x, getattr(sys.modules.get(module), name, ()))


def _from_other_library(x: Any) -> Array | pd.DataFrame:
    import narwhals.stable.v2 as narwhals

    frame = narwhals.from_native(x, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        raise InputError("the panel is a lazy frame; compute it first, as with x.collect()")
    if isinstance(frame, narwhals.DataFrame):
        return frame.to_pandas()
    values = np.asarray(x)
    if values.ndim == 0:
        raise InputError(f"the panel must be an array or a data frame, not {type(x).__name__}")
    return values


def _from_xarray(x: Any, check_size: Callable[[int, int], None]) -> pd.DataFrame:
    if hasattr(x, "data_vars"):
        variables = list(x.data_vars.values())
        if not variables or any(each.dims != variables[0].dims for each in variables):
            raise InputError("the Dataset's variables differ in dimensions; pass one, as x[name]")
        x = variables[0] if len(variables) == 1 else x.to_dataarray("series")
    if x.ndim == 1:
        x = x.expand_dims("series", axis=1)
    if x.ndim != 2:
        raise InputError(
            f"the panel must have 2 dimensions (times, series), not {x.dims}; "
            "select or stack the others, as with x.sel(...) or x.stack(series=[...]), "
            f"or {SEGMENTS_ADVICE}"
        )
    x = x.transpose(_time_dimension(x), ...)
    check_size(*x.shape)
    frame = x.to_pandas()
    time = x.dims[0]
    if time not in x.indexes:
        # Dates can lie along a dimension without being its index.
        along = [each for each in x.coords.values() if each.dims == (time,) and _is_timed(each)]
        frame.index = pd.Index(along[0].values, name=along[0].name) if along else frame.index
    return frame


def _is_timed(coordinate: Any) -> bool:
    return coordinate.dtype.kind in "mM" or names_time(coordinate.name)


def _time_dimension(x: Any) -> object:
    """The dimension with dates, or one named like a time, or else one not named like series."""
    dated = [
        each.dims[0] for each in x.coords.values() if each.ndim == 1 and each.dtype.kind in "mM"
    ]
    timed = list(dict.fromkeys(dated)) or [k for k in x.dims if role_of(k) in ("date", "time")]
    timed = timed or [name for name in x.dims if names_time(name)]
    if len(timed) > 1:
        remedy = "pass a DataFrame whose rows are the times, as from x.to_pandas()"
        raise InputError(f"both {x.dims[0]!r} and {x.dims[1]!r} could be the time", remedy=remedy)
    others = [
        k for k in x.dims if not {plain_name(k), plain_name(k).removesuffix("s")} & _SERIES_WORDS
    ]
    return (timed or others or x.dims)[0]
