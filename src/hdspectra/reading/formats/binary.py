"""Formats that store typed columns or arrays. Sizes are checked before any data are loaded."""

import math
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.request import Request, listed, match_name, option
from hdspectra.sample.checks import check_memory, refuse_over_limit

_WIDEST_LONG_TABLE = 16


def read_parquet(stream: IO[bytes], request: Request) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(stream)
    rows, columns = file.metadata.num_rows, file.metadata.num_columns
    refuse_over_limit(32e-9 * rows * columns, "reading the file needs about", request.max_memory_gb)
    if columns > _WIDEST_LONG_TABLE:
        _check_shape((rows, columns), request)
    return _table(file.read(use_pandas_metadata=True).to_pandas())


def read_feather(stream: IO[bytes], request: Request) -> pd.DataFrame:
    return _table(pd.read_feather(stream))


def read_stata(stream: IO[bytes], request: Request) -> pd.DataFrame:
    return _table(pd.read_stata(stream))


def read_npy(stream: IO[bytes], request: Request) -> pd.DataFrame:
    return _array_table(_npy_array(stream, request))


def read_npz(archive: zipfile.ZipFile, request: Request) -> pd.DataFrame:
    headers = {name[:-4]: _npy_header(archive.open(name)) for name in archive.namelist()}
    shapes = {name: shape for name, (shape, _) in headers.items()}
    table = _from_arrays(
        shapes, lambda name: _npy_array(archive.open(name + ".npy"), request), request
    )
    for other, (shape, dtype) in headers.items():
        if dtype.kind == "U" and shape == table.shape[1:] != table.shape[:1]:
            table.columns = pd.Index(np.load(archive.open(other + ".npy")))
    return table


def read_mat(stream: IO[bytes], request: Request) -> pd.DataFrame:
    import scipy.io

    def load(name: str) -> Array:
        matrix = scipy.io.loadmat(stream, variable_names=[name])[name]
        return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()

    if stream.read(10) == b"MATLAB 7.3":
        raise InputError("MATLAB's format 7.3 is not supported; save it with save(..., '-v7')")
    stream.seek(0)
    listing = scipy.io.whosmat(stream)
    if any(kind == "struct" for _, _, kind in listing):
        arrays = _fields(scipy.io.loadmat(stream, simplify_cells=True))
        return _from_arrays({k: v.shape for k, v in arrays.items()}, arrays.__getitem__, request)
    shapes = {name: shape for name, shape, kind in listing if kind not in ("cell", "char")}
    return _from_arrays(shapes, load, request)


def _fields(record: Mapping[str, Any], prefix: str = "") -> dict[str, Array]:
    """The numeric arrays in nested MATLAB structs, under names like ``eeg.data``."""
    arrays: dict[str, Array] = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            arrays |= _fields(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
            arrays[prefix + name] = value
    return arrays


def _from_arrays(
    shapes: Mapping[str, tuple[int, ...]], load: Callable[[str], Array], request: Request
) -> pd.DataFrame:
    """The one matrix among named arrays; or, if there is none, the longest vectors as columns."""
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    names = [name for name, shape in shapes.items() if sizes[name] > max(shape, default=1)]
    if request.sheet is not None:
        names = [match_name(request.sheet, list(shapes), "sheet")]
    if len(names) > 1:
        raise InputError(f"it holds the matrices {listed(names)}; choose with {option('sheet')}")
    if names:
        _check_shape(shapes[names[0]], request)
        request.note(f"Read the array {names[0]!r}.")
        return _array_table(load(names[0]))
    length = max(sizes.values(), default=0)
    vectors = [name for name, size in sizes.items() if size == length]
    _check_shape((length, len(vectors)), request)
    return _table(pd.DataFrame({name: load(name).ravel() for name in vectors}))


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    )
    shape, _, dtype = read(stream)
    return shape, dtype


def _npy_array(stream: IO[bytes], request: Request) -> Array:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are unsafe to load; save numbers")
    _check_shape((*shape, len(dtype.names)) if dtype.names else shape, request)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _check_shape(shape: tuple[int, ...], request: Request) -> None:
    sizes = (max(shape[:1], default=1), math.prod(shape[1:]))
    n, p = sizes[::-1] if request.transpose else sizes
    check_memory(n, p, request.max_memory_gb)


def _array_table(array: Array) -> pd.DataFrame:
    if array.ndim > 2:
        array = array.squeeze()
    if array.ndim not in (1, 2):
        raise InputError(f"the array has shape {array.shape}, not (times, series)")
    dtype = float if array.dtype == bool else array.dtype.newbyteorder("=")
    return _table(pd.DataFrame(array.astype(dtype, copy=False)))


def _table(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index among the columns, and with rows numbered from 1."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = pd.Index([" ".join(map(str, levels)) for levels in frame.columns])
    if not isinstance(frame.index, pd.RangeIndex):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame
