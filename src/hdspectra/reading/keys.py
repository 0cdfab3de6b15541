"""Find the key columns that name the series of a long table, which has a row for each value."""

from collections.abc import Sequence
from itertools import combinations
from math import prod

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times.columns import FEWEST_STEPS, plain_name, role_of
from hdspectra.panel.times.dates import is_whole
from hdspectra.reading.request import Request, match_names
from hdspectra.reading.table import Table

# At most this many columns may name a series together.
_MAX_KEYS = 3
# The columns that name the series are sought among the first columns that repeat their values, up
# to this many of them.
_MAX_CANDIDATES = 8
_NAMES_OF_IDS = (
    "id",
    "subject",
    "participant",
    "unit",
    "station",
    "series",
    "channel",
    "sensor",
    "firm",
)


def name_columns(table: Table, rows: Array, sources: list[str], request: Request) -> list[str]:
    """The columns that tell apart the rows of one time, if the table is long, and else none.

    ``rows`` numbers the times, which come from the columns ``sources``.
    """
    if request.name_column is not None:
        return match_names(request.name_column, list(table.frame.columns), "name_column")
    # If at least half the rows have a time that no other row has, the table is taken to be wide
    # (one row per time). Any repeated times are then reported later, as errors.
    if (np.bincount(rows) == 1).sum() >= len(rows) / 2:
        _refuse_staggered_series(table, sources, request)
        return []
    # Columns of text are tried before those of whole numbers, which may be counts and not ids.
    texts = [k for k, dtype in table.frame.dtypes.items() if dtype.kind == "O" and k not in sources]
    codes = repeating(table, sorted(texts, key=table.faults.__contains__), request)
    found = telling_apart(codes, rows)
    if not found:
        # If no columns tell the rows apart, those of text are taken all the same. The error about a
        # repeated time can then name its series.
        words = tuple(codes)[:_MAX_KEYS]
        codes |= repeating(table, [k for k in table.numeric if k not in sources], request)
        found = telling_apart(codes, rows) or [words]
    chosen = found[0]
    groupings = (pd.factorize(_combined([codes[k] for k in each]))[0].tobytes() for each in found)
    if len(found) > 1 and len(set(groupings)) > 1:
        choices = "; or ".join(option("name_column", ",".join(each)) for each in found)
        raise InputError("several columns could name the series", remedy=f"pass {choices}")
    if any(_may_divide_time(table, name) for name in chosen):
        as_names = option("name_column", ",".join(chosen))
        remedy = f"{as_part_of_time(table, chosen, sources)}; or if it names the series, {as_names}"
        raise InputError("the times repeat", remedy=remedy)
    return list(chosen)


def _refuse_staggered_series(table: Table, sources: list[str], request: Request) -> None:
    """Refuse a long table whose series share no times, since it would pass for one series."""
    # A column called ID in capitals may be the series of Idaho.
    ids = [k for k in table.frame if names_an_id(k) and k not in ("ID", *sources, *request.exclude)]
    if found := list(repeating(table, ids, request)):
        raise InputError(
            f"column {found[0]!r} seems to name series, but they share no times",
            remedy=f"give them common times; or if it names none, {option('exclude', found[0])}",
        )


def as_part_of_time(table: Table, keys: Sequence[str], sources: list[str]) -> str:
    """Advice for columns that may not name series, but divide the time further."""
    together = option("time_column", ",".join(k for k in table.frame if k in (*sources, *keys)))
    return f"if {listed(keys)} is part of the time, such as the hour, pass {together}"


def names_an_id(name: str) -> bool:
    return plain_name(name).rpartition(" ")[2] in _NAMES_OF_IDS


def _may_divide_time(table: Table, name: str) -> bool:
    """Whether a column of numbers could be the hour or the month, by its even steps or its name."""
    column = table.frame[name]
    if column.dtype.kind not in "iuf" or names_an_id(name):
        return False
    are_bare = joined_names(table, [name])[1].str.isdecimal().all()
    return are_bare and (
        np.ptp(np.diff(np.unique(column))) == 0 or role_of(name) not in ("", "row")
    )


def repeating(table: Table, names: list[str], request: Request) -> dict[str, Array]:
    """The first columns of text or whole numbers that repeat their values, as codes from 0."""
    found: dict[str, Array] = {}
    top = table.frame.iloc[:FEWEST_STEPS].select_dtypes("inexact")
    ruled_out = {*top.columns[(top.to_numpy().real % 1 != 0).any(axis=0)], request.value_column}
    for name in (name for name in names if name not in ruled_out):
        column = table.frame[name]
        if column.dtype.kind == "O" or (column.dtype.kind in "iuf" and is_whole(column.to_numpy())):
            codes = pd.factorize(table.labels(name), use_na_sentinel=False)[0]
            if 1 <= codes.max() < len(codes) / 2:
                found[name] = codes
        if len(found) == _MAX_CANDIDATES:
            break
    return found


def telling_apart(codes: dict[str, Array], rows: Array) -> list[tuple[str, ...]]:
    """The smallest sets of columns that tell apart all rows with the same number in ``rows``."""
    sizes = {name: int(each.max()) + 1 for name, each in codes.items()}
    fewest = len(rows) / (rows.max() + 1)
    for count in range(1, _MAX_KEYS + 1):
        sets = (
            each
            for each in combinations(codes, count)
            if prod(map(sizes.__getitem__, each)) >= fewest
        )
        together = ((each, _combined([rows, *map(codes.__getitem__, each)])) for each in sets)
        if found := [each for each, combined in together if pd.Index(combined).is_unique]:
            return found
    return []


def _combined(codes: list[Array]) -> Array:
    """One code for each combination of these."""
    together = codes[0]
    for position, each in enumerate(codes[1:]):
        # The combined codes so far are renumbered from 0, which keeps the product from overflowing.
        together = (pd.factorize(together)[0] if position else together) * (each.max() + 1) + each
    return together


def joined_names(table: Table, keys: list[str]) -> tuple[Array, pd.Index]:
    """Number the distinct rows of these columns, and name each by its labels that are filled."""
    columns = list(map(table.labels, keys))
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for column in columns]
    together = pd.factorize(_combined(codes))[0] if keys[1:] else codes[0]
    # pandas numbers values as they first occur, so each new maximum marks a first occurrence.
    is_first = np.diff(np.maximum.accumulate(together), prepend=-1) > 0
    labels = [column[is_first] for column in columns]
    names = [", ".join(filter(None, map(_as_name, row))) for row in zip(*labels, strict=True)]
    merged, distinct = pd.factorize(pd.Index(names, dtype=object))
    return merged[together], distinct


def _as_name(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) else str(cell)
