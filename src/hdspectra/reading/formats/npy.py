"""Load NumPy's .npy and .npz files. Pickled objects are never loaded."""

import math
import zipfile
from functools import partial
from typing import IO

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.formats.arrays import StoredArray, choose_panel, matrix_table
from hdspectra.reading.request import Request

# A record array's header names its columns. NumPy's own limit allows only about 500 of them.
_LONGEST_HEADER = 1 << 22


def read_npy(stream: IO[bytes], request: Request) -> pd.DataFrame:
    return matrix_table(_stored(stream, request), request, {})


def read_npz(stream: IO[bytes], request: Request) -> pd.DataFrame:
    archive = zipfile.ZipFile(stream)
    arrays = {
        name.removesuffix(".npy"): _stored(archive.open(name), request)
        for name in archive.namelist()
    }
    if {"format", "shape", "data"} <= arrays.keys() and arrays["format"].holds_text:
        import scipy.sparse

        request.check_bytes(2 * sum(member.file_size for member in archive.infolist()))
        shape = tuple(arrays["shape"].load().tolist())
        stream.seek(0)
        return matrix_table(StoredArray(shape, partial(scipy.sparse.load_npz, stream)), request, {})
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
