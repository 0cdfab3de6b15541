"""Recognise a file's format from its first bytes, and pass it to that format's reader."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from hdspectra.errors import InputError
from hdspectra.reading.formats import binary, text, workbook
from hdspectra.reading.layout.boundaries import find_table
from hdspectra.reading.layout.header import distinct_labels
from hdspectra.reading.request import Request, listed


def _open_zstandard(stream: IO[bytes]) -> IO[bytes]:
    import pyarrow

    return io.BytesIO(pyarrow.CompressedInputStream(stream, "zstd").read())


_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstandard,
}
_TYPED = {
    b"PAR1": binary.read_parquet,
    b"ARROW1": binary.read_feather,
    b"<stata_dta>": binary.read_stata,
    b"\x93NUMPY": binary.read_npy,
    b"MATLAB 5.0": binary.read_mat,
    b"MATLAB 7.3": binary.read_mat,
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, request: Request) -> pd.DataFrame:
    """Load a file as a table with distinct column names, indexed by the file's row numbers."""
    try:
        with path.open("rb") as file:
            table = _table(file if file.seekable() else io.BytesIO(file.read()), request)
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise InputError(f"cannot open it: {error.strerror}") from error
    except Exception as error:
        # Each format's library has its own errors for a damaged file, and no common base.
        raise InputError(f"it is damaged or cut short ({type(error).__name__}: {error})") from error
    if table.empty:
        raise InputError("it has no rows of data")
    table.columns = pd.Index(distinct_labels(list(table.columns), request), dtype=object)
    return table


def is_hidden(path: Path | PurePosixPath) -> bool:
    """Whether this is a file that an operating system or Excel left behind."""
    return path.name.startswith((".", "~$")) or "__MACOSX" in path.parts


def _table(stream: IO[bytes], request: Request) -> pd.DataFrame:
    head = stream.read(512)
    stream.seek(0)
    if not head:
        raise InputError("it is empty")
    for mark, decompress in _COMPRESSED.items():
        if head.startswith(mark):
            return _table(decompress(stream), request)
    for mark, read in _TYPED.items():
        if head.startswith(mark):
            return read(stream, request)
    if head.startswith(b"PK\x03\x04"):
        return _zip_table(stream, request)
    if head[257:262] == b"ustar":
        with tarfile.open(fileobj=stream) as archive:
            name = _only_member([member.name for member in archive if member.isfile()])
            return _table(archive.extractfile(name) or io.BytesIO(), request)
    source = workbook if head.startswith(_OLD_EXCEL) else text
    return find_table(source.read_cells(stream, request), request)


def _zip_table(stream: IO[bytes], request: Request) -> pd.DataFrame:
    archive = zipfile.ZipFile(stream)
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if "xl/workbook.xml" in names:
        return find_table(workbook.read_cells(stream, request), request)
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise InputError("this kind of workbook is not supported; save it as .xlsx or CSV")
    if all(name.endswith(".npy") for name in names):
        return binary.read_npz(archive, request)
    return _table(archive.open(_only_member(names)), request)


def _only_member(names: list[str]) -> str:
    members = [name for name in names if not is_hidden(PurePosixPath(name))]
    if len(members) != 1:
        raise InputError(
            f"the archive holds {listed(members) or 'no file'}; unpack it, then pass one file, "
            "or the folder if each file is a series"
        )
    return members[0]
