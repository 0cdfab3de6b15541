"""Load the table in an Excel workbook."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd

from hdspectra.base.messages import listed
from hdspectra.reading.cells import UNCALCULATED, Grid
from hdspectra.reading.layout import find_blocks, read_table
from hdspectra.reading.request import Request, match_name, only_one
from hdspectra.reading.table import Table

# The filled cells of a sheet, by row and column. Unlike an array, it stays small if one stray cell
# lies far from the others.
_Cells = dict[tuple[int, int], Any]


def read_workbook(path: Path, request: Request) -> Table:
    """Read the sheet that the option names, or else the only visible one that holds a table."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            request.check_bytes(sum(member.file_size for member in archive.infolist()))
    # openpyxl warns only of styles, which do not matter here.
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        pd.ExcelFile(path) as file,
    ):
        book, names = file.book, list(map(str, file.sheet_names))
        is_old = file.engine == "xlrd"
        if request.sheet is not None:
            shown = [match_name(request.sheet, names, "sheet")]
        elif is_old:
            shown = [name for name in names if not book.sheet_by_name(name).visibility]
        else:
            shown = [name for name in names if book[name].sheet_state == "visible"]
        sheets = {name: _old_cells(file, name) if is_old else _cells(book[name]) for name in shown}
        is_1904 = book.datemode if is_old else book.epoch.year == 1904
        if not is_old:
            _mark_uncalculated(sheets, path)

    grids = {name: _grid(cells, request) for name, cells in sheets.items()}
    blocks = {name: find_blocks(grid) for name, grid in grids.items()}
    with_data = [name for name in shown if any(each.could_be_panel for each in blocks[name])]
    name = only_one(with_data or [k for k in shown if blocks[k]] or shown[:1], "sheets", "sheet")
    if len(names) > 1:
        request.note(f"Read sheet {name!r}, of {listed(names)}.")
    table = read_table(grids[name], blocks[name])
    return replace(table, day_zero="1904-01-01") if is_1904 else table


def _cells(sheet: Any) -> _Cells:
    # The size that a sheet states includes empty cells that are merely formatted, so it is
    # discarded.
    sheet.reset_dimensions()
    return {
        (row, column): value
        for row, values in enumerate(sheet.values, start=1)
        for column, value in enumerate(values)
        if value is not None
    }


def _old_cells(file: pd.ExcelFile, name: str) -> _Cells:
    values = pd.read_excel(file, name, header=None, dtype=object, na_filter=False).to_numpy()
    return {(row + 1, column): value for (row, column), value in np.ndenumerate(values)}


def _mark_uncalculated(sheets: dict[str, _Cells], path: Path) -> None:
    """Mark the formulas of a sheet that was never calculated. They store nothing, or else 0."""
    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True)
        for name, cells in sheets.items():
            formulas = [k for k, written in _cells(book[name]).items() if written != cells.get(k)]
            if not any(cells.get(place) for place in formulas):
                cells |= dict.fromkeys(formulas, UNCALCULATED)


def _grid(cells: _Cells, request: Request) -> Grid:
    cells = {place: value for place, value in cells.items() if place[0] > request.skip_rows}
    cells = cells or {(1, 0): ""}
    lines, rows = np.unique([row for row, _ in cells], return_inverse=True)
    used, columns = np.unique([column for _, column in cells], return_inverse=True)
    request.check_size(len(lines), len(used))
    places = np.full((len(lines), len(used)), -1)
    places[rows, columns] = np.arange(len(cells))
    return Grid.of(list(cells.values()), places, lines, request)
