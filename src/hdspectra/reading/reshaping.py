"""Reshape a wide, long or transposed table to one row per time and one column per series."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.codes import equals_code
from hdspectra.panel.times.columns import holds_times, plain_name, role_of
from hdspectra.panel.times.dates import label, looks_like_time
from hdspectra.panel.times.index import check_distinct, time_index
from hdspectra.reading import keys
from hdspectra.reading.request import Request, match_name
from hdspectra.reading.table import Table, distinct_names
from hdspectra.reading.timing import Timing, conventions, times_in

_PREFERRED_VALUES = ("adj close", "adjusted close", "adjusted", "close", "close last", "value")
_QUOTE_FIELD = re.compile(r"(?i)\b(adj[ ._]?close|adjusted|close|open|high|low|volume)\b")
# 1960, X1960, FY1960, 1960 [YR1960], or digits such as 196001.
_YEAR_LABEL = re.compile(r"(\D*(18|19|20)\d\d){1,2}\W*|(18|19|20)\d\d(\d\d){1,2}")


def to_wide(table: Table, request: Request) -> pd.DataFrame:
    """The table's series, in the file's order of rows, with NaN in the gaps."""
    if table.times is None and not table.rows_are_times:
        across = _times_in_header(table)
        if across or request.transpose:
            table = _transposed(table, across, request)
    timing = times_in(table, request)
    described = {*timing.sources, *timing.others, *request.exclude}
    series = {name: name for name in table.numeric if name not in described}
    if table.times is None:
        if timing.times is None and request.name_column is not None:
            raise InputError(f"a long table needs a time column; see {option('time_column')}")
        rows = np.arange(len(table.frame)) if timing.times is None else timing.times.factorize()[0]
        if names := keys.name_columns(table, rows, timing.sources, request):
            return _pivoted(table, timing, names, [k for k in series if k not in names], request)
        texts = table.frame.columns.difference([*table.numeric, *described], sort=False)
        request.left_out("columns of text", texts)
        series = _one_field(list(series), request)
    panel = _wide(table, series, timing.times, request)
    # Series that the user excluded stay as empty columns, so that the caller can check that each
    # excluded name exists. For a transposed table it has no other list of those names.
    return panel.reindex(columns=[*panel, *table.frame.columns.intersection(request.exclude)])


def to_series(table: Table, request: Request) -> pd.Series:
    """The one series in a table such as Date, Open, High, Low, Close, under its column's name."""
    timing = times_in(table, request)
    name = _value_column(
        [k for k in table.numeric if k not in timing.sources + timing.others], request
    )
    return _wide(table, {name: name}, timing.times, request)[name]


def _wide(
    table: Table, series: dict[str, str], times: pd.Index | None, request: Request
) -> pd.DataFrame:
    """The panel in a wide table. ``series`` maps each series' name to the column that holds it."""
    names = list(series.values())
    if times is not None:
        remedy = (
            f"remove one row. If other columns hold the time, see {option('time_column')}. "
            f"For a long table, see {option('name_column')} and {option('value_column')}"
        )
        check_distinct(times, table.frame.index, remedy)
    values = _checked(table.numbers(names), table, times, lambda _, at: names[at], request)
    return pd.DataFrame(values, times, list(series), copy=False)


def _checked(
    values: Array,
    table: Table,
    times: pd.Index | None,
    name_at: Callable[[int, int], str],
    request: Request,
) -> Array:
    """The values with NaN for the codes of gaps, provided that all others are possible."""
    for code in request.gap_codes:
        values = np.where(equals_code(values, code), np.nan, values)
    faults = {"the value {} is infinite": np.isinf(values)}
    if request.prices:
        faults["the price {} is not positive"] = (values.real <= 0) | (np.abs(values.imag) > 0)
    for fault, failing in faults.items():
        if failing.any():
            row, column = np.argwhere(failing)[0]
            value, time = values[row, column], "" if times is None else f" ({label(times[row])})"
            raise InputError(
                f"row {table.frame.index[row]}{time}, column {name_at(row, column)!r}: "
                f"{fault.format(f'{value:g}')}",
                remedy=f"correct it, or pass {option('missing', str(value))} if it marks a gap",
            )
    return values


def _pivoted(
    table: Table, timing: Timing, names: list[str], measures: list[str], request: Request
) -> pd.DataFrame:
    codes, series = keys.joined_names(table, names)
    if "" in series:
        row = table.frame.index[np.argmax(codes == series.get_loc(""))]
        raise InputError(f"row {row}, column {listed(names)}: no series name")
    if len(measures) > 1 and request.value_column is None:
        # A column that is constant within each series describes it, as a latitude does.
        counts = table.frame[measures].groupby(codes).nunique().max()
        measures = list(counts.index[counts > 1]) or measures
    column = _value_column(
        measures, request, doubt=keys.as_part_of_time(table, names, timing.sources)
    )
    values = np.where(series.isin(request.exclude)[codes, None], np.nan, table.numbers([column]))
    values = _checked(values, table, timing.times, lambda row, _: series[codes[row]], request)
    request.note(f"Read a long table: names in {listed(names)}, values in {column!r}.")
    return spread(pd.Series(values[:, 0], timing.times), codes, series, table.frame.index, request)


def spread(
    values: pd.Series, codes: Array, names: pd.Index, lines: pd.Index, request: Request
) -> pd.DataFrame:
    """Put each value in the row of its time and the column of its code, with NaN elsewhere."""
    rows, times = values.index.factorize()
    request.check_size(len(times), len(names))
    wide = np.full((len(times), len(names)), np.nan, dtype=values.dtype)
    is_filled = np.zeros(wide.shape, dtype=bool)
    wide[rows, codes], is_filled[rows, codes] = values, True
    if is_filled.sum() < len(values):
        remedy = f"remove one row, or see {option('name_column')}"
        check_distinct(values.index, lines, remedy, names.to_numpy()[codes])
    panel = pd.DataFrame(wide, times.rename(values.index.name), list(names), copy=False)
    # If some series lack some times, the order in which the times first occur in the file need not
    # be their order in time, so the rows are sorted, unless the user has set `sort_rows`.
    is_ragged = not is_filled.all() and times.dtype.kind in "iufM" and request.sort_rows is None
    return panel.sort_index() if is_ragged else panel


def _value_column(names: list[str], request: Request, doubt: str = "") -> str:
    """The column called close or value, or the only one. Or else ask, with ``doubt`` as a hint."""
    if request.value_column is not None:
        return match_name(request.value_column, names, "value_column")
    if not names:
        raise InputError("it has no column of values")
    plain = {plain_name(name): name for name in names}
    preferred = [plain[name] for name in _PREFERRED_VALUES if name in plain]
    if len(names) > 1 and not preferred:
        choice = f"choose one, as with {option('value_column', names[0])}"
        raise InputError(f"the values could be in {listed(names)}; {choice}", remedy=doubt)
    chosen = (preferred or names)[0]
    others = [k for k in names if k != chosen and not _QUOTE_FIELD.search(plain_name(k))]
    advice = f"Read {chosen!r}; choose with {option('value_column')}."
    request.left_out("the other measures", others, advice)
    return chosen


def _one_field(names: list[str], request: Request) -> dict[str, str]:
    """Each series' column. Of quotes such as 'Close AAPL' and 'Volume AAPL', one field is kept."""
    fields: dict[str, dict[str, str]] = {}
    for name in names:
        if match := _QUOTE_FIELD.search(name.replace("_", " ")):
            series = (name[: match.start()] + name[match.end() :]).strip(" ._-*")
            fields.setdefault(match[0], {})[series] = name
    words = {name.lower() for name in fields}
    shared = set(names).union(*fields.values()).intersection(*fields.values())
    # Columns named "open" and "close" may describe eyes or valves. So these two words alone show
    # stock quotes only if the user has set `prices` or `value_column`.
    may_be_eyes = words == {"open", "close"} and not request.prices and not request.value_column
    if len(words) < 2 or not shared or not any("close" in word for word in words) or may_be_eyes:
        return {name: name for name in names}
    quoted = [name for each in fields.values() for name in each.values()]
    field = _value_column(list(fields), request)
    if len(fields[field]) < 2:
        cause = f"it holds the quotes of one instrument ({listed(quoted)}), which is one series"
        raise InputError(cause, remedy="pass a folder with one such file per series")
    request.note(f"Read the field {field!r}, of {listed(fields)}.")
    request.left_out("columns that are not quotes", sorted(set(names) - set(quoted)))
    return fields[field]


def _times_in_header(table: Table) -> list[str]:
    """The labels that are dates or years, unless a column holds the time."""
    texts = table.frame.columns.difference(table.numeric)
    if any(holds_times(table.frame[name]) for name in texts):
        return []
    if any(role_of(name) in ("date", "time") for name in table.numeric):
        return []
    timed = list(filter(looks_like_time, table.numeric))
    # Without names for the rows, labels such as 1980 could as well be the ids of series.
    if len(timed) < 2 and len(texts):
        numbered = [k for k in table.numeric if re.search(r"\d", k) and role_of(k) != "row"]
        timed = numbered if all(map(_YEAR_LABEL.fullmatch, numbered)) else []
    return timed if len(timed) > 1 else []


def _transposed(table: Table, timed: list[str], request: Request) -> Table:
    """Rows become series, named by their labels, and the header becomes their times.

    Beside ``timed`` columns, any others of numbers describe the series, as a latitude does.
    """
    frame, numeric = table.frame, table.numeric
    labels, first = list(frame.columns.difference(numeric, sort=False)), str(frame.columns[0])
    is_word_before_numbers = not first[0].isdigit() and str(frame.columns[-1])[0].isdigit()
    is_apart = bool(timed) or first in table.faults or is_word_before_numbers
    if first in numeric and first not in timed and (is_apart or role_of(first) == "row"):
        numeric = numeric[1:]
        # A first column of ids names the rows. One of row numbers does so only if no other can.
        if not labels or role_of(first) != "row":
            labels.insert(0, first)
    if timed:
        request.left_out("columns that are not times", sorted(set(numeric) - set(timed)))
    if not numeric:
        raise InputError("it has no series of numbers")
    values = table.numbers(timed or numeric).T
    request.check_size(*values.shape)
    names = distinct_names(_row_names(table, labels) if labels else range(len(frame)), request)
    turned = pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1), names)
    if not table.has_header:
        return Table(turned)
    header = pd.Series(timed or numeric, turned.index, name="time")
    with suppress(ValueError):
        header = pd.to_numeric(header)
    request.note("Took the time from the header, so each row was read as a series.")
    times = time_index(header.to_frame(), {"time": "time"}, conventions(table, request))
    return Table(turned, times=times.rename("time"))


def _row_names(table: Table, labels: list[str]) -> list[str]:
    """Join the first columns of labels that vary, as many as are needed to tell the rows apart."""
    varying = [name for name in labels if table.frame[name].nunique() > 1] or labels
    for count in range(1, len(varying) + 1):
        codes, names = keys.joined_names(table, varying[:count])
        if len(names) == len(codes) and "" not in names:
            break
    return list(names[codes])
