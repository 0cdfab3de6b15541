"""Read each file of a folder as one series, and join the series by time."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.columns.reshaping import to_series
from hdspectra.reading.folder.alike import group_alike, read_like
from hdspectra.reading.formats.detection import is_hidden, read_table
from hdspectra.reading.request import Request

_COMPRESSED = {".gz", ".bz2", ".xz", ".zst", ".zip"}
_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".parquet", ".npy"}
_NOT_DATA = ("readme", "license", "licence", "notes")


def read_folder(folder: Path, request: Request) -> pd.DataFrame:
    """Join the files' series by time, and name each after its file."""
    paths: dict[str, Path] = {}
    skipped = []
    for path in sorted(path for path in folder.iterdir() if not is_hidden(path)):
        name = _series_name(path)
        if name is None:
            skipped.append(path.name)
        elif paths.setdefault(name, path) != path:
            raise InputError(f"two files hold the series {name!r}; remove one")
    wanted = {name: path for name, path in paths.items() if name not in request.exclude}
    if not wanted:
        raise InputError("the folder has no CSV, TSV, Excel, Parquet or .npy file")
    if skipped:
        request.note(f"Skipped what is not a table: {listed(skipped)}.")

    series: dict[str, pd.Series] = {}
    cells = 0
    for group in group_alike(wanted, request):
        for name, path in group.items():
            if name not in series:
                table, series[name] = _read_file(path, request)
                if name == next(iter(group)):
                    series |= read_like(table, series[name], group, request)
            cells += len(series[name])
            request.check_cells(cells)
    _check_alike(series)
    sources = Counter(each.name for each in series.values())
    mixed = 1 < len(sources) < len(series)
    request.note(f"Read {len(series)} files, from column {listed(sources, 3)}.", warn=mixed)
    return _joined({name: series.get(name) for name in paths}, request)


def _joined(series: dict[str, pd.Series | None], request: Request) -> pd.DataFrame:
    """Match the series by time. One that was left out becomes an empty column."""
    read = [each for each in series.values() if each is not None]
    rows, times = read[0].index.append([each.index for each in read[1:]]).factorize()
    request.check_cells(len(times) * len(series))
    columns = np.repeat(
        range(len(series)), [0 if each is None else len(each) for each in series.values()]
    )
    values = np.concatenate([each.to_numpy() for each in read])
    panel = np.full((len(times), len(series)), np.nan, dtype=values.dtype)
    panel[rows, columns] = values
    return pd.DataFrame(panel, times.rename(read[0].index.name), list(series))


def _series_name(path: Path) -> str | None:
    inner = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
    is_table = path.is_file() and inner.suffix.lower() in _TABLES
    return inner.stem if is_table and inner.stem.lower() not in _NOT_DATA else None


def _read_file(path: Path, request: Request) -> tuple[pd.DataFrame, pd.Series]:
    try:
        table = read_table(path, request)
        return table, to_series(table, request)
    except InputError as error:
        remedy = option("exclude", _series_name(path))
        raise InputError(
            f"{path.name}: {error}; to go on without this file, pass {remedy}"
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
