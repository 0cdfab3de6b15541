"""Load the cells of an Excel workbook."""

import io
import re
import warnings
import zipfile
from datetime import date, time
from typing import IO

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.layout.sections import MAIN_SHARE
from hdspectra.reading.parsing.numbers import any_number
from hdspectra.reading.request import Request, match_name

_BYTES_PER_CELL, _COPIES_OF_XML, _BYTES_PER_OLD_EXCEL_BYTE = 150, 2, 15


class _Uncalculated(float):
    """Stands for a formula with no stored value. As a number, it leaves the layout as it is."""


def read_cells(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """The cells of the sheet that holds the data, indexed by row number."""
    placeholders = _check_archive(stream, request)
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),  # They concern styles.
        pd.ExcelFile(stream) as book,
    ):
        names = [str(name) for name in book.sheet_names]
        wanted = names if request.sheet is None else [match_name(request.sheet, names, "sheet")]
        sheets = {name: _sheet(book, name, request) for name in wanted}
        if placeholders:
            sheets = _with_formulas_marked(sheets, stream, placeholders)
    sizes = {name: _count_of_numbers(cells) for name, cells in sheets.items()}
    tables = [name for name, size in sizes.items() if size >= MAIN_SHARE * max(sizes.values())]
    if len(tables) > 1 and any(sizes.values()):
        raise InputError(
            f"sheets {listed(tables)} all hold data; "
            f"choose one, as with {option('sheet', tables[0])}"
        )
    if len(names) > 1:
        request.note(f"Read sheet {tables[0]!r}, of {listed(names)}.")
    cells = sheets[tables[0]].iloc[request.skip_rows :]
    cells = cells[(cells != "").any(axis=1)]
    cells.index += 1
    cells.attrs["has_formulas"] = bool(placeholders)
    return cells


def check_calculated(table: pd.DataFrame, request: Request) -> None:
    """Refuse formulas with no stored value among the data. Around the table they do no harm."""
    if not table.attrs.get("has_formulas"):
        return
    for name, column in table.items():
        rows = [row for row, cell in column.items() if isinstance(cell, _Uncalculated)]
        if rows and str(name) not in request.exclude:
            raise InputError(
                f"row {rows[0]}, column {name!r} holds a formula with no stored value, as in a "
                "workbook that a program wrote; open it in a spreadsheet, recalculate and save it"
            )


def _check_archive(stream: IO[bytes], request: Request) -> tuple[str, ...]:
    """Check the workbook's size. If it has formulas, return what an uncalculated one stores."""
    if not zipfile.is_zipfile(stream):
        request.check_bytes(_BYTES_PER_OLD_EXCEL_BYTE * stream.seek(0, io.SEEK_END))
        stream.seek(0)
        return ()
    archive = zipfile.ZipFile(stream)
    request.check_bytes(_COPIES_OF_XML * sum(member.file_size for member in archive.infolist()))
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if not any(re.search(rb"[<:]f[ >]", archive.read(name)) for name in sheets):
        return ()
    # Some programs store 0, and ask the spreadsheet to calculate when it opens the file.
    return ("", "0") if b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") else ("",)


def _sheet(book: pd.ExcelFile, name: str, request: Request) -> pd.DataFrame:
    if book.engine == "openpyxl":
        sheet = book.book[name]
        # Formatting alone can stretch a sheet's stated size to the last of its 2**20 rows.
        size = (sheet.max_row or 0) % 2**20 * ((sheet.max_column or 0) % 2**14)
        request.check_bytes(size * _BYTES_PER_CELL)
    cells = pd.read_excel(book, sheet_name=name, header=None, dtype=object, na_filter=False)
    return pd.DataFrame([[_cell(value) for value in row] for row in cells.to_numpy()], dtype=object)


def _with_formulas_marked(
    sheets: dict[str, pd.DataFrame], stream: IO[bytes], placeholders: tuple[str, ...]
) -> dict[str, pd.DataFrame]:
    """Mark a sheet's formulas if none has a value. In a calculated sheet, some may be blank."""
    import openpyxl

    book, marked = openpyxl.load_workbook(stream, read_only=True), dict(sheets)
    for name, cells in sheets.items():
        book[name].reset_dimensions()
        formulas = [cell for row in book[name].rows for cell in row if cell.data_type == "f"]
        if formulas:
            rows, columns = np.array([(cell.row, cell.column) for cell in formulas]).T - 1
            n, p = np.maximum(cells.shape, (rows.max() + 1, columns.max() + 1))
            grid = np.full((n, p), "", dtype=object)
            grid[: len(cells), : cells.shape[1]] = cells
            if all(value in placeholders for value in grid[rows, columns]):
                grid[rows, columns] = np.array([_Uncalculated()], dtype=object)
                marked[name] = pd.DataFrame(grid, dtype=object)
    return marked


def _cell(value: object) -> object:
    """Convert a cell to text as in a CSV file, but keep floats, which need no parsing."""
    if isinstance(value, float):
        return "#N/A" if pd.isna(value) else value
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()


def _count_of_numbers(cells: pd.DataFrame) -> float:
    flat = cells.to_numpy().ravel()
    step = max(1, len(flat) // 500)
    return step * sum(any_number(cell) is not None for cell in flat[::step])
