"""Read each file of a folder as one series, and join the series by time.

Finding a file's layout takes far longer than parsing it. So one file of a group goes through all
the reader's steps, and Arrow's strict CSV parser then takes the same two columns from the others.
It is trusted only if it reproduces that first file exactly. A file with anything unusual is left to
the full reader, which also reports its faults.
"""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.cells import decimal_mark, without_codes
from hdspectra.reading.formats.detection import has_known_format, is_hidden, opened, read_table
from hdspectra.reading.formats.text import read_bytes, read_columns
from hdspectra.reading.request import Request
from hdspectra.reading.reshaping import spread, to_series
from hdspectra.reading.roles import assign_roles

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
    for group in _groups(wanted, request):
        for name, path in group.items():
            if name not in series:
                table, series[name] = _read_file(path, request)
                if name == next(iter(group)) and len(group) > 1 and "delimiter" in table.attrs:
                    series |= _read_alike(table, series[name], group, request)
            cells += len(series[name])
            request.check_cells(cells)
    kinds = {
        len(each) if each.index.name is None else each.index.dtype.kind.replace("f", "i"): name
        for name, each in series.items()
    }
    if len(kinds) > 1:
        raise InputError(
            f"the rows of {listed(kinds.values(), 2)} cannot be matched: each file needs the same "
            f"kind of time column, or else the same number of rows; see {option('time_column')}"
        )
    sources = Counter(each.name for each in series.values())
    mixed = 1 < len(sources) < len(series)
    request.note(f"Read {len(series)} files, from column {listed(sources, 3)}.", warn=mixed)

    parts = [series[name] for name in wanted]
    times = parts[0].index.append([each.index for each in parts[1:]]).rename(parts[0].index.name)
    columns = np.repeat(range(len(parts)), list(map(len, parts)))
    panel = spread(np.concatenate(parts), times, columns, list(wanted), request)
    panel.attrs["names"] = list(paths)
    return panel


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


def _groups(paths: dict[str, Path], request: Request) -> list[dict[str, Path]]:
    """Group the files whose first lines agree, apart from numbers and the series' own name."""
    groups: dict[bytes, dict[str, Path]] = {}
    for name, path in paths.items():
        key = name.encode(errors="replace")
        with suppress(InputError), opened(path, request) as stream:
            key = re.sub(rb"[-+.\d]+", b"", _top_lines(stream.read(1000), 1, name))
        groups.setdefault(key, {})[name] = path
    return list(groups.values())


def _top_lines(data: bytes, count: int, name: str) -> bytes:
    top = b"\n".join(data.split(b"\n", count)[:count])
    own = name.encode(errors="replace")
    return b"\n".join(b"" if word == own else word for word in re.split(rb'([,;\t|"\s])', top))


def _read_alike(
    table: pd.DataFrame, first: pd.Series, paths: dict[str, Path], request: Request
) -> dict[str, pd.Series]:
    """Read the files that are laid out like the first, which gave ``table`` and ``first``."""
    for decimal in ".," if table.attrs["delimiter"] == "," else request.decimal or ".,":
        if parsed := _parse_files(table, first, paths, decimal, request):
            with suppress(InputError):
                found = _with_times(parsed, first, request)
                return found if first.equals(found.get(next(iter(paths)))) else {}
    return {}


def _parse_files(
    table: pd.DataFrame, first: pd.Series, paths: dict[str, Path], decimal: str, request: Request
) -> dict[str, pyarrow.Table]:
    """Each file's values, and its times as text. If the first file fails, there are none."""
    delimiter, skip, value = table.attrs["delimiter"], table.index[0] - 1, str(first.name)
    types = {value: "float64"} | ({str(first.index.name): "string"} if first.index.name else {})
    parsed: dict[str, pyarrow.Table] = {}
    top, rows = None, 0
    for name, path in paths.items():
        with suppress(InputError), opened(path, request) as stream:
            data = read_bytes(stream, request)
            read = partial(read_columns, data, skip, list(table), delimiter, decimal)
            own_top, mark = _top_lines(data, skip, name), None
            if decimal != request.decimal and (delimiter == ";" or decimal == ","):
                # Each file must show its own decimal mark, since 1.192 may mean 1192.
                cells = read({value: "string"})[0].to_pandas()
                marked = cells[cells.str.contains("[.,]")].to_numpy(dtype=object)
                mark = decimal_mark([marked], delimiter, voters=20)
            if top in (None, own_top) and mark in (None, decimal):
                parsed[name], top = read(types), own_top
                rows += len(parsed[name])
        if not parsed:
            break
        request.check_cells(2 * rows)
    return parsed


def _with_times(
    parsed: dict[str, pyarrow.Table], first: pd.Series, request: Request
) -> dict[str, pd.Series]:
    """Make the series. Each distinct time is parsed once, however many files have it."""
    joined, times = pyarrow.concat_tables(parsed.values()), None
    values = without_codes(joined[0].to_numpy(), request)
    if column := first.index.name:
        encoded = joined[1].combine_chunks().dictionary_encode()
        cells = pd.DataFrame({column: encoded.dictionary.to_pylist()}, dtype=object)
        quiet = replace(request, time_column=column, name_column=None, notes={})
        times = pd.Index(assign_roles(cells, quiet).times)[encoded.indices.to_numpy()]
    found, ends = {}, np.cumsum([0, *map(len, parsed.values())])
    for name, (start, stop) in zip(parsed, pairwise(ends), strict=True):
        own, index = values[start:stop], None if times is None else times[start:stop]
        faulty = np.isinf(own).any() or (request.prices and (own <= 0).any())
        if not faulty and not np.isnan(own).all() and (index is None or index.is_unique):
            found[name] = pd.Series(own, index, name=first.name, copy=False)
    return found
