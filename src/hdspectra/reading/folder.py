"""Read a folder that holds one file per series."""

from collections import Counter
from pathlib import Path

import pandas as pd

from hdspectra.errors import InputError
from hdspectra.reading.columns.reshaping import to_series
from hdspectra.reading.formats.detection import is_hidden, read_table
from hdspectra.reading.request import Request, listed, option

_COMPRESSED = {".gz", ".bz2", ".xz", ".zst", ".zip"}
_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".parquet", ".npy"}
_NOT_DATA = ("readme", "license", "licence", "notes")


def read_folder(folder: Path, request: Request) -> pd.DataFrame:
    """Join the files' series by time, and name each after its file."""
    series: dict[str, pd.Series] = {}
    skipped = []
    for path in sorted(path for path in folder.iterdir() if not is_hidden(path)):
        name = _series_name(path)
        if name is None:
            skipped.append(path.name)
        elif name in series:
            raise InputError(f"two files hold the series {name!r}; remove one")
        else:
            series[name] = pd.Series() if name in request.exclude else _series(path, request)
    read = {name: each for name, each in series.items() if name not in request.exclude}
    if not read:
        raise InputError("the folder has no CSV, TSV, Excel, Parquet or .npy file")
    if skipped:
        request.note(f"Skipped what is not a table: {listed(skipped)}.")
    _check_alike(read)
    sources = Counter(each.name for each in read.values())
    mixed = 1 < len(sources) < len(read)
    request.note(f"Read {len(read)} files, from column {listed(sources, 3)}.", warn=mixed)
    return pd.concat(read, axis=1, sort=False).reindex(columns=list(series))


def _series_name(path: Path) -> str | None:
    inner = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
    is_table = path.is_file() and inner.suffix.lower() in _TABLES
    return inner.stem if is_table and inner.stem.lower() not in _NOT_DATA else None


def _series(path: Path, request: Request) -> pd.Series:
    try:
        return to_series(read_table(path, request), request)
    except InputError as error:
        raise InputError(
            f"{path.name}: {error} (to go on without this file, see {option('exclude')})"
        ) from error


def _check_alike(series: dict[str, pd.Series]) -> None:
    """Require all files to have dates, or all numeric times, or all the same number of rows."""
    bases = {
        len(each) if each.index.name is None else each.index.dtype.kind.replace("f", "i"): name
        for name, each in series.items()
    }
    if len(bases) > 1:
        raise InputError(
            f"the rows of {listed(bases.values(), 2)} cannot be matched: each file needs the same "
            f"kind of time column, or else the same number of rows; see {option('time_column')}"
        )
