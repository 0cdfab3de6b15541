"""Tell what each cell of a grid holds, and parse its numbers under the only mark they allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.times.dates import LOOKS_LIKE_TIME, looks_like_time
from hdspectra.reading.request import Request

# What a workbook's reader writes in place of a formula that has no stored value.
UNCALCULATED = "=?"

# What stands for a missing value: marks such as "..", words such as NA, and errors such as #N/A.
_GAP = r"(?i)^(\.{0,3}|-{1,3}|[–—?]|: ?[a-z]{0,3}|n/?a|n\.a\.|-?nan|null|none|nd|<na>|nat|missing"
_GAP += r"|\\n|#(n/a.*|na|nv|[\w/]+[!?]))$"
# A plain number, such as -12.5 or 1,5e3. Most cells have this form, so it is tried first.
_PLAIN = r"^-?(0|[1-9]\d*)([.,]\d+)?([eE][-+]?\d+)?$"
# A status flag after a value: Eurostat's letters, a letter in brackets, or a footnote mark. A "b"
# that touches the number, and "bn", mean a billion.
_FLAG = r"^(?P<number>.*[\d%])(?P<flag> +(?:[cdefinprsuvz]{1,3}|b(?:[defp][a-z]?)?|[EPR])"
_FLAG += r"| ?[(\[][A-Za-z]{1,3}[)\]]| ?[*#†‡]{1,3}|[epr])$"
_REWRITES = [
    (_FLAG, r"\1"),
    (r"(US|R|C|A|HK)?\$ ?| ?[€£¥₹₩₽] ?| ?%|^\+", ""),
    ("[−–]", "-"),
    (r"^\(([^ij]*)\)$|^(.*\d) ?-$", r"-\1\2"),  # An accountant's minus signs.
    (r"(\d)[dD]([-+]?\d+)$", r"\1e\2"),  # Fortran's exponent.
]
_REAL = r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_COMPLEX = rf"^(-?{_REAL} ?[-+] ?{_REAL}[ij]|\(-?{_REAL}[-+]{_REAL}j\))$"
_LOOKS_LIKE_NUMBER = (
    rf"^([-\d.,'’ ]*\d[-\d.,'’ ]*([eE][-+]?\d+)?|-?(?i:inf|infinity)|=\?)$|{_COMPLEX}"
)
# For each decimal mark (point or comma), the pattern of a valid number. Its digits may be grouped
# in thousands, or in the Indian way, as in 12,34,567.
_NUMBER = {
    mark: rf"^-?((([1-9]\d{{0,2}}(([{other} '’]\d{{3}})+|(,\d\d)+,\d{{3}})|\d+)([{mark}]\d+)?"
    rf"|[{mark}]\d+|\d+[{mark}])([eE][-+]?\d+)?|(?i:inf|infinity))$"
    for mark, other in (".,", ",.")
}


class Kind(IntEnum):
    """What a cell looks like. Numbers and times are its values."""

    BLANK = 0
    WORD = 1
    NUMBER = 2
    TIME = 3


@dataclass(frozen=True)
class Grid:
    """Cells of text in rows and columns: the one at (i, j) is ``cells[places[i, j]]``.

    ``known`` has the value of each cell that is already known to be a number, and else NaN.
    ``lines`` are the rows' numbers in the file. A line of text has ``widths`` fields.
    """

    cells: pa.Array
    known: Array
    places: Array
    lines: Array
    request: Request
    widths: Array | None = None
    delimiter: str | None = None

    @classmethod
    def of(cls, values: Sequence[object], places: Array, lines: Array, request: Request) -> Self:
        """The grid of values of any type. The place -1 is blank."""
        text = [k.isoformat() if isinstance(k, date | time) else str(k).strip() for k in values]
        request.check_bytes(sum(map(len, text)))
        known = [k if type(k) in (int, float) else np.nan for k in values]
        cells = pa.array(["", *text], pa.large_string())
        return cls(cells, np.array([np.nan, *known], dtype=float), places + 1, lines, request)

    @cached_property
    def kinds(self) -> Array:
        """The :class:`Kind` at each row and column."""
        kinds, is_unknown = np.full(len(self.cells), Kind.NUMBER, np.int8), np.isnan(self.known)
        unknown = self.cells.filter(is_unknown).dictionary_encode()
        kinds[is_unknown] = _kinds(unknown.dictionary, self.request)[unknown.indices.to_numpy()]
        return kinds[self.places.T].T

    def text(self, rows: Array | int, columns: Array | slice | int = slice(None)) -> Array:
        """The cells of one row, or of one column."""
        return self.cells.take(self.places[rows, columns]).to_numpy(zero_copy_only=False)

    def numbers(self, places: Array, is_number: Array) -> Array:
        """The values at those places that look like numbers, and NaN wherever there is none."""
        values = np.where(is_number, self.known[places], np.nan)
        is_left = is_number & np.isnan(values)
        parsed = _parse(self.cells.take(places[is_left]), self.delimiter, self.request)
        values = values.astype(parsed.dtype, copy=False)
        values[is_left] = parsed
        return values


def _matches(cells: pa.Array, pattern: str) -> Array:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def are_values(texts: Sequence[str]) -> Array:
    """Which of a few cells are times, or valid numbers under either mark."""
    is_number = _matches(
        _bare(pa.array(texts, pa.string())), "|".join([*_NUMBER.values(), _COMPLEX])
    )
    return is_number | np.array(list(map(looks_like_time, texts)), dtype=bool)


def _kinds(cells: pa.Array, request: Request) -> Array:
    named_gaps = pc.is_in(cells, pa.array(map(str, request.missing), cells.type))
    kinds = np.where(named_gaps, Kind.BLANK, Kind.WORD).astype(np.int8)
    tests = [
        (Kind.NUMBER, lambda left: _matches(left, _PLAIN)),
        (Kind.TIME, lambda left: _matches(pc.utf8_lower(left), LOOKS_LIKE_TIME)),
        (Kind.BLANK, lambda left: _matches(left, _GAP)),
        (Kind.NUMBER, lambda left: _matches(_bare(left), _LOOKS_LIKE_NUMBER)),
    ]
    for kind, test in tests:
        is_left = kinds == Kind.WORD
        kinds[is_left] = np.where(test(cells.filter(is_left)), kind, Kind.WORD)
    return kinds


def _bare(cells: pa.Array) -> pa.Array:
    """The cells without flags, currencies and percent signs, and with any minus sign in front."""
    is_unusual = ~_matches(cells, _PLAIN)
    bare = pc.utf8_normalize(cells.filter(is_unusual), "NFKC")
    for pattern, replacement in _REWRITES:
        bare = pc.replace_substring_regex(bare, pattern, replacement)
    return pc.replace_with_mask(cells, is_unusual, bare)


def _parse(cells: pa.Array, delimiter: str | None, request: Request) -> Array:
    """The values of cells that look like numbers, and NaN for those that are none."""
    flagged = cells.filter(_matches(cells, _FLAG))
    if flags := pc.extract_regex(flagged, _FLAG).field("flag").to_pylist():
        shown = listed(dict.fromkeys(map(str.strip, flags)))
        request.warn(f"Ignored the flags {shown} on {len(flags)} values.")
    bare = _bare(cells)
    is_valid = {mark: _matches(bare, _NUMBER[mark]) for mark in ".,"}
    mark = request.decimal or _only_decimal_mark(bare, is_valid["."], is_valid[","], delimiter)
    digits = pc.if_else(is_valid[mark], bare, None)
    for separator in " '’.,".replace(mark, ""):
        digits = pc.replace_substring(digits, separator, "")
    values = pc.replace_substring(digits, ",", ".").cast("float64").to_numpy(zero_copy_only=False)
    values = values / np.where(pc.match_substring(cells, "%"), 100, 1)
    if np.isnan(values).any() and (is_complex := _matches(bare, _COMPLEX)).any():
        values = values.astype(complex)
        spelled = bare.filter(is_complex).to_pylist()
        values[is_complex] = [complex(k.replace(" ", "").replace("i", "j")) for k in spelled]
    return values


def _only_decimal_mark(cells: pa.Array, point: Array, comma: Array, delimiter: str | None) -> str:
    """The one decimal mark that suits all numbers. ``point`` and ``comma`` say which each suits."""
    needs_point, needs_comma = cells.filter(point & ~comma), cells.filter(comma & ~point)
    remedy = f"give the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
    if len(needs_point) and len(needs_comma):
        examples = f"{needs_point[0].as_py()!r} and {needs_comma[0].as_py()!r}"
        raise InputError(f"the numbers {examples} have different decimal marks", remedy=remedy)
    if len(needs_point) or len(needs_comma):
        return "." if len(needs_point) else ","
    # In a file delimited by semicolons, as is usual in much of Europe, 1.234 may mean 1234. In
    # other files it is read as a decimal, and only a number such as 1,234 is ambiguous.
    doubtful = cells.filter(point & _matches(cells, "[.,]" if delimiter == ";" else ","))
    if len(doubtful):
        cause = f"numbers such as {doubtful[0].as_py()!r} could be decimals or thousands"
        raise InputError(cause, remedy=remedy)
    return "."
