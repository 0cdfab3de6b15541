"""Parse numbers, with decimal commas, thousands separators, currency signs and percentages."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.reading.request import Request, option

_MISSING = {"", ".", "..", "...", "-", "--", "–", "—", ":", "?", "na", "n/a", "n.a.", "nan", "-nan"}
_MISSING |= {"null", "none", "nd", "<na>", "nat", "missing", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a.*|na|nv|[\w/]+[!?])")
_CURRENCY = re.compile(r"(?:US|R|C|A|HK)?\$ ?| ?[€£¥₹₩₽] ?")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands} '’]\d{{3}})+|(?:,\d\d)+,\d{{3}})"
    body = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d+)?|[{decimal}]\d+|\d+\.(?![\d,]))"
    return re.compile(rf"[+-]?{body}(?:[eEdD][+-]?\d+)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def is_missing(cell: object, markers: Iterable[object] = ()) -> bool:
    if not isinstance(cell, str):
        return bool(pd.isna(cell))
    text = cell.strip().lower()
    return text in _MISSING or cell in markers or bool(_SPREADSHEET_ERROR.fullmatch(text))


def as_number(cell: object, decimal: str) -> float | complex | None:
    """The cell's value under one decimal mark, or None if it is no number under that mark."""
    if not isinstance(cell, str):
        with suppress(TypeError, ValueError):
            return cell if isinstance(cell, complex) else float(cell)  # type: ignore[arg-type]
        return None
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell)).strip()
    text = text.replace("−", "-").replace("–", "-")
    if text.endswith(("j", "i", "j)")) and re.search(r"\d[+-]", text.replace(" ", "")):
        with suppress(ValueError):
            return complex(text.replace(" ", "").replace("i", "j"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if _INFINITE.fullmatch(text):
        return -np.inf if text.startswith("-") else np.inf
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    plain = re.sub(rf"[^\d{decimal}eEdD+-]", "", text).replace(",", ".")
    with suppress(ValueError):
        return float(plain.lower().replace("d", "e")) / divisor
    return None


def any_number(cell: object) -> float | complex | None:
    """The cell's value under either decimal mark."""
    value = as_number(cell, ".")
    return as_number(cell, ",") if value is None else value


def decimal_mark(table: pd.DataFrame, request: Request) -> str:
    """Choose the decimal mark by a vote of the cells that are valid under only one mark."""
    if request.decimal:
        return request.decimal
    columns = [column.to_numpy() for _, column in table.items() if column.dtype.kind == "O"]
    marked = [
        cell
        for column in columns
        for cell in column[:: max(1, len(column) * len(columns) // 20_000)]
        if isinstance(cell, str) and ("," in cell or "." in cell)
    ]
    with_comma = [cell for cell in marked if "," in cell]
    if not with_comma and table.attrs.get("delimiter") != ";":
        return "."
    votes, open_cells = {".": 0, ",": 0}, []
    for cell in with_comma[:2000] + marked[:: max(1, len(marked) // 2000)]:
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


def to_numbers(column: pd.Series, decimal: str, request: Request) -> Array:
    """The column's values, NaN where they are missing. Anything else is an error."""
    values = _parsed(column, decimal, request)
    codes = [code for code in map(any_number, request.missing) if code is not None]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _parsed(column: pd.Series, decimal: str, request: Request) -> Array:
    if column.dtype.kind in "fc" and isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    cells = column.to_numpy(dtype=object)
    if decimal == ".":
        with suppress(ValueError, TypeError):
            return np.where(cells == "", np.nan, cells).astype(float)
    values = []
    for row, cell in zip(column.index, cells, strict=True):
        value = np.nan if is_missing(cell, request.missing) else as_number(cell, decimal)
        if value is None:
            fix = (
                f"the other numbers have the decimal mark {decimal!r}; see {option('decimal')}"
                if any_number(cell) is not None
                else f"correct it, name it with {option('missing')} if it marks a gap, "
                f"or leave the column out with {option('exclude')}"
            )
            raise InputError(f"row {row}, column {column.name!r}: {cell!r} is not a number; {fix}")
        values.append(value)
    return np.array(values)
