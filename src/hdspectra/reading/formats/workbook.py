"""Load the table in an Excel workbook."""

import re
import warnings
import zipfile
from datetime import date, time
from typing import IO

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.cells import any_number
from hdspectra.reading.layout import find_table
from hdspectra.reading.request import Request, match_name
from hdspectra.reading.sections import MAIN_SHARE

_BYTES_PER_CELL, _COPIES_OF_XML, _BYTES_PER_OLD_EXCEL_BYTE = 150, 2, 15


class _Uncalculated(float):
    """Stands for a formula with no stored value. As a number, it leaves the layout as it is."""


def read_workbook(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """The table in the sheet that holds the data, indexed by row number."""
    placeholders = _check_archive(stream, request)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # They concern styles.
        names, sheets = _sheets(stream, request)
        if placeholders:
            _, written = _sheets(stream, request, data_only=False)
            sheets = {name: _marked(sheets[name], written[name], placeholders) for name in sheets}
    sizes = {}
    for name, cells in sheets.items():
        step = max(1, cells.size // 500)
        sizes[name] = step * sum(any_number(x) is not None for x in cells.to_numpy().flat[::step])
    main = [name for name, size in sizes.items() if size >= MAIN_SHARE * max(sizes.values())]
    if len(main) > 1 and any(sizes.values()):
        choice = f"choose one, as with {option('sheet', main[0])}"
        raise InputError(f"sheets {listed(main)} all hold data; {choice}")
    if len(names) > 1:
        request.note(f"Read sheet {main[0]!r}, of {listed(names)}.")
    cells = sheets[main[0]].iloc[request.skip_rows :]
    cells.index += 1
    table = find_table(cells[(cells != "").any(axis=1)], request)
    # Around the table, formulas with no value do no harm.
    for name, column in table.items() if placeholders else ():
        rows = [row for row, cell in column.items() if isinstance(cell, _Uncalculated)]
        if rows and str(name) not in request.exclude:
            raise InputError(
                f"row {rows[0]}, column {name!r} holds a formula with no stored value, as in a "
                "workbook that a program wrote; open it in a spreadsheet, recalculate and save it"
            )
    return table


def _sheets(
    stream: IO[bytes], request: Request, **settings: bool
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The names of all sheets, and the cells of those that may hold the data."""
    with pd.ExcelFile(stream, engine_kwargs=settings) as book:
        names, sheets = [str(name) for name in book.sheet_names], {}
        for name in names if request.sheet is None else [match_name(request.sheet, names, "sheet")]:
            if book.engine == "openpyxl":
                # Formatting alone can stretch a sheet's stated size to the last of its 2**20 rows.
                rows, columns = book.book[name].max_row or 0, book.book[name].max_column or 0
                request.check_bytes(_BYTES_PER_CELL * (rows % 2**20) * (columns % 2**14))
            grid = pd.read_excel(book, name, header=None, dtype=object, na_filter=False).to_numpy()
            sheets[name] = pd.DataFrame([list(map(_cell, row)) for row in grid], dtype=object)
    return names, sheets


def _marked(stored: pd.DataFrame, written: pd.DataFrame, placeholders: set[str]) -> pd.DataFrame:
    """Mark a sheet's formulas if none has a value. In a calculated sheet, some may be blank."""
    grid = stored.reindex(written.index, columns=written.columns, fill_value="").to_numpy(object)
    is_formula = grid != written.to_numpy()
    if not placeholders.issuperset(grid[is_formula]):
        return stored
    marker = np.array([_Uncalculated()], dtype=object)
    return pd.DataFrame(np.where(is_formula, marker, grid), dtype=object)


def _check_archive(stream: IO[bytes], request: Request) -> set[str]:
    """Check the workbook's size. If it has formulas, return what an uncalculated one stores."""
    if not zipfile.is_zipfile(stream):
        request.check_file(stream, _BYTES_PER_OLD_EXCEL_BYTE)
        return set()
    archive = zipfile.ZipFile(stream)
    request.check_bytes(_COPIES_OF_XML * sum(member.file_size for member in archive.infolist()))
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if not any(re.search(rb"[<:]f[ >]", archive.read(name)) for name in sheets):
        return set()
    # Some programs store 0, and ask the spreadsheet to calculate when it opens the file.
    return {"", "0"} if b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") else {""}


def _cell(value: object) -> object:
    """Convert a cell to text as in a CSV file, but keep floats, which need no parsing."""
    if isinstance(value, float):
        return "#N/A" if pd.isna(value) else value
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
