"""Reshape a wide, long or transposed table to one row per time and one column per series."""

import re

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.columns.roles import Roles, assign_roles
from hdspectra.reading.layout.header import distinct_labels
from hdspectra.reading.parsing import dates
from hdspectra.reading.parsing.cells import Kind, is_whole, kind_of, plain_name
from hdspectra.reading.parsing.numbers import decimal_mark, to_numbers
from hdspectra.reading.request import Request, listed, match_name, option

_PREFERRED_VALUES = ("adj close", "adjusted close", "adjusted", "close", "close last", "value")
_QUOTE_FIELD = re.compile(r"(?i)\b(adj[ ._]?close|adjusted|close|open|high|low|volume)\b")


def to_wide(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The table's series, in the file's order of rows, with NaN in the gaps."""
    if request.transpose:
        table = _transposed(table, request)
    roles = assign_roles(_without_excluded(table, request), request)
    if not request.transpose and _has_times_across(roles):
        request.note("The header holds the times, so each row was read as a series.")
        table = _transposed(table, request)
        roles = assign_roles(_without_excluded(table, request), request)
    name_column = _name_column(table, roles, request)
    if name_column is not None:
        return _pivoted(table, roles, name_column, request)
    if roles.texts:
        request.note(f"Left out columns of text: {listed(roles.texts)}.", warn=True)
    return _checked_frame(_one_field(roles.numbers, request), roles.times, table.index, request)


def to_series(table: pd.DataFrame, request: Request) -> pd.Series:
    """The one series in a table such as Date, Open, High, Low, Close, under its column's name."""
    roles = assign_roles(table, request)
    name = _value_column(list(roles.numbers), request)
    return _checked_frame({name: roles.numbers[name]}, roles.times, table.index, request)[name]


def _without_excluded(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    return table.drop(columns=[name for name in request.exclude if name in table.columns])


def _checked_frame(
    numbers: dict[str, Array], times: pd.Index | None, rows: pd.Index, request: Request
) -> pd.DataFrame:
    if times is not None:
        _check_distinct(pd.DataFrame({"time": times}), times.name, rows)
    for name, values in numbers.items():
        _check_values(values, name, times, rows, request)
    return pd.DataFrame(numbers, index=pd.RangeIndex(len(rows)) if times is None else times)


def _check_distinct(keys: pd.DataFrame, column: object, rows: pd.Index) -> None:
    repeated = keys.duplicated()
    if repeated.any():
        key = keys.iloc[repeated.argmax()]
        first, second = rows[(keys == key).all(axis=1).to_numpy()][:2]
        series = f" for series {key['name']!r}" if "name" in key else ""
        raise InputError(
            f"duplicate time {dates.label(key['time'])}{series} in rows {first} and {second} of "
            f"column {column!r}; remove one row, or see "
            f"{option('time_column')} and, for a long table, {option('name_column')}"
        )


def _check_values(
    values: Array, name: str, times: pd.Index | None, rows: pd.Index, request: Request
) -> None:
    faults = {"the value {} is infinite": np.isinf(values)}
    if request.prices:
        faults["the price {} is not positive"] = (values.real <= 0) | (np.abs(values.imag) > 0)
    for fault, failing in faults.items():
        if failing.any():
            at = failing.argmax()
            time = "" if times is None else f" ({dates.label(times[at])})"
            raise InputError(
                f"row {rows[at]}{time}, column {name!r}: {fault.format(f'{values[at]:g}')}; "
                f"correct it, or name it with {option('missing')} if it marks a gap"
            )


def _name_column(table: pd.DataFrame, roles: Roles, request: Request) -> str | None:
    """Find the column of series names if the table is long, that is, if its times repeat."""
    if request.name_column is not None:
        if roles.times is None:
            raise InputError(f"a long table needs a time column; see {option('time_column')}")
        return match_name(request.name_column, list(table.columns), "name_column")
    if roles.times is None or len(roles.times) < 1.2 * roles.times.nunique():
        return None
    ids = [name for name, values in roles.numbers.items() if is_whole(values)]
    clashes = {
        name: pd.MultiIndex.from_arrays([roles.times, table[name]]).duplicated().mean()
        for name in roles.texts + ids
        if 1 < table[name].nunique() <= len(table) / 2
    }
    best = min(clashes, key=clashes.__getitem__, default=None)
    return best if best is not None and clashes[best] < 0.1 else None


def _pivoted(table: pd.DataFrame, roles: Roles, name_column: str, request: Request) -> pd.DataFrame:
    value_column = _value_column([name for name in roles.numbers if name != name_column], request)
    names = table[name_column].astype(object).fillna("").astype(str)
    if (names == "").any():
        raise InputError(f"row {(names == '').idxmax()}, column {name_column!r}: no series name")
    values = roles.numbers[value_column]
    long = pd.DataFrame({"time": roles.times, "name": names.to_numpy(), "value": values})
    _check_distinct(long[["time", "name"]], getattr(roles.times, "name", None), table.index)
    long = long[~long["name"].isin(request.exclude)]
    for name, part in long.groupby("name", sort=False):
        times, rows = pd.Index(part["time"]), table.index[part.index]
        _check_values(part["value"].to_numpy(), str(name), times, rows, request)
    request.note(f"Read a long table: names in {name_column!r}, values in {value_column!r}.")
    wide = long.pivot(index="time", columns="name", values="value")
    wide = wide.reindex(index=long["time"].unique(), columns=names.unique())
    return wide.rename_axis(index=getattr(roles.times, "name", None))


def _value_column(names: list[str], request: Request) -> str:
    if request.value_column is not None:
        return match_name(request.value_column, names, "value_column")
    if not names:
        raise InputError("it has no column of values")
    plain = {plain_name(name): name for name in names}
    preferred = [plain[name] for name in _PREFERRED_VALUES if name in plain]
    if len(names) > 1 and not preferred:
        raise InputError(f"choose among {listed(names)} with {option('value_column')}")
    return (preferred or names)[0]


def _one_field(numbers: dict[str, Array], request: Request) -> dict[str, Array]:
    """Of quote columns such as 'Close AAPL' and 'Volume AAPL', keep one field for all series."""
    fields: dict[str, dict[str, Array]] = {}
    for name, values in numbers.items():
        if match := _QUOTE_FIELD.search(name.replace("_", " ")):
            series = (name[: match.start()] + name[match.end() :]).strip(" ._-*")
            fields.setdefault(match[0], {})[series] = values
    covered = sum(map(len, fields.values())) > len(numbers) / 2
    if not covered or len(fields) < 2 or not any("close" in name.lower() for name in fields):
        return numbers
    field = _value_column(list(fields), request)
    if len(fields[field]) < 2:
        raise InputError(
            f"it holds the quotes of one instrument ({listed(numbers)}), which is one series; "
            "pass a folder with one such file per series"
        )
    request.note(f"Read the field {field!r}, of {listed(fields)}.")
    return fields[field]


def _has_times_across(roles: Roles) -> bool:
    if isinstance(roles.times, pd.DatetimeIndex) or len(roles.numbers) < 3:
        return False
    years = bool(roles.texts) and roles.times is None
    timed = [
        kind_of(name) is Kind.TIME or (years and re.fullmatch(r"(18|19|20)\d\d", name))
        for name in roles.numbers
    ]
    return all(timed)


def _transposed(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Rows become series, named by the first column of labels. The header becomes a column."""
    labels = [
        name
        for position, (name, column) in enumerate(table.items())
        if kind_of(column.iloc[-1]) is Kind.TEXT
        or (position == 0 and kind_of(name) is Kind.TEXT and _is_id_label(table.columns))
    ]
    values = table.drop(columns=labels)
    decimal = decimal_mark(values, request)
    rows = [to_numbers(column, decimal, request) for _, column in values.items()]
    names = list(table[labels[0]]) if labels else list(range(len(table)))
    turned = pd.DataFrame(np.array(rows), columns=distinct_labels(["time", *names], request)[1:])
    turned.insert(0, "time", values.columns)
    turned.index += 1
    return turned


def _is_id_label(header: pd.Index) -> bool:
    """Whether the first label stands apart, as 'id' does before dates or numbers."""
    return header[0].startswith("Unnamed") or kind_of(header[-1]) is not Kind.TEXT
