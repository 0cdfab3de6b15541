"""Load NumPy's and MATLAB's files, and find the panel among their named arrays."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pymatreader
import scipy

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import MIN_ROWS
from hdspectra.panel.times.columns import holds_times, is_progression, names_time
from hdspectra.reading.request import Request, match_names, only_one
from hdspectra.reading.table import Table, frame_table
from hdspectra.reading.timing import times_in

# The largest .npy header that is accepted. A record array's header lists all its columns, and
# NumPy's default limit allows only about 500 of them.
_MAX_HEADER_BYTES = 1 << 22
_MATLAB_HEADER_BYTES = 128
_MATLAB_COMPRESSED = b"\x0f\0\0\0"


def read_numpy(path: Path, request: Request) -> Table:
    """Read an .npy or .npz file. NumPy refuses pickled objects, which could run code."""
    if not zipfile.is_zipfile(path):
        return _panel({"": np.load(path, max_header_size=_MAX_HEADER_BYTES)}, request)
    with np.load(path, max_header_size=_MAX_HEADER_BYTES) as stored:
        request.check_bytes(sum(member.file_size for member in stored.zip.infolist()))
        is_sparse = {"format", "shape", "data"} <= set(stored)
        return _panel({"": scipy.sparse.load_npz(path)} if is_sparse else dict(stored), request)


def read_matlab(path: Path, request: Request) -> Table:
    request.check_bytes(_unpacked_bytes(path))
    with warnings.catch_warnings(record=True, action="always") as caught:
        variables = pymatreader.read_mat(path)
    own = {k: each for k, each in variables.items() if not k.startswith(("__", "#", "None"))}
    arrays = dict(_flattened(own))
    # pymatreader warns of MATLAB objects that it cannot read. The panel or its dates may be among
    # them, so the file is refused unless the user has named the array to read.
    if any("Complex objects" in str(each.message) for each in caught) and request.sheet is None:
        remedy = "export them with writetable"
        if choices := _candidates(arrays):
            remedy += f"; or if the oldest row comes first, pass {option('sheet', choices[0])}"
        raise InputError("it holds MATLAB objects, such as a datetime or a table", remedy=remedy)
    return _panel(arrays, request)


def _unpacked_bytes(path: Path) -> int:
    """The size of a MATLAB file's variables, which no library tells without loading the structs."""
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            nodes: list[Any] = []
            file.visititems(lambda _, node: nodes.append(node))
            datasets = [node for node in nodes if isinstance(node, h5py.Dataset)]
            if any(each.external or each.is_virtual for each in datasets):
                raise InputError("it refers to data in other files")
            return sum(each.nbytes for each in datasets)
    if scipy.io.matlab.matfile_version(path)[0] == 0:
        return path.stat().st_size
    size = 0
    with path.open("rb") as stream:
        for _, variable in scipy.io.matlab.varmats_from_mat(stream):
            tag = variable.getbuffer()[_MATLAB_HEADER_BYTES:][:1024]
            if tag[:4] == _MATLAB_COMPRESSED:
                size += int.from_bytes(zlib.decompressobj().decompress(tag[8:], 8)[4:], "little")
    return size


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The arrays in nested structs and cells, under names such as ``eeg.trial{1}``."""
    if isinstance(value, Mapping):
        for field, each in value.items():
            yield from _flattened(each, f"{name}.{field}" if name else field)
    elif isinstance(value, list) and all(map(np.isscalar, value)):
        yield name, np.array(value)
    elif isinstance(value, list):
        for position, each in enumerate(value, start=1):
            yield from _flattened(each, f"{name}{{{position}}}")
    elif hasattr(value, "shape"):
        yield name, value


def _shape(array: Any) -> tuple[int, ...]:
    """The lengths above 1. The fields of a record array count as its columns."""
    return tuple(size for size in (*array.shape, len(array.dtype.names or "")) if size > 1)


def _candidates(arrays: Mapping[str, Any]) -> list[str]:
    """What could be the panel: each matrix, and all the vectors of one length as its columns."""
    shapes = {k: _shape(each) for k, each in arrays.items() if each.dtype.kind in "biufcV"}
    matrices = [name for name, shape in shapes.items() if len(shape) > 1]
    sides = {side for name in matrices for side in shapes[name]}
    vectors: dict[int, list[str]] = {}
    for name, shape in shapes.items():
        if len(shape) == 1 and shape[0] not in sides:
            vectors.setdefault(shape[0], []).append(name)
    panels = [",".join(each) for n, each in vectors.items() if n >= MIN_ROWS and len(each) > 1]
    return matrices + panels or [",".join(each) for each in vectors.values()]


def _panel(arrays: Mapping[str, Any], request: Request) -> Table:
    if not (choices := _candidates(arrays)):
        raise InputError("it holds no array of numbers")
    wanted = "" if "" in arrays else request.sheet or only_one(choices, "arrays", "sheet")
    names = match_names(wanted, list(arrays), "sheet")
    if wanted:
        request.note(f"Read the array {listed(names)}.")
    first = arrays[names[0]]
    shape = _shape(first)
    if len(shape) not in (1, 2) or any(_shape(arrays[name]) != shape[:1] for name in names[1:]):
        raise InputError(f"the array has shape {first.shape}, not (times, series)")
    vectors = {k: each for k, each in arrays.items() if _shape(each) in [(n,) for n in shape]}
    if len(shape) == 2 and not first.dtype.names:
        return _matrix_table(first, {k: _dense(v).ravel() for k, v in vectors.items()}, request)
    columns = {field: first[field] for field in first.dtype.names or ()}
    columns = columns or {k: v for k, v in vectors.items() if k in names or v.dtype.kind in "USM"}
    request.check_size(shape[0], len(columns))
    return frame_table(pd.DataFrame({k: _dense(v).ravel() for k, v in columns.items()}), request)


def _matrix_table(matrix: Any, vectors: Mapping[str, Array], request: Request) -> Table:
    """The matrix as a table, with what the vectors that lie beside it tell.

    A vector of times gives the rows' times, and shows whether the matrix must be transposed. A
    vector of text names the series.
    """
    fields = {name.rpartition(".")[2]: each for name, each in vectors.items()}
    n, p = shape = _shape(matrix)
    clocks = _clocks(fields, n, request)
    turn = len(fields[clocks[0]]) != n if clocks and n != p else request.transpose
    if turn and not request.transpose:
        request.note(f"{clocks[0]!r} has a time for each column, so each row was read as a series.")
    n, p = (p, n) if turn else (n, p)
    request.check_size(n, p)
    values = _dense(matrix).reshape(shape)
    others = {name: each for name, each in fields.items() if name not in clocks}
    frame = pd.DataFrame(values.T if turn else values)
    for each in others.values():
        if each.dtype.kind == "U" and len(set(each)) == p != n:
            frame.columns = pd.Index(each)
    if request.sheet is None:
        unread = (name for name, each in others.items() if len(each) == n)
        request.left_out("the vectors beside the matrix", unread)
    table = replace(frame_table(frame, request), rows_are_times=True)
    if not clocks:
        return table
    stamps = frame_table(pd.DataFrame({name: fields[name] for name in clocks}), request)
    return replace(table, times=times_in(stamps, request).times)


def _clocks(vectors: Mapping[str, Array], rows: int, request: Request) -> list[str]:
    """The vectors that hold the times of a matrix with this many ``rows``, along either side."""
    if request.time_column is not None:
        return [name for name in vectors if name == request.time_column]
    clocks = [k for k, each in vectors.items() if names_time(k) or holds_times(pd.Index(each))]
    if len({len(vectors[name]) for name in clocks}) > 1:
        only_one(clocks, "vectors of times", "time_column")
    across = [k for k, each in vectors.items() if len(each) != rows and each.dtype.kind in "iuf"]
    counting = [name for name in across if is_progression(vectors[name])]
    if counting and not clocks and not request.transpose:
        raise InputError(
            f"{counting[0]!r} counts the columns of the matrix",
            remedy=f"if it holds their times, pass {option('time_column', counting[0])}; "
            f"if the rows are the times, {option('time_column', 'none')}",
        )
    return clocks


def _dense(array: Any) -> Array:
    """A NumPy array of a type that pandas takes."""
    if scipy.sparse.issparse(array):
        # Only coo_array checks the indices, which in a damaged file may lie outside the matrix.
        array = scipy.sparse.coo_array(array.tocoo()).toarray()
    plain = {"b": float, "S": str}.get(array.dtype.kind, array.dtype.newbyteorder("="))
    return array.astype(plain, copy=False)
