"""Load MATLAB's .mat files: versions 4 to 7 through SciPy, and version 7.3 through h5py."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd
import scipy

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.formats.arrays import StoredArray, choose_panel
from hdspectra.reading.request import Request, import_extra

# Sizes and codes of the MAT-file format, level 5.
_HEADER_BYTES, _COMPRESSED_TYPE = 128, 15
_CLASSES = dict.fromkeys(range(5, 16), "numeric")
_CLASSES |= {1: "cell", 2: "struct", 4: "char", 17: "object"}
_NUMERIC_TYPES = ("double", "single", "int", "uint", "logical")
# SciPy holds a variable's bytes, and then its arrays.
_COPIES_OF_VARIABLE = 3


def read_version_4(stream: IO[bytes], request: Request) -> pd.DataFrame:
    arrays = {
        name: StoredArray(shape, partial(_load, lambda: stream, name))
        for name, shape, kind in scipy.io.whosmat(stream)
        if kind != "char"
    }
    return choose_panel(arrays, request)


def read_version_5(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """Each variable is listed on its own, since SciPy cannot list a file that holds an object."""
    header = stream.read(_HEADER_BYTES)

    def excerpt(start: int, stop: int) -> IO[bytes]:
        stream.seek(start)
        return io.BytesIO(header + stream.read(stop - start))

    arrays: dict[str, StoredArray] = {}
    kinds = set()
    for start, stop, size, code in _variables(stream, "<" if header.endswith(b"IM") else ">"):
        kinds.add(kind := _CLASSES.get(code, "unknown"))
        if kind == "struct":
            request.check_bytes(_COPIES_OF_VARIABLE * size)
            record = scipy.io.loadmat(excerpt(start, stop), simplify_cells=True, spmatrix=False)
            arrays |= _fields(record)
        elif kind == "numeric":
            name, shape, _ = scipy.io.whosmat(excerpt(start, min(stop, start + (1 << 18))))[0]
            load = partial(_load, partial(excerpt, start, stop), name)
            if not name.startswith("__"):
                arrays[name] = StoredArray(shape, load)
    return _choose(arrays, kinds, request)


def read_version_7_3(stream: IO[bytes], request: Request) -> pd.DataFrame:
    h5py = import_extra("h5py", "matlab", "MATLAB 7.3")
    arrays: dict[str, StoredArray] = {}
    kinds = set()

    def visit(path: str, node: Any) -> None:
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        kinds.add("object" if "MATLAB_object_decode" in node.attrs else kind)
        if path[0] == "#" or "MATLAB_empty" in node.attrs or not kind.startswith(_NUMERIC_TYPES):
            return
        name = path.replace("/", ".")
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            arrays[name] = StoredArray(shape, partial(_load_sparse, node, shape))
        elif not (node.external or node.is_virtual):
            # MATLAB stores by columns, so HDF5 sees the transpose.
            arrays[name] = StoredArray(node.shape[::-1], lambda: _load_dataset(node).T)

    with h5py.File(stream, "r") as file:
        file.visititems(visit)
        return _choose(arrays, kinds, request)


def _choose(arrays: dict[str, StoredArray], kinds: set[str], request: Request) -> pd.DataFrame:
    """``kinds`` are the classes of all the file's variables."""
    skipped = "its text and cells"
    if "object" in kinds:
        skipped = "MATLAB objects, such as a datetime or a table, which only MATLAB can read"
        if all(array.size <= 1 for array in arrays.values()):
            raise InputError(f"its data are in {skipped}; export them with writetable")
    if kinds & {"object", "cell", "char"}:
        request.note(f"Skipped {skipped}. Any times in them were not used to sort the rows.")
    return choose_panel(arrays, request)


def _variables(stream: IO[bytes], endian: str) -> Iterator[tuple[int, int, int, int]]:
    """Yield where each variable starts and stops, its uncompressed size, and its class."""
    start, end = _HEADER_BYTES, stream.seek(0, io.SEEK_END)
    while start < end:
        stream.seek(start)
        element = stream.read(1024)
        element_type, length = struct.unpack_from(endian + "II", element)
        if element_type == _COMPRESSED_TYPE:
            element = zlib.decompressobj().decompress(element[8:], 64)
        _, size, _, _, flags = struct.unpack_from(endian + "5I", element.ljust(20, b"\0"))
        if start + 8 + length > end:
            raise InputError("it is cut short")
        yield start, start + 8 + length, size, flags & 0xFF
        start += 8 + length


def _load(source: Callable[[], IO[bytes]], name: str) -> Any:
    return scipy.io.loadmat(source(), variable_names=[name], spmatrix=False)[name]


def _fields(record: Mapping[str, Any], prefix: str = "") -> dict[str, StoredArray]:
    """The numeric arrays in nested structs, under names like ``eeg.data``."""
    arrays: dict[str, StoredArray] = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            arrays |= _fields(value, f"{prefix}{name}.")
        elif hasattr(value, "dtype") and value.dtype.kind in "biufc":
            arrays[prefix + name] = StoredArray(value.shape, value.copy)
    return arrays


def _load_dataset(dataset: Any) -> Array:
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _load_sparse(group: Any, shape: tuple[int, int]) -> Any:
    if "data" not in group:
        return np.zeros(shape)
    parts = tuple(_load_dataset(group[name]) for name in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array(parts, shape=shape)
    matrix.check_format()
    return matrix
