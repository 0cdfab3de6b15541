"""Load NumPy's files, and choose the panel among any file's named arrays.

An array is sized before it is loaded, and pickled objects are never loaded.
"""

import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd
import scipy

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import MIN_ROWS, check_memory
from hdspectra.panel.times.columns import is_time_name, plain_name
from hdspectra.reading.formats.columnar import flat_table
from hdspectra.reading.request import Request, match_name

# A record array's header names its columns. NumPy's own limit allows only about 500 of them.
_LONGEST_HEADER = 1 << 22


@dataclass(frozen=True)
class StoredArray:
    """An array in a file, which ``load`` gives as dense or sparse. Text is never the panel."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    holds_text: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_matrix(self) -> bool:
        return self.size > max(self.shape, default=1)


def read_npy(stream: IO[bytes], request: Request) -> pd.DataFrame:
    return _matrix_table(_stored(stream, request), request, {})


def read_npz(stream: IO[bytes], request: Request) -> pd.DataFrame:
    archive = zipfile.ZipFile(stream)
    arrays = {
        name.removesuffix(".npy"): _stored(archive.open(name), request)
        for name in archive.namelist()
    }
    if {"format", "shape", "data"} <= arrays.keys() and arrays["format"].holds_text:
        request.check_bytes(2 * sum(member.file_size for member in archive.infolist()))
        shape = tuple(arrays["shape"].load().tolist())
        stream.seek(0)
        return _matrix_table(
            StoredArray(shape, partial(scipy.sparse.load_npz, stream)), request, {}
        )
    return choose_panel(arrays, request)


def _stored(stream: IO[bytes], request: Request) -> StoredArray:
    npy = np.lib.format
    is_version_1 = npy.read_magic(stream)[0] == 1
    read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream, max_header_size=_LONGEST_HEADER)

    def load() -> Array:
        if dtype.hasobject:
            raise InputError(
                "it holds pickled Python objects, which are unsafe to load; save numbers"
            )
        request.check_bytes(2 * math.prod(shape) * dtype.itemsize)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False, max_header_size=_LONGEST_HEADER)

    fields = (len(dtype.names),) if dtype.names else ()
    return StoredArray((*shape, *fields), load, holds_text=dtype.kind in "US")


def choose_panel(arrays: Mapping[str, StoredArray], request: Request) -> pd.DataFrame:
    """Take the one matrix or, if there is none, the longest vectors as columns."""
    numeric = {name: array for name, array in arrays.items() if not array.holds_text}
    if not numeric:
        raise InputError("it holds no array of numbers")
    names = [name for name, array in numeric.items() if array.is_matrix]
    if request.sheet is not None:
        names = [match_name(request.sheet, list(numeric), "sheet")]
    if len(names) > 1:
        choice = f"choose one, as with {option('sheet', names[0])}"
        raise InputError(f"it holds the matrices {listed(names)}; {choice}")
    if names:
        request.note(f"Read the array {names[0]!r}.")
        vectors = {name: array for name, array in arrays.items() if not array.is_matrix}
        vectors.pop(names[0], None)
        return _matrix_table(arrays[names[0]], request, vectors)
    length = max(array.size for array in numeric.values())
    names = [name for name, array in arrays.items() if array.size == length]
    shorter = [name for name, array in numeric.items() if MIN_ROWS <= array.size < length]
    request.left_out("the shorter vectors", shorter)
    check_memory(length, len(names), request.max_memory_gb)
    return flat_table(pd.DataFrame({name: _dense(arrays[name].load()).ravel() for name in names}))


def _matrix_table(
    matrix: StoredArray, request: Request, vectors: Mapping[str, StoredArray]
) -> pd.DataFrame:
    """Load a matrix with times as rows. ``vectors`` may hold its times and its series' names."""
    shape = tuple(size for size in matrix.shape if size != 1 or len(matrix.shape) < 3)
    if len(shape) not in (1, 2):
        raise InputError(f"the array has shape {matrix.shape}, not (times, series)")
    n, p = (*shape, 1)[:2]
    time = _time_vector(vectors, (p,) if request.transpose else (n, p), request)
    turn = request.transpose or (time is not None and vectors[time].size != n)
    n, p = (p, n) if turn else (n, p)
    check_memory(n, p, request.max_memory_gb)
    values = _dense(matrix.load())
    if values.dtype.names:
        return flat_table(pd.DataFrame({name: _dense(values[name]) for name in values.dtype.names}))

    if request.sheet is None:
        alike = [name for name, each in vectors.items() if each.size == n and not each.holds_text]
        request.left_out("the vectors beside the matrix", (name for name in alike if name != time))
    values = values.reshape(shape[0], -1)
    table = flat_table(pd.DataFrame(values.T if turn else values))
    for name, vector in vectors.items():
        if vector.holds_text and vector.size == p != n and name != time:
            table.columns = pd.Index(_dense(vector.load()).ravel())
    if time is not None:
        times = pd.Index(_dense(vectors[time].load()).ravel())
        if times.is_unique and not times.hasnans:
            table = flat_table(table.set_axis(times.rename(time.rpartition(".")[2])))
        if turn and not request.transpose:
            request.note(f"{time!r} has a time for each column, so each row was read as a series.")
    table.attrs["rows_are_times"] = True
    return table


def _time_vector(
    vectors: Mapping[str, StoredArray], lengths: tuple[int, ...], request: Request
) -> str | None:
    for name in (name for name, vector in vectors.items() if vector.size in lengths):
        field = name.rpartition(".")[2]
        named = is_time_name(field) or plain_name(field) in ("t", "timestamps", "year", "years")
        if field == request.time_column or (named and request.time_column is None):
            return name
    return None


def _dense(array: Any) -> Array:
    """A NumPy array of a type that pandas takes."""
    array = array.toarray() if hasattr(array, "toarray") else np.asarray(array)
    plain = {"b": float, "S": str}.get(array.dtype.kind, array.dtype.newbyteorder("="))
    return array.astype(plain, copy=False)
