"""Reshape a wide, long or transposed table to one row per time and one column per series."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.counters import ROW_NUMBER, is_whole, plain_name
from hdspectra.panel.times.order import check_distinct
from hdspectra.reading.columns.roles import HEADER_COLUMN, Roles, assign_roles
from hdspectra.reading.layout.header import distinct_labels
from hdspectra.reading.parsing.cells import Kind, kind_of
from hdspectra.reading.parsing.numbers import parse_columns
from hdspectra.reading.request import Request, match_name

_PREFERRED_VALUES = ("adj close", "adjusted close", "adjusted", "close", "close last", "value")
_QUOTE_FIELD = re.compile(r"(?i)\b(adj[ ._]?close|adjusted|close|open|high|low|volume)\b")
# 1960, X1960, FY1960 or 1960 [YR1960].
_YEAR_LABEL = re.compile(r"(\D{0,2}(18|19|20)\d\d\W*){1,2}")
# A header holds the times if they label this share of the numeric columns.
_SHARE_OF_TIMES = 0.8


def _duplicate_remedy() -> str:
    return (
        "remove one row. If another column holds the time, name it with "
        f"{option('time_column')}. A long table needs one column that tells its series apart: "
        f"see {option('name_column')} and {option('value_column')}"
    )


def to_wide(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The table's series, in the file's order of rows, with NaN in the gaps."""
    turned = request.transpose and not table.attrs.get("rows_are_times")
    if turned:
        table = _transposed(table, request)
    roles = _roles(table, request, turned=turned)
    if not request.transpose and (times := _times_across(table, roles)):
        request.note("The header holds the times, so each row was read as a series.")
        table = _transposed(_without_attributes(table, times, request), request)
        roles = _roles(table, request, turned=True)
    name_column = _name_column(table, roles, request)
    if name_column is not None:
        return _pivoted(table, roles, name_column, request)
    if roles.texts:
        request.note(f"Left out columns of text: {listed(roles.texts)}.", warn=True)
    return _checked_frame(_one_field(list(roles.numbers), request), roles, table.index, request)


def to_series(table: pd.DataFrame, request: Request) -> pd.Series:
    """The one series in a table such as Date, Open, High, Low, Close, under its column's name."""
    roles = assign_roles(table, request)
    name = _value_column(list(roles.numbers), request)
    return _checked_frame({name: name}, roles, table.index, request)[name]


def _checked_frame(
    columns: dict[str, str], roles: Roles, rows: pd.Index, request: Request
) -> pd.DataFrame:
    """``columns`` gives the column that holds each series."""
    if roles.times is not None:
        check_distinct(roles.times, rows, _duplicate_remedy())
    series = {name: roles.values(column) for name, column in columns.items()}
    for name, values in series.items():
        _check_values(values, name, roles.times, rows, request)
    return pd.DataFrame(series, pd.RangeIndex(len(rows)) if roles.times is None else roles.times)


def _roles(table: pd.DataFrame, request: Request, *, turned: bool) -> Roles:
    """The roles of the columns that are not excluded. An excluded time still orders the rows."""
    excluded = table.columns.isin(request.exclude)
    roles = assign_roles(table.loc[:, ~excluded], request, turned=turned)
    if roles.times is None and excluded.any():
        with suppress(InputError):  # The user may have excluded the column for its faults.
            times = assign_roles(table.loc[:, excluded], request, turned=turned).times
            return replace(roles, times=times) if times is not None and times.is_unique else roles
    return roles


def _check_values(
    values: Array, names: str | Array, times: pd.Index | None, rows: pd.Index, request: Request
) -> None:
    faults = {"the value {} is infinite": np.isinf(values)}
    if request.prices:
        faults["the price {} is not positive"] = (values.real <= 0) | (np.abs(values.imag) > 0)
    for fault, failing in faults.items():
        if failing.any():
            at = failing.argmax()
            name = names if isinstance(names, str) else names[at]
            time = "" if times is None else f" ({dates.label(times[at])})"
            raise InputError(
                f"row {rows[at]}{time}, column {name!r}: {fault.format(f'{values[at]:g}')}; "
                f"correct it, or pass {option('missing', str(values[at]))} if it marks a gap"
            )


def _name_column(table: pd.DataFrame, roles: Roles, request: Request) -> str | None:
    """Find the column of series names if the table is long, that is, if its times repeat."""
    if request.name_column is not None:
        return match_name(request.name_column, list(table.columns), "name_column")
    if roles.times is None or len(roles.times) < 1.2 * roles.times.nunique():
        return None
    ids = [
        name for name, values in roles.numbers.items() if name in roles.faults or is_whole(values)
    ]
    clashes = {
        name: pd.MultiIndex.from_arrays([roles.times, table[name]]).duplicated().mean()
        for name in roles.texts + ids
        if 1 < table[name].nunique() <= len(table) / 2
    }
    best = min(clashes, key=clashes.__getitem__, default=None)
    return best if best is not None and clashes[best] < 0.1 else None


def _pivoted(table: pd.DataFrame, roles: Roles, name_column: str, request: Request) -> pd.DataFrame:
    times = roles.times
    if times is None:
        raise InputError(f"a long table needs a time column; see {option('time_column')}")
    names = table[name_column].astype(object).fillna("").astype(str).to_numpy()
    if (names == "").any():
        row = table.index[np.argmax(names == "")]
        raise InputError(f"row {row}, column {name_column!r}: no series name")
    check_distinct(times, table.index, _duplicate_remedy(), names)
    columns, series = pd.factorize(names)
    candidates = [name for name in roles.numbers if name != name_column]
    # A column that is constant within each series describes it, as an id or a latitude does.
    varying = [name for name in candidates if table[name].groupby(columns).nunique().max() > 1]
    value_column = _value_column(
        candidates if request.value_column else varying or candidates, request
    )
    values = np.where(pd.Index(names).isin(request.exclude), np.nan, roles.values(value_column))
    _check_values(values, names, times, table.index, request)
    request.note(f"Read a long table: names in {name_column!r}, values in {value_column!r}.")
    rows, index = times.factorize()
    request.check_cells(len(index) * len(series))
    wide = np.full((len(index), len(series)), np.nan, dtype=values.dtype)
    wide[rows, columns] = values
    return pd.DataFrame(wide, index.rename(times.name), series)


def _value_column(names: list[str], request: Request) -> str:
    if request.value_column is not None:
        return match_name(request.value_column, names, "value_column")
    if not names:
        raise InputError("it has no column of values")
    plain = {plain_name(name): name for name in names}
    preferred = [plain[name] for name in _PREFERRED_VALUES if name in plain]
    if len(names) > 1 and not preferred:
        raise InputError(
            f"the values could be in {listed(names)}; "
            f"choose one, as with {option('value_column', names[0])}"
        )
    return (preferred or names)[0]


def _one_field(numbers: list[str], request: Request) -> dict[str, str]:
    """Of quote columns such as 'Close AAPL' and 'Volume AAPL', keep one field for all series."""
    fields: dict[str, dict[str, str]] = {}
    for name in numbers:
        if match := _QUOTE_FIELD.search(name.replace("_", " ")):
            series = (name[: match.start()] + name[match.end() :]).strip(" ._-*")
            fields.setdefault(match[0], {})[series] = name
    covered = sum(map(len, fields.values())) > len(numbers) / 2
    if not covered or len(fields) < 2 or not any("close" in name.lower() for name in fields):
        return {name: name for name in numbers}
    field = _value_column(list(fields), request)
    if len(fields[field]) < 2:
        raise InputError(
            f"it holds the quotes of one instrument ({listed(numbers)}), which is one series; "
            "pass a folder with one such file per series"
        )
    request.note(f"Read the field {field!r}, of {listed(fields)}.")
    return fields[field]


def _times_across(table: pd.DataFrame, roles: Roles) -> set[str]:
    """The labels that are times, if those of most numeric columns are; and otherwise none."""
    if isinstance(roles.times, pd.DatetimeIndex):
        return set()
    untimed = roles.times is None or ROW_NUMBER.fullmatch(plain_name(roles.times.name))
    years = bool(roles.texts) and bool(untimed)
    timed = {
        name
        for name in table.columns
        if kind_of(name) is Kind.TIME or (years and _YEAR_LABEL.fullmatch(name))
    }
    count = len(timed & set(roles.numbers))
    return timed if count >= max(3, _SHARE_OF_TIMES * len(roles.numbers)) else set()


def _without_attributes(table: pd.DataFrame, times: set[str], request: Request) -> pd.DataFrame:
    """Beside the times and the names, a column describes the series, as a latitude does."""
    others = [
        name
        for name, cell in table.iloc[-1, 1:].items()
        if name not in times and kind_of(cell) is not Kind.TEXT
    ]
    if unasked := [name for name in others if name not in request.exclude]:
        request.note(f"Left out columns that are not times: {listed(unasked)}.", warn=True)
    return table.drop(columns=others)


def _transposed(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Rows become series, named by the first column of labels. A header becomes a column."""
    columns = [column for _, column in table.items()]
    is_label = [kind_of(cell) is Kind.TEXT for cell in table.iloc[-1]]
    is_label[0] |= kind_of(table.columns[0]) is Kind.TEXT and _is_id_label(table.columns)
    numeric = [column for column, label in zip(columns, is_label, strict=True) if not label]
    numbers, faults = parse_columns(numeric, table.attrs.get("delimiter"), request)
    if faults or not numbers:
        raise InputError(next(iter(faults.values()), "it has no rows of numbers"))
    names = list(columns[is_label.index(True)]) if any(is_label) else range(len(table))
    labels = distinct_labels([HEADER_COLUMN, *names], request)[1:]
    turned = pd.DataFrame(np.array(list(numbers.values())), columns=labels)
    if table.attrs["has_header"]:
        turned.insert(0, HEADER_COLUMN, list(numbers))
    turned.index += 1
    return turned


def _is_id_label(header: pd.Index) -> bool:
    """Whether the first label stands apart, as 'id' does before dates or numbers."""
    return header[0].startswith("Unnamed") or kind_of(header[-1]) is not Kind.TEXT
