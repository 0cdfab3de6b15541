"""Read many text files of one layout quickly.

Finding a file's layout takes far longer than parsing it. So one file of a group goes through all
the reader's steps, and Arrow's strict CSV parser then takes the same two columns from the others.
It is trusted only if it reproduces that first file exactly. A file with anything unusual is left to
the full reader, which also reports its faults.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.errors import InputError
from hdspectra.reading.columns.roles import assign_roles
from hdspectra.reading.formats.detection import opened
from hdspectra.reading.formats.plain import read_columns
from hdspectra.reading.formats.text import read_bytes
from hdspectra.reading.parsing.numbers import decimal_mark, without_codes
from hdspectra.reading.request import Request


def group_alike(paths: dict[str, Path], request: Request) -> list[dict[str, Path]]:
    """Group the files whose first lines agree, apart from numbers and the series' own name."""
    groups: dict[bytes, dict[str, Path]] = {}
    for name, path in paths.items():
        key = name.encode(errors="replace")
        with suppress(InputError), opened(path, request) as stream:
            key = re.sub(rb"[-+.\d]+", b"", _top_lines(stream.read(1000), 1, name))
        groups.setdefault(key, {})[name] = path
    return list(groups.values())


def read_like(
    table: pd.DataFrame, series: pd.Series, paths: dict[str, Path], request: Request
) -> dict[str, pd.Series]:
    """Read the files that are laid out like the first, which gave ``table`` and ``series``."""
    if len(paths) < 2 or "delimiter" not in table.attrs:
        return {}
    for decimal in ".," if table.attrs["delimiter"] == "," else request.decimal or ".,":
        parse = _parser(table, series, decimal, request)
        columns = _parse_files(paths, parse, table.index[0] - 1, request)
        first = next(iter(paths))
        if first in columns:
            with suppress(InputError):
                found = _with_times(columns, series, request)
                return found if first in found and found[first].equals(series) else {}
    return {}


def _top_lines(data: bytes, count: int, name: str) -> bytes:
    top = b"\n".join(data.split(b"\n", count)[:count])
    own = name.encode(errors="replace")
    return b"\n".join(b"" if word == own else word for word in re.split(rb'([,;\t|"\s])', top))


def _parser(
    table: pd.DataFrame, series: pd.Series, decimal: str, request: Request
) -> Callable[[bytes], Any]:
    """Make a function from a file's bytes to an Arrow table of its values and its times as text."""
    delimiter, name = table.attrs["delimiter"], str(series.name)
    times = {str(series.index.name): "string"} if series.index.name is not None else {}

    def parse(data: bytes) -> Any:
        read = partial(read_columns, data, table.index[0] - 1, list(table), delimiter, decimal)
        if decimal != request.decimal and (delimiter == ";" or decimal == ","):
            # Each file must show its own decimal mark, since 1.192 may mean 1192.
            cells = read({name: "string"})[0].to_pandas()
            marked = cells[cells.str.contains("[.,]")].to_numpy(dtype=object)
            if decimal_mark([marked], delimiter, voters=20) not in (decimal, None):
                raise InputError("it has another decimal mark")
        return read({name: "float64"} | times)

    return parse


def _parse_files(
    paths: dict[str, Path], parse: Callable[[bytes], Any], top_rows: int, request: Request
) -> dict[str, Any]:
    """Parse the files that have the first one's lines above the data; none if the first fails."""
    parsed: dict[str, Any] = {}
    top, rows = None, 0
    for name, path in paths.items():
        with suppress(InputError), opened(path, request) as stream:
            data = read_bytes(stream, request)
            own_top = _top_lines(data, top_rows, name)
            if top in (None, own_top):
                parsed[name], top = parse(data), own_top
                rows += len(parsed[name])
        if not parsed:
            break
        request.check_cells(2 * rows)
    return parsed


def _with_times(parsed: dict[str, Any], first: pd.Series, request: Request) -> dict[str, pd.Series]:
    """Make the series. Each distinct time is parsed once, however many files have it."""
    import pyarrow

    joined = pyarrow.concat_tables(parsed.values())
    values = without_codes(joined[0].to_numpy(), request)
    times = _times(joined[1], first.index.name, request) if first.index.name else None
    found, stop = {}, 0
    for name, part in parsed.items():
        start, stop = stop, stop + len(part)
        own = values[start:stop]
        index = None if times is None else times[start:stop]
        faulty = np.isinf(own).any() or (request.prices and (own <= 0).any())
        if not faulty and not np.isnan(own).all() and (index is None or index.is_unique):
            found[name] = pd.Series(own, index, name=first.name, copy=False)
    return found


def _times(column: Any, name: str, request: Request) -> pd.Index:
    encoded = column.combine_chunks().dictionary_encode()
    cells = pd.DataFrame({name: encoded.dictionary.to_pylist()}, dtype=object)
    quiet = replace(request, time_column=name, name_column=None, notes=[], warnings=[])
    times = assign_roles(cells, quiet).times
    assert times is not None
    return times[encoded.indices.to_numpy()]
