"""Recognise a file's format from its first bytes, and pass it to that format's reader."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd
import pyarrow

from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.reading.formats import (
    arrays,
    columnar,
    edf,
    matlab,
    netcdf,
    text,
    workbook,
)
from hdspectra.reading.layout import distinct_labels
from hdspectra.reading.request import Request

_Reader = Callable[[IO[bytes], Request], pd.DataFrame]


_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": partial(pyarrow.CompressedInputStream, compression="zstd"),
}
# Regular expressions for the first bytes. MATLAB 4 has no mark, only a matrix's header.
_SIGNATURES: dict[bytes, _Reader] = {
    rb"PAR1": columnar.read_parquet,
    rb"ARROW1": columnar.read_feather,
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0": columnar.read_stata,
    rb"\x93NUMPY": arrays.read_npy,
    rb"MATLAB 7\.3|.{124}\0\x02IM": matlab.read_version_7_3,
    rb"MATLAB 5\.0|.{124}(\0\x01IM|\x01\0MI)": matlab.read_version_5,
    rb"[\0-\x34]\0{3}.{8}[\0\x01]\0{3}.\0{3}\w|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}.\w": (
        matlab.read_version_4
    ),
    rb"CDF[\x01\x02\x05]|\x89HDF": netcdf.read_netcdf,
    rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\D\d\d\D..){2}\d": edf.read_edf,
    rb"\xd0\xcf\x11\xe0": workbook.read_workbook,
}
_HEAD_BYTES = 512
_MOST_LAYERS = 4
# A file's bytes and the numbers made from them are held at once.
_COPIES_OF_FILE = 2


def read_table(path: Path, request: Request) -> pd.DataFrame:
    """Load a file as a table with distinct column names, indexed by the file's row numbers."""
    with opened(path, request) as stream:
        read = _reader(stream) or text.read_bytes
        stream.seek(0)
        content = read(stream, request)
    table = text.read_text(content, request) if isinstance(content, bytes) else content
    if table.empty:
        raise InputError("it has no rows of data")
    table.attrs["has_header"] = not isinstance(table.columns, pd.RangeIndex)
    table.columns = pd.Index(distinct_labels(list(table.columns), request), dtype=object)
    return table


@contextmanager
def opened(path: Path, request: Request) -> Iterator[IO[bytes]]:
    """Open a file and unpack it. Any library's error inside the block becomes an InputError."""
    try:
        with path.open("rb") as file:
            stream = file if file.seekable() else _in_memory(file, request)
            for _ in range(_MOST_LAYERS):
                if (inner := _unpacked(stream)) is None:
                    break
                stream = _in_memory(inner, request)
            stream.seek(0)
            yield stream
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise InputError(f"cannot open it: {error.strerror}") from error
    except Exception as error:
        # Each format's library has its own errors for a damaged file, and no common base.
        raise InputError(f"it is damaged or cut short ({type(error).__name__}: {error})") from error


def has_known_format(path: Path) -> bool:
    """Whether the file's first bytes are those of a binary format that can be read."""
    with suppress(OSError, InputError, zipfile.BadZipFile), path.open("rb") as stream:
        return _reader(stream) is not None
    return False


def is_hidden(path: Path | PurePosixPath) -> bool:
    """Whether this is a file that an operating system or Excel left behind."""
    return path.name.startswith((".", "~$")) or "__MACOSX" in path.parts


def _reader(stream: IO[bytes]) -> _Reader | None:
    """The reader for the stream's format, or None for text."""
    head = _head(stream)
    if not head:
        raise InputError("it is empty")
    if head.startswith(b"PK\x03\x04"):
        return _zip_reader(zipfile.ZipFile(stream).namelist())
    return next((read for mark, read in _SIGNATURES.items() if re.match(mark, head, re.S)), None)


def _zip_reader(names: list[str]) -> _Reader | None:
    """The reader for a format that is a zip archive, or None for a plain archive."""
    if "xl/workbook.xml" in names:
        return workbook.read_workbook
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise InputError("this kind of workbook is not supported; save it as .xlsx or CSV")
    return arrays.read_npz if all(name.endswith(".npy") for name in names) else None


def _unpacked(stream: IO[bytes]) -> IO[bytes] | None:
    """The content of a compressed file or of an archive of one file; None for other files."""
    head = _head(stream)
    for mark, decompress in _COMPRESSED.items():
        if head.startswith(mark):
            return decompress(stream)
    if head.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(stream)
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        return None if _zip_reader(names) else archive.open(_only_member(names))
    if head[257:262] == b"ustar":
        tar = tarfile.TarFile(fileobj=stream)
        return tar.extractfile(_only_member([member.name for member in tar if member.isfile()]))
    return None


def _in_memory(stream: IO[bytes], request: Request) -> IO[bytes]:
    """Copy a stream of unknown length in blocks, and stop at the memory limit."""
    copy = io.BytesIO()
    while block := stream.read(1 << 20):
        copy.write(block)
        request.check_bytes(_COPIES_OF_FILE * copy.tell())
    return copy


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _only_member(names: list[str]) -> str:
    members = [name for name in names if not is_hidden(PurePosixPath(name))]
    if len(members) != 1:
        raise InputError(
            f"the archive holds {listed(members) or 'no file'}; unpack it, then pass one file, "
            "or the folder if each file is a series"
        )
    return members[0]
