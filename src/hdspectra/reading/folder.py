"""Read a folder: a file for each series, joined by time, or the parts of one Parquet data set."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError, OutOfMemory
from hdspectra.panel.times.zones import has_known_zone, in_one_zone
from hdspectra.reading.formats import COMPRESSED, READERS, as_input_errors, is_hidden, load_table
from hdspectra.reading.formats.columnar import read_arrow
from hdspectra.reading.request import Request
from hdspectra.reading.reshaping import spread, to_series
from hdspectra.reading.table import Table
from hdspectra.reading.timing import times_in

_NOT_DATA = re.compile(r"(?i)(readme|licen[cs]e|notes)(\.(txt|md|rst))?|readme\..*")


def load_folder(folder: Path, request: Request) -> Table:
    """The one table that the files are parts of, or else their series, named after the files."""
    entries = [path for path in sorted(folder.iterdir()) if not is_hidden(path.name)]
    entries = [path for path in entries if not _NOT_DATA.fullmatch(path.name)]
    parts = sorted(folder.rglob("*.parquet"), key=_in_natural_order)
    is_nested = all(path.is_dir() for path in entries)
    if parts and (is_nested or (len(parts) == len(entries) and _are_parts(parts, request))):
        request.note(f"Read {len(parts)} parts as one table.")
        with as_input_errors():
            return read_arrow(folder, request, parts)

    paths: dict[str, Path] = {}
    for path in entries:
        inner = path.with_suffix("") if path.suffix.lower() in (*COMPRESSED, ".zip") else path
        if inner.suffix.lower() not in READERS or path.is_dir():
            request.left_out("what is no known table", [path.name])
        elif paths.setdefault(inner.stem, path) != path:
            raise InputError(f"two files hold the series {inner.stem!r}; remove one")
    series, cells = {}, 0
    for name in (name for name in paths if name not in request.exclude):
        series[name] = _read_file(name, paths[name], request)
        request.check_size(cells := cells + len(series[name]), 1)
    if not series:
        raise InputError("the folder has no CSV, TSV, Excel, Parquet or other table")
    return replace(_joined(series, request), other_names=list(paths))


def _in_natural_order(path: Path) -> str:
    """Rows with no times are in the order of their parts, in which part 10 follows part 9."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))


def _are_parts(paths: list[Path], request: Request) -> bool:
    """Whether the files are parts of one table, and not each a series of its own.

    They may be parts if their names say so, or if the first cannot be read as one series. They are
    not if the first two are wide tables that share times.
    """
    quiet = replace(request, notes={})
    tables = [load_table(path, quiet) for path in paths[:2]]
    times, other = (times_in(table, quiet).times for table in (tables[0], tables[-1]))
    if not paths[0].name.startswith("part"):
        with suppress(InputError):
            to_series(tables[0], quiet)
            return False
    if times is not None and other is not None:
        return len(paths) == 1 or not (
            times.is_unique and times.isin(other).any() and len(tables[0].numeric) > 1
        )
    if len({re.sub(r"\d+", "", path.name) for path in paths}) > 1:
        remedy = f"number them in order, or if each is a series, see {option('value_column')}"
        raise InputError("its files have no times, and their names give no order", remedy=remedy)
    return True


def _read_file(name: str, path: Path, request: Request) -> pd.Series:
    try:
        return to_series(load_table(path, request), request)
    except OutOfMemory:
        raise
    except InputError as error:
        remedy = f"to go on without this file, pass {option('exclude', name)}"
        raise InputError(f"{path.name}: {error}", remedy=remedy) from error


def _joined(series: dict[str, pd.Series], request: Request) -> Table:
    def kind_of_times(index: pd.Index) -> object:
        if index.name is None:
            return len(index)
        zone = "known" if has_known_zone(index) else str(getattr(index, "tz", None))
        return index.dtype.kind.replace("f", "i"), zone

    kinds = {kind_of_times(each.index): name for name, each in series.items()}
    if len(kinds) > 1:
        raise InputError(
            f"the rows of {listed(kinds.values(), 2)} cannot be matched",
            remedy="each file needs the same kind of time, with a known zone in all or in none, "
            f"or else the same number of rows; see {option('time_column')}",
        )
    parts = list(series.values())
    sources = dict.fromkeys(each.name for each in parts)
    is_mixed = 1 < len(sources) < len(parts)
    request.note(f"Read {len(parts)} files, from column {listed(sources, 3)}.", warn=is_mixed)
    if len({str(each.index.tz) for each in parts if has_known_zone(each.index)}) > 1:
        local = pd.concat([each.tz_localize(None) for each in parts]).index
        values = pd.concat([each.tz_convert("UTC") for each in parts])
        values.index = in_one_zone(values.index, local)
    else:
        values = pd.concat(parts)
    values = values.rename_axis(parts[0].index.name)
    codes = np.repeat(range(len(parts)), list(map(len, parts)))
    panel = spread(values, codes, pd.Index(list(series)), values.index, request)
    return Table(panel.set_axis(pd.RangeIndex(1, len(panel) + 1)), times=panel.index)
