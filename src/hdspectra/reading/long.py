"""Recognise a long table, which has a row for each time and series, and name its series."""

from collections.abc import Sequence
from itertools import combinations
from math import prod

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times.columns import ROW_NUMBER, is_whole, plain_name
from hdspectra.reading.request import Request, match_names
from hdspectra.reading.roles import Roles

# Keys are looked for among this many columns that repeat their values.
_MOST_KEYS = 5
# So many counts almost never fill this share of a grid without one repeat, as keys do.
_MIN_ROWS, _SHARE_OF_GRID = 20, 0.6
_IDS = ("id", "subject", "participant", "unit", "station", "series", "channel", "sensor", "firm")


def name_columns(table: pd.DataFrame, roles: Roles, request: Request) -> list[str]:
    """The columns that tell the series apart if the table is long, and otherwise none."""
    if request.name_column is not None:
        return match_names(request.name_column, list(table.columns), "name_column")
    times = roles.times
    if times is None or (times.is_unique and ROW_NUMBER.fullmatch(plain_name(times.name))):
        if request.time_column is None and not table.attrs.get("known_time"):
            _ask_about_keys(table, roles)
        return []
    rows = times.factorize()[0]
    if len(rows) < 1.2 * (rows.max() + 1):
        return []
    keys = _keys(table, roles)
    texts = [name for name in keys if name in roles.texts]
    for choices in ([(name,) for name in keys], list(combinations(texts[:_MOST_KEYS], 2))):
        clashes = {each: _clashes([rows, *(keys[name] for name in each)]) for each in choices}
        if clashes and min(clashes.values()) < 0.1:
            best = min(clashes, key=clashes.__getitem__)
            if best[0] in roles.counters and not ROW_NUMBER.fullmatch(plain_name(best[0])):
                names = option("name_column", best[0])
                raise InputError(
                    f"the times repeat; {as_time(best, roles)}; or if it names the series, {names}"
                )
            return list(best)
    return []


def as_time(keys: Sequence[str], roles: Roles) -> str:
    """Advice for a column that may not name series, but divide the time further."""
    together = option("time_column", ",".join([*roles.sources, *keys]))
    return f"if {keys[0]!r} is part of the time, such as the hour, pass {together}"


def joined_names(labels: pd.DataFrame) -> tuple[Array, pd.Index]:
    """Number the distinct rows of labels, and name each by those of its labels that are filled."""
    codes = _combined(
        [pd.factorize(cells, use_na_sentinel=False)[0] for _, cells in labels.items()]
    )
    rows = labels.iloc[np.flatnonzero(~pd.Index(codes).duplicated())].to_numpy(dtype=object)
    names = [", ".join(filter(None, map(_as_name, row))) for row in rows]
    merged, distinct = pd.factorize(pd.Index(names, dtype=object))
    return merged[codes], distinct


def _as_name(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) else str(cell)


def _keys(table: pd.DataFrame, roles: Roles) -> dict[str, Array]:
    """The columns of text or whole numbers that repeat their values, as codes from 0."""
    ids = (name for name, each in roles.numbers.items() if name in roles.faults or is_whole(each))
    codes = {
        name: pd.factorize(table[name], use_na_sentinel=False)[0]
        for name in [*roles.texts, *ids, *roles.counters][:50]
    }
    return {name: each for name, each in codes.items() if 1 <= each.max() < len(table) / 2}


def _combined(codes: list[Array]) -> Array:
    together = codes[0]
    for each in codes[1:]:
        together = pd.factorize(together * (each.max() + 1) + each)[0]
    return together


def _clashes(codes: list[Array]) -> float:
    """The share of the rows that repeat an earlier row's codes."""
    return float(1 - (_combined(codes).max() + 1) / len(codes[0]))


def _ask_about_keys(table: pd.DataFrame, roles: Roles) -> None:
    """Columns such as trial and subject label the rows, but nothing shows which is the time."""
    keys = _keys(table, roles) if len(table) >= _MIN_ROWS else {}
    first = [name for name in table.columns if name in keys][:_MOST_KEYS]
    for names in (*combinations(first, 2), *combinations(first, 3)):
        sizes = {name: int(keys[name].max()) + 1 for name in names if name in roles.numbers}
        grid = prod(int(keys[name].max()) + 1 for name in names)
        if sizes and len(table) >= _SHARE_OF_GRID * grid and not _clashes([keys[k] for k in names]):
            times = sorted(sizes, key=lambda name: (plain_name(name).endswith(_IDS), -sizes[name]))
            long = "; or ".join(
                f"{option('time_column', time)} and "
                f"{option('name_column', ','.join(name for name in names if name != time))}"
                for time in times
            )
            # A year that stays or only rises would be part of such a time as well.
            whole = [k for k, each in roles.numbers.items() if is_whole(each)]
            slow = [k for k in whole if (np.diff(roles.numbers[k]) != 0).mean() < 0.1]
            together = ",".join(name for name in table.columns if name in (*slow, *names))
            raise InputError(
                f"{listed(names)} label the rows, and are not series. For a long table, pass "
                f"{long}; if they give the time together, {option('time_column', together)}"
            )
