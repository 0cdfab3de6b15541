"""Load the cells of an Excel workbook."""

from datetime import date, time
from typing import IO

import pandas as pd

from hdspectra.errors import InputError
from hdspectra.reading.parsing.numbers import any_number
from hdspectra.reading.request import Request, listed, match_name, option
from hdspectra.sample.checks import refuse_over_limit

_BYTES_PER_CELL = 150


def read_cells(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """The cells of the sheet that holds the data, indexed by row number."""
    with pd.ExcelFile(stream) as book:
        names = [str(name) for name in book.sheet_names]
        wanted = names if request.sheet is None else [match_name(request.sheet, names, "sheet")]
        sheets = {name: _sheet(book, name, request) for name in wanted}
    sizes = {name: _count_of_numbers(cells) for name, cells in sheets.items()}
    tables = [name for name, size in sizes.items() if size >= 0.2 * max(sizes.values())]
    if len(tables) > 1 and any(sizes.values()):
        raise InputError(f"sheets {listed(tables)} all hold data; choose with {option('sheet')}")
    if len(names) > 1:
        request.note(f"Read sheet {tables[0]!r}, of {listed(names)}.")
    return sheets[tables[0]]


def _sheet(book: pd.ExcelFile, name: str, request: Request) -> pd.DataFrame:
    if book.engine == "openpyxl":
        sheet = book.book[name]
        # Formatting alone can stretch a sheet's stated size to the last of its 2**20 rows.
        size = (sheet.max_row or 0) % 2**20 * ((sheet.max_column or 0) % 2**14)
        needed = size * _BYTES_PER_CELL / 1e9
        refuse_over_limit(needed, f"reading sheet {name!r} needs about", request.max_memory_gb)
    cells = pd.read_excel(book, sheet_name=name, header=None, dtype=object, na_filter=False)
    cells = pd.DataFrame(
        [[_cell(value) for value in row] for row in cells.to_numpy()], dtype=object
    )
    cells.index += 1
    cells = cells.iloc[request.skip_rows :]
    return cells[(cells != "").any(axis=1)]


def _cell(value: object) -> object:
    """Convert a cell to text as in a CSV file, but keep floats, which need no parsing."""
    if isinstance(value, float):
        return "#N/A" if pd.isna(value) else value
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()


def _count_of_numbers(cells: pd.DataFrame) -> float:
    flat = cells.to_numpy().ravel()
    step = max(1, len(flat) // 500)
    return step * sum(any_number(cell) is not None for cell in flat[::step])
