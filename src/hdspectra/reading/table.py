"""The table that every format gives, and the typing of columns that were stored as text."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.cells import UNCALCULATED, Grid, Kind
from hdspectra.reading.request import Request


@dataclass(frozen=True)
class Table:
    """Columns of numbers and of text, under distinct names and the file's own row numbers."""

    frame: pd.DataFrame
    has_header: bool = True
    times: pd.Index | None = None
    """The times, if the format states them. Every column is then a series."""
    rows_are_times: bool = False
    """Whether the option to transpose has been dealt with."""
    faults: dict[str, str] = field(default_factory=dict)
    """An error message for each column that mixes numbers and text, in case it is a series."""
    written: Callable[[str], pd.Series] | None = None
    """Gives a column of numbers as its text, such as 007, in case it names the series."""
    day_zero: str = "1899-12-30"
    """The date that a spreadsheet numbers 0."""
    attrs: dict[str, Any] = field(default_factory=dict)
    other_names: Sequence[str] = ()
    """Series that the file holds and the table does not, which the user may exclude."""

    @cached_property
    def numeric(self) -> list[str]:
        """The columns that could be series: those of numbers, with or without faults."""
        types = zip(self.frame.columns, self.frame.dtypes, strict=True)
        return [name for name, dtype in types if dtype.kind in "iufc" or name in self.faults]

    def labels(self, name: str) -> pd.Series:
        """A column as it was written, in which the ids 01 and 1 differ."""
        if self.written is None or self.frame[name].dtype.kind == "O":
            return self.frame[name]
        return self.written(name).loc[self.frame.index]

    def numbers(self, names: Sequence[str]) -> Array:
        """The values of these columns, which must hold nothing but numbers and gaps."""
        if faulty := [name for name in names if name in self.faults]:
            raise InputError(self.faults[faulty[0]])
        values = self.frame[list(names)].to_numpy()
        return values if values.dtype.kind in "fc" else values.astype(float)


def distinct_names(labels: Iterable[object], request: Request) -> list[str]:
    """Text labels that differ. A blank one becomes 'Unnamed: k', as in pandas."""
    names = [" ".join(str(label).split()) or f"Unnamed: {k}" for k, label in enumerate(labels)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        request.warn(f"Numbered the columns that share a name: {listed(repeated)}.")
    taken: dict[str, None] = {}
    copies: dict[str, Iterable[int]] = defaultdict(lambda: itertools.count(1))
    for name in names:
        numbered = (f"{name} ({copy})" if copy > 1 else name for copy in copies[name])
        taken[next(each for each in numbered if each not in taken)] = None
    return list(taken)


def typed_table(grid: Grid, rows: Array, columns: Array, names: list[str]) -> Table:
    """The columns as numbers where all their cells are numbers or gaps, and otherwise as text."""
    kinds, places = (each.T[columns].take(rows, axis=1) for each in (grid.kinds, grid.places))
    lines, labels = pd.Index(grid.lines[rows]), pd.Index(names, dtype=object)
    is_number = kinds == Kind.NUMBER
    # A column with any date in it is not parsed as numbers. Otherwise a date such as 10.2024, which
    # looks like a number, would count as evidence of which decimal mark the file uses.
    is_parsed = is_number.any(axis=1) & ~(kinds == Kind.TIME).any(axis=1)
    is_text = kinds != Kind.BLANK
    is_parsed |= ~is_text.any(axis=1)
    values = grid.numbers(places[is_parsed], is_number[is_parsed])
    is_text[is_parsed] &= np.isnan(values)
    has_text = is_text.any(axis=1)

    def written(name: str) -> pd.Series:
        cells = grid.cells.take(places[labels.get_loc(name)])
        return pd.Series(pd.array(cells, dtype="string[pyarrow]"), lines, name=name)

    numbers = pd.DataFrame(values[~has_text[is_parsed]].T, lines, labels[~has_text], copy=False)
    frame = pd.concat([numbers, *map(written, labels[has_text])], axis=1)[labels]
    faults = {}
    for position in np.flatnonzero(has_text & is_number.any(axis=1)):
        faulty = is_text[position] if is_parsed[position] else kinds[position] == Kind.TIME
        faults[names[position]] = _describe_fault(frame[names[position]], faulty.argmax())
    return Table(frame, faults=faults, written=written)


def _describe_fault(column: pd.Series, position: int) -> str:
    cell, place = column.iloc[position], f"row {column.index[position]}, column {column.name!r}"
    if cell == UNCALCULATED:
        return (
            f"{place} holds a formula with no stored value, as in a workbook that a program wrote; "
            "open it in a spreadsheet, recalculate and save it"
        )
    return (
        f"{place}: {listed([cell])} is not a number; write it out in digits, or pass "
        f"{option('missing', cell[:80])} if it marks a gap; or leave the column out with "
        f"{option('exclude', column.name)}; see also {option('decimal')} and {option('delimiter')}"
    )


def frame_table(frame: pd.DataFrame, request: Request) -> Table:
    """A stored frame as a table. Any index but 0, 1, 2, … becomes a column, and text is parsed."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = pd.Index([" ".join(map(str, levels)) for levels in frame.columns])
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    has_header = not isinstance(frame.columns, pd.RangeIndex)
    frame.columns = pd.Index(distinct_names(frame.columns, request), dtype=object)
    frame.index, frame.attrs = pd.RangeIndex(1, len(frame) + 1), {}
    types = frame.dtypes.items()
    texts = [str(k) for k, each in types if each.kind in "Ob" and "period" not in each.name]
    if not texts:
        return Table(frame, has_header)
    distinct: list[object] = []
    places = np.empty((len(frame), len(texts)), dtype=int)
    for position, name in enumerate(texts):
        codes, cells = pd.factorize(frame[name])
        places[:, position] = np.where(codes < 0, -1, codes + len(distinct))
        distinct += list(cells)
    grid = Grid.of(distinct, places, frame.index.to_numpy(), request)
    columns = np.flatnonzero((grid.kinds == Kind.NUMBER).any(axis=0))
    names = [texts[k] for k in columns]
    parsed = typed_table(grid, np.arange(len(frame)), columns, names)
    joined = pd.concat([frame.drop(columns=names), parsed.frame], axis=1)[frame.columns]
    return Table(joined, has_header, faults=parsed.faults, written=frame.__getitem__)
