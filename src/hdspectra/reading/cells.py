"""Tell what a cell holds, and parse its number.

Numbers may have decimal commas, thousands separators, currency signs, percentages and flags.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import IntEnum, auto
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.codes import equals_code
from hdspectra.panel.times.dates import is_time
from hdspectra.reading.request import Request

# Plain numbers under either mark, on a line each.
_DIGITS = re.compile(r"(?:-?[0-9]++(?:[.,][0-9]++)?(?:e[-+][0-9]++)?(?:\n|$))++")
# Marks, words and a spreadsheet's errors, in lower case.
_MISSING = re.compile(
    r"\.{0,3}|-{1,3}|[–—:?]|n/?a|n\.a\.|-?nan|null|none|nd|<na>|nat|missing|\\n"
    r"|#(n/a.*|na|nv|[\w/]+[!?])"
)
_CURRENCY = re.compile(r"(?:US|R|C|A|HK)?\$ ?| ?[€£¥₹₩₽] ?")
# A status flag after a value: Eurostat's letters, a letter in brackets, or a footnote mark.
# "bn" is a billion, as "b" or "k" may be where it touches the number.
_FLAG = re.compile(
    r"(?<=[\d:%]) +(?!bn$)(?:[bcdefinprsuvz]{1,3}|[EPR])$"
    r"|(?<=[\d:%]) ?(?:[(\[][A-Za-z]{1,3}[)\]]|[*#†‡]{1,3})$|(?:(?<=[.,]\d)|(?<=[.,]\d\d))[epr]$"
)
# A quick way out for most words and dates.
_NO_NUMBER = re.compile(r"[A-HJ-Za-hj-z]\w*$|\d+[-/]\d+[-/]\d")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
# A number under each decimal mark.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(([{thousands} '’]\d{{3}})+"  # Groups of thousands,
        r"|(,\d\d)+,\d{3})|\d+)"  # or India's lakhs and crores, or no groups.
        rf"([{mark}]\d+)?|[{mark}]\d+|\d+\.(?![\d,]))([eEdD][+-]?\d+)?"
    )
    for mark, thousands in ((".", ","), (",", "."))
}
# Most cells have this form, which needs no cleaning.
_PLAIN = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in ".,"}


class Kind(IntEnum):
    BLANK = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: object, markers: Iterable[object] = ()) -> Kind:
    if isinstance(cell, str) and _DIGITS.fullmatch(cell) and cell not in markers:
        return Kind.NUMBER
    if is_missing(cell, markers):
        return Kind.BLANK
    if any_number(cell) is not None:
        return Kind.NUMBER
    return Kind.TIME if is_time(cell) else Kind.TEXT


def commonest_kind(cells: Array, markers: Iterable[object] = ()) -> Kind:
    """The commonest kind among a sample of the cells that are filled."""
    with suppress(TypeError):  # Not all cells are text.
        spread = "\n".join(cells[:: max(1, len(cells) // 15)])
        if not markers and _DIGITS.fullmatch(spread):
            return Kind.NUMBER
    cells = cells[pd.notna(cells)]
    cells = cells[cells != ""]
    for is_spread in (True, False):
        sample = cells[:: max(1, len(cells) // 15)] if is_spread else pd.unique(cells)[:200]
        counts = Counter([kind_of(cell, markers) for cell in sample])
        del counts[Kind.BLANK]
        if counts:
            return max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=counts.__getitem__)
    return Kind.BLANK


def is_missing(cell: object, markers: Iterable[object] = ()) -> bool:
    if not isinstance(cell, str):
        return bool(pd.isna(cell))
    text = cell.strip().lower()
    text = _FLAG.sub("", text) if text.startswith(":") else text
    return cell in markers or bool(_MISSING.fullmatch(text))


def as_number(cell: object, decimal: str) -> float | complex | None:
    """The cell's value under one decimal mark, or None if it is no number under that mark."""
    if not isinstance(cell, str):
        with suppress(TypeError, ValueError):
            return cell if isinstance(cell, complex) else float(cell)  # type: ignore[arg-type]
        return None
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if _NO_NUMBER.match(cell):
        return None
    text = _CURRENCY.sub("", _FLAG.sub("", unicodedata.normalize("NFKC", cell))).strip()
    text = text.replace("−", "-").replace("–", "-")
    if text.endswith(("j", "i", "j)")) and re.search(r"\d[+-]", text.replace(" ", "")):
        with suppress(ValueError):
            return complex(text.replace(" ", "").replace("i", "j"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if text.endswith("-"):  # Accounting systems put the sign last.
        text = "-" + text[:-1].rstrip()
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if _INFINITE.fullmatch(text):
        return -np.inf if text.startswith("-") else np.inf
    if not _NUMBER[decimal].fullmatch(text):
        return None
    plain = re.sub(rf"[^\d{decimal}eEdD+-]", "", text).replace(",", ".")
    with suppress(ValueError):
        return float(plain.lower().replace("d", "e")) / divisor
    return None


def any_number(cell: object) -> float | complex | None:
    """The cell's value under either decimal mark."""
    value = as_number(cell, ".")
    return as_number(cell, ",") if value is None else value


def decimal_mark(columns: list[Array], delimiter: str | None, voters: int = 2000) -> str | None:
    """The decimal mark, by a vote of the cells that allow only one; None if no cell has a mark."""
    marked = [
        cell
        for column in columns
        for cell in column[:: max(1, len(column) * len(columns) // (10 * voters))]
        if isinstance(cell, str) and ("," in cell or "." in cell)
    ]
    with_comma = [cell for cell in marked if "," in cell]
    if not marked or (not with_comma and delimiter != ";"):
        return "." if marked else None
    votes, open_cells = {".": 0, ",": 0}, []
    for cell in with_comma[:voters] + marked[:: max(1, len(marked) // voters)]:
        marks = [mark for mark in votes if as_number(cell, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
        elif marks:
            open_cells.append(cell)
    if any(votes.values()) or not open_cells:
        return max(votes, key=votes.__getitem__)
    cell = open_cells[0]
    raise InputError(
        f"numbers such as {cell!r} could be {as_number(cell, '.'):g} or {as_number(cell, ','):g}; "
        f"give the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
    )


def parse_columns(
    columns: list[pd.Series], layout: Mapping[Any, Any], request: Request
) -> tuple[dict[str, Array], dict[str, str]]:
    """Return each column's values, and a message for each column with a cell that is no number.

    Missing values and such cells become NaN. ``layout`` may have the delimiter and decimal mark.
    """
    decimal = request.decimal or layout.get("decimal")
    if decimal is None:
        texts = [column.to_numpy() for column in columns if column.dtype.kind == "O"]
        decimal = decimal_mark(texts, layout.get("delimiter")) or "."
    numbers, faults = {}, {}
    flags: Counter[str] = Counter()
    for column in columns:
        values, position = _parsed(column, decimal, request, flags)
        numbers[str(column.name)] = without_codes(values, request)
        if position is not None:
            cell = column.iloc[position]
            remedy = f"correct it, or pass {option('missing', str(cell)[:80])} if it marks a gap"
            if any_number(cell) is not None:
                remedy = f"the other numbers have the decimal mark {decimal!r}, so correct it"
            elif re.match(r"[-+]?\d", str(cell)):
                remedy = "write it out in digits, with no unit or other letters"
            faults[str(column.name)] = (
                f"row {column.index[position]}, column {column.name!r}: "
                f"{listed([cell])} is not a number; {remedy}"
            )
    if flags:
        request.warn(f"Ignored the flags {listed(flags)} on {flags.total()} values.")
    return numbers, faults


def without_codes(values: Array, request: Request) -> Array:
    """Replace by NaN the numbers that the ``missing`` option names."""
    for code in map(any_number, request.missing):
        if code is not None:
            values = np.where(equals_code(values, code), np.nan, values)
    return values


def _parsed(
    column: pd.Series, decimal: str, request: Request, flags: Counter[str]
) -> tuple[Array, int | None]:
    """The column's values and the position of the first cell that is no number. Counts flags."""
    if column.dtype.kind in "fc" and isinstance(column.dtype, np.dtype):
        return column.to_numpy(), None
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan), None
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        distinct, fault = _parsed(column.cat.categories.to_series(), decimal, request, flags)
        if fault is None:
            return distinct[column.cat.codes], None
    cells = column.to_numpy(dtype=object, na_value="")
    if decimal == ".":
        with suppress(ValueError, TypeError):
            return np.where(cells == "", np.nan, cells).astype(float), None
    values = [
        np.nan if is_missing(cell, request.missing) else as_number(cell, decimal) for cell in cells
    ]
    found = (_FLAG.search(cell) for cell in cells if isinstance(cell, str))
    flags.update(match[0].strip() for match in found if match)
    fault = values.index(None) if None in values else None
    return np.array([np.nan if value is None else value for value in values]), fault
