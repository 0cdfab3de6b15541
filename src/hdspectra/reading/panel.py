"""``read_panel``, the reader behind the library, the command line and the workflow."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.base.notes import Note
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.panel import CODES_REPORTED
from hdspectra.reading.columns.reshaping import to_wide
from hdspectra.reading.folder.joining import read_folder
from hdspectra.reading.formats.detection import read_table
from hdspectra.reading.gaps.hidden import warn_of_hidden_gaps
from hdspectra.reading.gaps.rules import complete
from hdspectra.reading.gaps.span import in_time_order
from hdspectra.reading.request import Request


def read_panel(
    path: str | os.PathLike[str],
    *,
    prices: bool = False,
    gaps: str = "drop",
    max_gap: int | None = None,
    start: object = None,
    end: object = None,
    sheet: str | None = None,
    table: int | str | None = None,
    time_column: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
    exclude: Sequence[str] = (),
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    transpose: bool = False,
    max_memory_gb: float | None = None,
) -> pd.DataFrame:
    """Read a file, or a folder with one file per series, as a complete table of numbers.

    The format and the layout are found from the content. Where they are ambiguous, the error
    names the option that settles them.

    Parameters
    ----------
    path : str or path-like
        Delimited text, Excel, Parquet, Feather, Stata, NumPy, MATLAB, NetCDF or EDF, compressed or
        not; or a folder of tables.
    prices : bool, default=False
        Require positive values, and fill gaps with the last price. No returns are taken.
    gaps : {"drop", "trim", "fill", "error"}, default="drop"
        Drop the series that have gaps; first trim to the times that all series span; first fill
        short gaps; or raise at any gap.
    max_gap : int, default=None
        Fill gaps of up to this many rows. The default is 3 with ``gaps="fill"``, and else 0.
    start, end : str, date or number, default=None
        The first and last time to keep, inclusive. By default all times are kept.
    sheet : str, default=None
        The sheet, array or variable to read. By default, the only one that holds data.
    table : int or str, default=None
        Which of several tables in one text file or sheet to read: its number, from 1, or its
        title. By default there must be one main table.
    time_column : str, default=None
        The column of times, or "none" to keep every numeric column. By default it is detected.
    name_column, value_column : str, default=None
        The columns of series names and of values in a long table, detected by default.
        ``value_column`` also chooses the column in a folder's files.
    exclude : sequence of str, default=()
        Series or columns to leave out.
    missing : sequence of str or float, default=()
        Marks for a missing value, such as -999, besides the usual ones such as "NA".
    encoding : str, default=None
        The text's encoding. By default UTF-8, UTF-16 or UTF-32, or else Windows-1252.
    delimiter : str, default=None
        One character, "tab" or "space". By default it is detected.
    decimal : {".", ","}, default=None
        The decimal mark. By default it is detected.
    date_order : {"dmy", "mdy", "ymd"}, default=None
        The order of day, month and year. By default, the one that gives evenly spaced dates.
    skip_rows : int, default=0
        The number of leading rows to ignore.
    header : bool, default=None
        Whether a first row of numbers holds names. By default it is judged from the values.
    transpose : bool, default=False
        Whether the file's rows are series and its columns times.
    max_memory_gb : float, default=None
        Refuse a file that needs more memory. The default is the environment variable
        ``HDSPECTRA_MAX_MEMORY_GB``, or else 8.

    Returns
    -------
    pandas.DataFrame of shape (n, p)
        One row per time, oldest first, and one column per series, with no missing value.
        ``attrs["notes"]`` lists what was done, and ``attrs["dropped"]`` the series lost to gaps.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or too large, or holds a faulty cell. The message
        names the cause, with the row and column where there is one.

    Warns
    -----
    DataWarning
        If data were left out or filled, or something had to be guessed.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from hdspectra import read_panel
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "rates.csv")
    ...     _ = path.write_text("date;north;south\\n31.01.2024;1,5;2,5\\n30.01.2024;1,25;2,75")
    ...     panel = read_panel(path)
    >>> panel["north"].tolist()
    [1.25, 1.5]
    >>> panel.attrs["notes"]
    ["Took the time from column 'date'.", 'Reversed the rows: the newest came first.']
    """
    given = dict(locals())
    source = Path(given.pop("path")).expanduser()
    given["exclude"] = [str(name) for name in _as_list(exclude)]
    given["missing"] = _as_list(missing)
    request = Request(**given)
    try:
        # Absurd values overflow in the tests for counters and headers, which then just fail.
        with np.errstate(all="ignore"):
            panel = _read(source, request)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    warn_about_data(*(Note("reading", text) for text in request.warnings))
    return panel


def _as_list(values: object) -> list[object]:
    return list(values) if pd.api.types.is_list_like(values) else [values]  # type: ignore


def _read(source: Path, request: Request) -> pd.DataFrame:
    if source.is_dir():
        panel = read_folder(source, request)
        names = set(panel.columns)
    else:
        table = read_table(source, request)
        panel = to_wide(table, request)
        names = {*table.columns, *panel.columns}
    if unknown := [name for name in request.exclude if name not in names]:
        raise InputError(f"{option('exclude')} has {listed(unknown)}, which it does not hold")
    if request.exclude:
        request.note(f"Left out as asked: {listed(request.exclude, 30)}.")
    panel = panel.drop(columns=request.exclude, errors="ignore")
    if panel.isna().all(axis=None):
        raise InputError(f"it has no series of numbers; see {option('time_column', 'none')}")
    panel, dropped = complete(in_time_order(panel, request), request)
    has_codes = warn_of_hidden_gaps(panel, request)
    panel = panel.rename_axis(columns=None).copy()
    panel.attrs = {"notes": list(request.notes), "dropped": dropped}
    if has_codes:
        panel.attrs[CODES_REPORTED] = True
    if request.time_column == "none":
        # Tells the functions that take the panel not to look for a time column either.
        panel.attrs["time_column"] = "none"
    return panel
