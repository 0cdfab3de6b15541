"""Unpack a file, and pass it to the reader of the format that its suffix names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from pkgutil import resolve_name
from tempfile import NamedTemporaryFile

import fsspec

from hdspectra.base.messages import listed
from hdspectra.errors import InputError
from hdspectra.reading.request import Request
from hdspectra.reading.table import Table

# The reader of each suffix, as module:function. A file with any other suffix is taken for text.
READERS = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt", ".dat"], "text:read_text"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls"], "workbook:read_workbook"),
    **dict.fromkeys([".parquet", ".pq", ".feather", ".arrow"], "columnar:read_arrow"),
    **dict.fromkeys([".npy", ".npz"], "arrays:read_numpy"),
    **dict.fromkeys([".nc", ".nc4", ".cdf"], "netcdf:read_netcdf"),
    **dict.fromkeys([".edf", ".bdf"], "edf:read_edf"),
    ".dta": "columnar:read_stata",
    ".mat": "arrays:read_matlab",
}
COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
_HIDDEN = (".", "~$", "_SUCCESS", "_metadata", "_common_metadata", "__MACOSX")
_BLOCK_BYTES = 1 << 22


def load_table(path: Path, request: Request) -> Table:
    with as_input_errors(), _unpacked(path, request) as file:
        if not file.stat().st_size:
            raise InputError("it is empty")
        reader = READERS.get(file.suffix.lower(), READERS[".csv"])
        # A NetCDF file's size is not checked against the limits here. Only the chosen variables are
        # loaded, and its reader checks their size.
        if reader != READERS[".nc"]:
            request.check_bytes(file.stat().st_size)
        # Each format's library is imported only when it is needed.
        return resolve_name(f"{__name__}.{reader}")(file, request)


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Each format's library has its own errors for a damaged file, and they have no common base."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise InputError(f"cannot open it: {error.strerror}") from error
    except Exception as error:
        cause = "it is damaged or cut short, or not in the format that its suffix names"
        raise InputError(f"{cause} ({type(error).__name__}: {error})") from error


def is_hidden(name: str) -> bool:
    """Whether this is a file that an operating system or a program left beside the data."""
    return any(part.startswith(_HIDDEN) for part in PurePath(name).parts)


@contextmanager
def _unpacked(path: Path, request: Request) -> Iterator[Path]:
    """The file itself or, for an archive, a compressed file or a pipe, a copy of its content."""
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]] or [""]
    if suffixes[-1] in (".zip", ".tgz") or ".tar" in suffixes:
        kind = "zip" if suffixes[-1] == ".zip" else "tar"
        archive = fsspec.filesystem(kind, fo=path.open("rb"), skip_instance_cache=True)
        members = [name for name in archive.find("") if not is_hidden(name)]
        if len(members) != 1:
            remedy = "unpack it, then pass one file, or the folder if each file is a series"
            raise InputError(f"the archive holds {listed(members) or 'no file'}", remedy=remedy)
        request.check_bytes(archive.size(members[0]))
        name, stream = members[0], archive.open(members[0])
    elif suffixes[-1] in COMPRESSED or not path.is_file():
        name, stream = path.stem, fsspec.filesystem("file").open(str(path), compression="infer")
    else:
        yield path
        return
    with stream, NamedTemporaryFile(suffix=PurePath(name).suffix) as copy:
        while block := stream.read(_BLOCK_BYTES):
            request.check_bytes(copy.tell() + len(block), "so far it")
            copy.write(block)
        copy.flush()
        yield Path(copy.name)
