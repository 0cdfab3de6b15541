"""Reshape a wide, long or transposed table to one row per time and one column per series."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times import dates
from hdspectra.panel.times.columns import ROW_NUMBER, is_even, is_monotone, plain_name
from hdspectra.panel.times.index import check_distinct
from hdspectra.reading.cells import Kind, kind_of, parse_columns
from hdspectra.reading.layout import distinct_labels
from hdspectra.reading.long import as_time, joined_names, name_columns
from hdspectra.reading.request import Request, match_name
from hdspectra.reading.roles import HEADER_COLUMN, Roles, assign_roles, kind_of_column

_PREFERRED_VALUES = ("adj close", "adjusted close", "adjusted", "close", "close last", "value")
_QUOTE_FIELD = re.compile(r"(?i)\b(adj[ ._]?close|adjusted|close|open|high|low|volume)\b")
# 1960, X1960, FY1960 or 1960 [YR1960].
_YEAR_LABEL = re.compile(r"(\D{0,2}(18|19|20)\d\d\W*){1,2}")
# A header holds the times if they label this share of the numeric columns.
_SHARE_OF_TIMES = 0.8


def to_wide(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The table's series, in the file's order of rows, with NaN in the gaps."""
    if request.transpose and not table.attrs.get("rows_are_times"):
        dated = {name for name in table.columns if kind_of(name) is Kind.TIME}
        table = _transposed(table, request, dated if len(dated) > table.shape[1] / 2 else None)
    # What is found in a table that then has to be turned is of no interest to the user.
    trial = replace(request, notes={})
    roles = _roles(table, trial)
    if not request.transpose and (times := _times_across(table, roles)):
        request.note("The header holds the times, so each row was read as a series.")
        table = _transposed(table, request, times)
        roles = _roles(table, request)
    else:
        request.notes.update(trial.notes)
    if names := name_columns(table, roles, request):
        return _pivoted(table, roles, names, request)
    request.left_out("columns of text", roles.texts)
    series = {name: name for name in roles.numbers}
    if not table.attrs.get("known_time"):
        series = _one_field(list(series), request)
    panel = _checked_frame(series, roles, table.index, request)
    # An excluded row of a turned table is known only here, so it stays as an empty column.
    return panel.reindex(columns=[*panel, *table.columns.intersection(request.exclude)])


def to_series(table: pd.DataFrame, request: Request) -> pd.Series:
    """The one series in a table such as Date, Open, High, Low, Close, under its column's name."""
    roles = assign_roles(table, request)
    # The close stands for a day's quotes, as the user of a folder of them expects.
    name = _value_column(list(roles.numbers), request, unnamed=_QUOTE_FIELD)
    return _checked_frame({name: name}, roles, table.index, request)[name]


def _checked_frame(
    columns: dict[str, str], roles: Roles, rows: pd.Index, request: Request
) -> pd.DataFrame:
    """``columns`` gives the column that holds each series."""
    if roles.times is not None:
        _check_times(roles.times, rows)
    series = {name: roles.values(column) for name, column in columns.items()}
    values = np.array(list(series.values())).reshape(len(series), len(rows))
    for name, each in series.items() if request.prices or np.isinf(values).any() else ():
        _check_values(each, name, roles.times, rows, request)
    return pd.DataFrame(values.T, roles.times, list(series), copy=False)


def _roles(table: pd.DataFrame, request: Request) -> Roles:
    """The roles of the columns that are not excluded. An excluded time still orders the rows."""
    excluded = table.columns.isin(request.exclude)
    roles = assign_roles(table.loc[:, ~excluded] if excluded.any() else table, request)
    if roles.times is None and excluded.any():
        with suppress(InputError):  # The user may have excluded the column for its faults.
            times = assign_roles(table.loc[:, excluded], request).times
            return replace(roles, times=times) if times is not None and times.is_unique else roles
    return roles


def _check_times(times: pd.Index, rows: pd.Index, names: Array | None = None) -> None:
    remedy = (
        f"remove one row. If another column holds the time, name it with {option('time_column')}. "
        "A long table needs columns that tell its series apart: "
        f"see {option('name_column')} and {option('value_column')}"
    )
    check_distinct(times, rows, remedy, names)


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


def _pivoted(table: pd.DataFrame, roles: Roles, keys: list[str], request: Request) -> pd.DataFrame:
    times = roles.times
    if times is None:
        raise InputError(f"a long table needs a time column; see {option('time_column')}")
    columns, series = joined_names(table[keys])
    names = series.to_numpy()[columns]
    if "" in series:
        row = table.index[np.argmax(names == "")]
        raise InputError(f"row {row}, column {listed(keys)}: no series name")
    if not pd.Index(times.factorize()[0] * len(series) + columns).is_unique:
        _check_times(times, table.index, names)

    def varying(names: Iterable[str]) -> list[str]:
        """A column that is constant within each series describes it, as a latitude does."""
        others = (name for name in names if name not in keys)
        return [name for name in others if table[name].groupby(columns).nunique().max() > 1]

    request.left_out("columns of text", varying(roles.texts))
    candidates = [name for name in roles.numbers if name not in keys]
    if len(candidates) > 1 and request.value_column is None:
        candidates = varying(candidates) or candidates
    # Hours and periods of the day are whole numbers without a gap, and ids may be.
    is_count = keys[0] in roles.numbers and np.ptp(roles.numbers[keys[0]]) == len(series) - 1
    value_column = _value_column(candidates, request, doubt=as_time(keys, roles) * bool(is_count))
    values = roles.values(value_column)
    values = np.where(series.isin(request.exclude)[columns], np.nan, values)
    _check_values(values, names, times, table.index, request)
    request.note(f"Read a long table: names in {listed(keys)}, values in {value_column!r}.")
    return spread(values, times, columns, list(series), request)


def spread(
    values: Array, times: pd.Index, columns: Array, names: list[str], request: Request
) -> pd.DataFrame:
    """Put each value in the row of its time and in its column, with NaN elsewhere."""
    rows, index = times.factorize()
    request.check_cells(len(index) * len(names))
    wide = np.full((len(index), len(names)), np.nan, dtype=values.dtype)
    wide[rows, columns] = values
    return pd.DataFrame(wide, index.rename(times.name), names, copy=False)


def _value_column(
    names: list[str], request: Request, *, doubt: str = "", unnamed: re.Pattern[str] | None = None
) -> str:
    """Choose the values or ask, adding ``doubt``. Warn of the other columns, but ``unnamed``."""
    if request.value_column is not None:
        return match_name(request.value_column, names, "value_column")
    if not names:
        raise InputError("it has no column of values")
    plain = {plain_name(name): name for name in names}
    preferred = [plain[name] for name in _PREFERRED_VALUES if name in plain]
    if len(names) > 1 and not preferred:
        raise InputError(
            f"the values could be in {listed(names)}; "
            f"choose one, as with {option('value_column', names[0])}" + f"; {doubt}" * bool(doubt)
        )
    chosen = (preferred or names)[0]
    others = [k for k in names if k != chosen and not (unnamed and unnamed.search(plain_name(k)))]
    advice = f"Read {chosen!r}; choose with {option('value_column')}."
    request.left_out("the other measures", others, advice)
    return chosen


def _one_field(numbers: list[str], request: Request) -> dict[str, str]:
    """Of quote columns such as 'Close AAPL' and 'Volume AAPL', keep one field for all series."""
    fields: dict[str, dict[str, str]] = {}
    for name in numbers:
        if match := _QUOTE_FIELD.search(name.replace("_", " ")):
            series = (name[: match.start()] + name[match.end() :]).strip(" ._-*")
            fields.setdefault(match[0], {})[series] = name
    covered = sum(map(len, fields.values())) > len(numbers) / 2
    # Eyes and valves open and close too, so these two words alone do not make quotes.
    words = {name.lower() for name in fields}
    is_asked = request.prices or request.value_column is not None
    enough = len(words) > 1 and (is_asked or words != {"open", "close"})
    if not covered or not enough or not any("close" in word for word in words):
        return {name: name for name in numbers}
    quoted = {name for each in fields.values() for name in each.values()}
    field = _value_column(list(fields), request)
    if len(fields[field]) < 2:
        raise InputError(
            f"it holds the quotes of one instrument ({listed(numbers)}), which is one series; "
            "pass a folder with one such file per series"
        )
    request.note(f"Read the field {field!r}, of {listed(fields)}.")
    request.left_out("columns that are not quotes", (k for k in numbers if k not in quoted))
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
    digits = [name for name in table.columns if name.isdecimal()]
    values = np.array(digits, dtype=float)
    # Dates such as 202401, or a spreadsheet's numbers for days.
    if years and digits and values.min() > 1e4 and is_monotone(values) and is_even(values):
        timed |= set(digits)
    count = len(timed & set(roles.numbers))
    return timed if count >= max(3, _SHARE_OF_TIMES * len(roles.numbers)) else set()


def _transposed(table: pd.DataFrame, request: Request, times: set[str] | None) -> pd.DataFrame:
    """Rows become series, named by their labels. A header becomes a column.

    If the header's ``times`` are known, any other column of numbers describes the series, as a
    latitude does.
    """
    columns = {str(name): column for name, column in pd.DataFrame(table).items()}
    kinds = {k: kind_of_column(columns[k], request) for k in columns if k not in (times or ())}
    labels, first = [name for name, kind in kinds.items() if kind is Kind.TEXT], table.columns[0]
    # Numeric ids in the first column name the rows. Row numbers do so only if nothing else does.
    is_id = not labels if first.startswith("Unnamed") else kind_of(table.columns[-1]) != Kind.TEXT
    if is_id and kind_of(first) is Kind.TEXT and first in kinds and first not in labels:
        labels.insert(0, first)
    others = [k for k in kinds if (times or k == "Unnamed: 0") and k not in labels]
    request.left_out("columns that are not times", (k for k in others if kinds[k] != Kind.BLANK))
    numeric = [column for name, column in columns.items() if name not in labels + others]
    numbers, faults = parse_columns(numeric, table.attrs, request)
    if faults or not numbers:
        raise InputError(next(iter(faults.values()), "it has no rows of numbers"))
    names = _row_names(table[labels]) if labels else range(len(table))
    distinct = distinct_labels([HEADER_COLUMN, *names], request)[1:]
    turned = pd.DataFrame(np.array(list(numbers.values())), columns=distinct)
    turned.attrs = {"turned": True, "known_time": times and HEADER_COLUMN}
    if table.attrs["has_header"]:
        turned.insert(0, HEADER_COLUMN, list(numbers))
    turned.index += 1
    return turned


def _row_names(labels: pd.DataFrame) -> list[str]:
    """Join the first columns of labels that vary, as many as are needed to tell the rows apart."""
    varying = [name for name, column in labels.items() if column.nunique() > 1] or list(labels)
    for count in range(1, len(varying) + 1):
        codes, names = joined_names(labels[varying[:count]])
        if len(names) == len(labels) and "" not in names:
            break
    return list(names[codes])
