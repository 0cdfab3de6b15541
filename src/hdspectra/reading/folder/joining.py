"""Read each file of a folder as one series, and join the series by time."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.columns.reshaping import to_series
from hdspectra.reading.folder.alike import group_alike, read_like
from hdspectra.reading.formats.detection import has_known_format, is_hidden, read_table
from hdspectra.reading.request import Request

_COMPRESSED = {".gz", ".bz2", ".xz", ".zst", ".zip"}
# Other files are tables if their content says so, which that of text cannot.
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xls", ".parquet", ".feather", ".npy"}
_NOT_DATA = re.compile(r"(?i)(readme|licen[cs]e|notes)(\.(txt|md|rst))?|readme\..*")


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
        raise InputError("the folder has no CSV, TSV, Excel, Parquet or other table")
    request.left_out("what is no known table", (k for k in skipped if not _NOT_DATA.fullmatch(k)))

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
    is_table = path.is_file() and (inner.suffix.lower() in _TABLES or has_known_format(path))
    return inner.stem if is_table and not _NOT_DATA.fullmatch(inner.name) else None


def _read_file(path: Path, request: Request) -> tuple[pd.DataFrame, pd.Series]:
    try:
        table = read_table(path, request)
        if request.decimal == "," and table.attrs.get("delimiter") == ",":
            # The decimal comma of some files does not hold for those that split at commas.
            with suppress(InputError):
                return table, to_series(table, replace(request, decimal=None))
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
